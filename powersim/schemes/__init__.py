"""Integration methods, as data."""

from powersim.schemes.families import LinearMultistep, PredictorCorrector, RungeKutta
from powersim.schemes.methods import (
    BDF2,
    DIRK,
    ESDIRK,
    METHODS,
    RK4,
    Adams,
    BackwardEuler,
    DormandPrince,
    Euler,
    Heun,
    Theta,
    Trapezoidal,
    or_default,
    starter,
)
from powersim.schemes.scheme import Scheme
from powersim.schemes.tableau import Tableau

__all__ = [
    "BDF2", "DIRK", "ESDIRK", "METHODS", "RK4", "Adams", "BackwardEuler", "DormandPrince", "Euler",
    "Heun", "LinearMultistep", "PredictorCorrector", "RungeKutta", "Scheme", "Tableau", "Theta",
    "Trapezoidal", "or_default", "starter",
]  # fmt: skip
