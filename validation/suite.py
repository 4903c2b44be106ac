"""The validation suite: three kinds of check, for any case and scheme."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from powersim import pencil
from powersim.common.progress import Progress, silent
from powersim.common.rounding import COARSE, round_down
from powersim.dae.system import STEADY, System, check_system
from powersim.errors import InputError, SolutionError
from powersim.schemes import Euler, Heun, Scheme, or_default

from .findings import Trial, Validation
from .mode_checks import check_mode, check_step_map
from .observe import Probe
from .stability_checks import Bench, check_growth, check_limit

PAPER_SCHEMES = (
    Euler(),
    Heun(1, interface="extrapolate"),
    Heun(2, interface="extrapolate"),
    Heun(1, interface="perfect"),
    Heun(2, interface="perfect"),
)


def validate(
    system: System,
    scheme: Scheme | Iterable[Scheme] | None = None,
    step: float | None = None,
    modes: int | Sequence[pencil.Mode] = 2,
    *,
    pencil_of: Scheme | None = None,
    progress: Progress = silent,
) -> Validation:
    """Hold the pencil's predictions against simulations, by default for the paper's five schemes.

    The step map and the least damped `modes` are checked at `step`, by default a stable one.
    `pencil_of` takes the predictions from another scheme than the one that runs, which should fail.
    """
    check_system(system)
    if not system.initial_residual <= 100 * STEADY:
        raise SolutionError(
            f"{system.name}: validation needs a steady start, and the largest residual is "
            f"{system.initial_residual:.3g}. `powersim check` shows where."
        )
    given = PAPER_SCHEMES if scheme is None else scheme
    schemes = [or_default(each) for each in (given if isinstance(given, Iterable) else [given])]
    if not schemes:
        raise InputError("The list of schemes is empty, so there is nothing to validate.")
    spectrum = pencil.modes(system)
    chosen = modes if isinstance(modes, Sequence) else _least_damped(spectrum, modes)
    trials = []
    for each in schemes:
        trials.append(_trial(system, spectrum, each, pencil_of or each, step, chosen))
        progress(len(trials) / len(schemes))
    notes = spectrum.notes + ((f"The predictions are those of {pencil_of}.",) if pencil_of else ())
    return Validation(system.name, spectrum.eigenvalues, tuple(trials), notes)


def _trial(
    system: System,
    spectrum: pencil.Modes,
    scheme: Scheme,
    claimed: Scheme,
    step: float | None,
    modes: Sequence[pencil.Mode],
) -> Trial:
    if claimed.tableau.history != scheme.tableau.history:
        raise InputError(
            f"{claimed} and {scheme} keep different histories, and cannot be compared."
        )
    bench = Bench(
        lambda h: Probe(system, scheme, h, spectrum.states),
        lambda h: pencil.predict(system, claimed, h, modes=0).spectral_radius,
    )
    found = pencil.stability_limit(system, claimed)
    usual = 0.01 if system.case.buses else 0.3 / (abs(spectrum.fastest) or 1.0)
    if step is None:
        step = round_down(min(usual, 0.6 * found.limit), COARSE)
    prediction = pencil.predict(system, claimed, step, modes=modes)
    probe = bench.probe(step)
    checks = [check_step_map(probe, pencil.step_operator(system, claimed, step))]
    for number, mode in enumerate(prediction.modes, start=1):
        checks.append(check_mode(probe, number, mode, prediction.spectral_radius))

    if found.limit < math.inf:
        stability, runs = check_limit(bench, found)
    else:
        large = (10 * usual, 100 * usual) if scheme.tableau.implicit else (usual,)
        results = [check_growth(bench, h) for h in large]
        stability, runs = [check for check, _ in results], [run for _, run in results]
    deformed = np.log(prediction.roots[prediction.roots != 0]) / step
    return Trial(scheme, step, found.limit, (*checks, *stability), deformed, tuple(runs))


def _least_damped(spectrum: pencil.Modes, count: int) -> list[pencil.Mode]:
    """The least damped modes that oscillate, or where there are none, the slowest."""
    moving = [mode for mode in spectrum.modes if mode.kind not in ("zero", "reference")]
    slowest = sorted(moving, key=lambda mode: abs(mode.eigenvalue))
    return list(spectrum.least_damped(count)) or slowest[:count]
