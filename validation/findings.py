"""What a validation found."""

from dataclasses import dataclass
from typing import Literal

from powersim.common.arrays import Complexes, Floats
from powersim.common.result import Result
from powersim.schemes import Scheme


@dataclass(frozen=True)
class Check:
    """One prediction against one observation. `method` says how the observation was made.

    `observed` is NaN where the simulation failed, and the check then fails too.
    """

    kind: Literal["step map", "mode", "stability"]
    name: str
    predicted: complex | float
    observed: complex | float
    error: float
    tolerance: float
    method: str
    exact: complex | None = None
    """For a mode: the system's own eigenvalue."""

    @property
    def passed(self) -> bool:
        return bool(self.error <= self.tolerance)


@dataclass(frozen=True, eq=False)
class NoiseRun:
    """The largest deviation of any state at each step of a run that starts from noise."""

    step: float
    sizes: Floats


@dataclass(frozen=True, eq=False)
class Trial:
    """The checks of one scheme. Its modes and its step map are checked at `step`."""

    scheme: Scheme
    step: float
    limit: float
    checks: tuple[Check, ...]
    deformed: Complexes
    """The predicted roots, in the s-plane."""
    runs: tuple[NoiseRun, ...]
    """One on each side of the limit, or where there is none, at large steps."""


@dataclass(frozen=True, eq=False)
class Validation(Result):
    """Predictions against simulations, for each of some schemes."""

    case: str
    eigenvalues: Complexes
    trials: tuple[Trial, ...]
    notes: tuple[str, ...]

    @property
    def checks(self) -> tuple[Check, ...]:
        return tuple(check for trial in self.trials for check in trial.checks)

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)
