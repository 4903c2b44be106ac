"""The checks of stability: where growth begins, or that it never does."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from powersim.errors import SolutionError
from powersim.pencil import StabilityLimit

from .findings import Check, NoiseRun
from .mode_checks import ring_steps
from .observe import SATURATED, Probe, first_growth, gain

LIMIT_TOLERANCE = 0.005
_RESOLUTION = 2.5e-4
_GROWTH = 10.0
"""A gain in half a run that neither beats between modes nor a drifting angle can give."""
_WORK = 6e6
"""Steps times variables, for one run."""


@dataclass(frozen=True)
class Bench:
    """For any step: a probe of the engine, and the predicted spectral radius."""

    probe: Callable[[float], Probe]
    radius: Callable[[float], float]

    def noise(self, step: float, steps: int) -> NoiseRun:
        return NoiseRun(step, self.probe(step).noise(steps))


def check_limit(bench: Bench, found: StabilityLimit) -> tuple[list[Check], list[NoiseRun]]:
    """Find the limit by bisection on simulations.

    Noise on all states is the best test, since it assumes nothing. But it shows growth only where
    that is brisk, and nothing else grows. Otherwise the limiting root is displaced and measured,
    and noise confirms that nothing unforeseen grows below the limit.
    """
    below, above = found.limit * (1 - LIMIT_TOLERANCE), found.limit * (1 + LIMIT_TOLERANCE)
    if not bench.probe(above).settles():
        return _check_while_it_settles(bench, below)
    affordable = int(np.clip(_WORK / bench.probe(below).size, 1000, 20_000))
    radius = bench.radius(above)
    steps = max(1000, math.ceil(80 / max(math.log(radius), 1e-12)))
    if found.physically_stable and not found.set_apart and steps <= affordable:
        method = f"bisection on the growth of noise in {steps} steps"
        checks, runs = [], [bench.noise(below, steps), bench.noise(above, steps)]
        # Just past the limit, nonlinearity can end the growth at a small amplitude.
        ceiling = min(100 * runs[0].sizes.max(), SATURATED)

        def grows(step: float) -> bool:
            return gain(bench.noise(step, steps).sizes, steps, ceiling) > _GROWTH

        observed = first_growth(grows, found.limit, _RESOLUTION)
    else:
        method = "bisection on the measured growth of the limiting root"
        try:
            observed = first_growth(_root_grows(bench, found, radius), found.limit, _RESOLUTION)
        except SolutionError as error:
            observed, method = math.nan, str(error)
        check, run = check_growth(bench, below)
        checks, runs = [check], [run, bench.noise(above, len(run.sizes) - 1)]
    distance = abs(observed / found.limit - 1)
    name = "stability limit"
    limit = Check("stability", name, found.limit, observed, distance, LIMIT_TOLERANCE, method)
    return [limit, *checks], runs


def check_growth(bench: Bench, step: float) -> tuple[Check, NoiseRun]:
    """Noise grows no faster than the spectral radius allows."""
    radius, probe = bench.radius(step), bench.probe(step)
    rate = math.log(max(radius, 1.0))
    half = max(2, int(min(1000, max(500, _WORK / probe.size / 2), 3 / max(rate, 1e-12))))
    run = NoiseRun(step, probe.noise(2 * half))
    observed = max(gain(run.sizes, 2 * half), 1e-300) ** (1 / half)
    excess, tolerance = math.log(observed) - rate, math.log(_GROWTH) / half
    method = f"the growth of noise in {2 * half} steps, against the spectral radius"
    name = f"growth a step at {step:.4g} s"
    return Check("stability", name, radius, observed, max(excess, 0.0), tolerance, method), run


def _check_while_it_settles(bench: Bench, step: float) -> tuple[list[Check], list[NoiseRun]]:
    for _ in range(20):
        if bench.probe(step).settles():
            break
        step *= 0.9
    check, run = check_growth(bench, step)
    method = "no run reaches the limit, since the interface stops settling first"
    return [replace(check, method=f"{method}; instead, {check.method}")], [run]


def _root_grows(bench: Bench, found: StabilityLimit, radius: float) -> Callable[[float], bool]:
    assert found.root is not None and found.shape is not None
    root, displacement = found.root, 1e-6 * found.shape
    rank = 2 if abs(root.imag) > 1e-6 else 1

    def grows(step: float) -> bool:
        probe = bench.probe(step)
        steps = ring_steps(probe, root, radius) if rank == 2 else 5
        return abs(probe.root(displacement, steps, rank)) > 1

    def outruns_the_slow_modes(step: float) -> bool:
        try:
            rows = bench.probe(step).response(displacement.real / 10, 800)
        except SolutionError:
            return True
        *earlier, later = np.linalg.norm(np.diff(rows[::200], axis=0), axis=1)
        return bool(later > 1.5 * max(earlier) or abs(rows).max() > 1e-3)

    # Through an interface, a root that leaves at z = 1 has no shape of its own there.
    blended = (
        abs(root - 1) < 0.01 and found.scheme.has_interface and found.scheme.interface != "stage"
    )
    return outruns_the_slow_modes if blended and rank == 1 else grows
