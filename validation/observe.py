"""Measurements on the nonlinear engine. Nothing here knows of a pencil."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from powersim.common.arrays import Complexes, Floats
from powersim.dae.system import System
from powersim.engine.compiled.step import Outcome
from powersim.engine.stepper import Stepper
from powersim.errors import SolutionError
from powersim.schemes import Scheme

NOISE = 1e-7
SATURATED = 0.1
"""A deviation that has grown this far from the noise is no longer small."""
_TO_ROUNDING, _BELOW_NOISE = 1e-16, 1e-12
"""The tolerances of the solves, for a response and for noise."""
_VALUES_AT_ONCE = 2**21


class Probe:
    """Runs of one scheme at one step, from small displacements of a system's start.

    A displacement has a row for each of x(n), x(n-1), ..., and a column for each of `states`.
    """

    def __init__(self, system: System, scheme: Scheme, step: float, states: Sequence[str]) -> None:
        self.step = step
        self._start = system.start()
        self._stepper = cache(
            lambda tolerance: Stepper(system.start(), scheme, step, tolerance=tolerance)
        )
        self._columns = [self._start.dae.index[name] for name in states]
        self.shape = scheme.tableau.history, len(states)
        self.size = self._start.dae.n
        """How many variables the system has, to which the cost of a step is proportional."""

    def response(self, displacement: Floats, steps: int) -> Floats:
        """The deviation of the states at each step, as half the difference of two opposite runs.

        That cancels the terms of second order, and whatever drift the start has.
        """
        runs = []
        for sign in (1, -1):
            rows, outcome = self._run(self._history(sign * displacement), steps, _TO_ROUNDING)
            if outcome != Outcome.DONE:
                reason = outcome.name.lower().replace("_", " ")
                raise SolutionError(f"the simulation stops at step {len(rows)}: {reason}")
            runs.append(rows[:, self._columns])
        return np.asarray((runs[0] - runs[1]) / 2)

    def root(self, shape: Complexes, steps: int, rank: int) -> complex:
        """The z of the one mode that a shape excites, by dynamic mode decomposition.

        A swing (rank 2) is started at two phases, so that even a sliver of its period tells z.
        """
        runs = np.array([self.response(part, steps) for part in (shape.real, shape.imag)[:rank]])
        runs = runs[..., np.argsort(-np.linalg.norm(runs, axis=(0, 1)))[:50]]
        # With the next step beside each, a parasitic root shows that swings in one direction alone.
        snapshots = np.dstack([runs[:, :-1], runs[:, 1:]])
        basis = np.linalg.svd(np.concatenate(snapshots), full_matrices=False)[2][:rank].T
        # Fitting z - 1 to the differences keeps the digits that a tiny step would lose.
        before, change = (
            np.concatenate(part) @ basis for part in (snapshots[:, :-1], np.diff(snapshots, axis=1))
        )
        roots = np.linalg.eigvals(np.linalg.lstsq(before, change)[0])
        return complex(1 + max(roots, key=lambda root: root.imag))

    def noise(self, steps: int) -> Floats:
        """The largest deviation of any state at each step, after seeded noise on all of them.

        It ends with infinity if the run fails, and early once the deviation has saturated.
        """
        noise = NOISE * np.random.default_rng(0).standard_normal(self.shape)
        # A stabiliser can amplify noise a millionfold at once. The noise is then made smaller.
        first = self._run(self._history(noise / 1000), 3, _TO_ROUNDING)[0] - self._start.x
        noise /= np.clip(1e6 * abs(first).max(), 1, 1000)
        history, sizes = self._history(noise), [float(abs(noise[0]).max())]
        while len(sizes) <= steps and sizes[-1] < SATURATED:
            count = min(steps + 1 - len(sizes), 250, _VALUES_AT_ONCE // self.shape[1])
            rows, outcome = self._run(history, count, _BELOW_NOISE)
            sizes.extend(abs(rows[1:] - self._start.x).max(axis=1))
            if outcome != Outcome.DONE:
                return np.array([*sizes, math.inf])
            history = np.vstack([rows[:0:-1], history])[: len(history)]
        return np.array(sizes)

    def settles(self) -> bool:
        """Whether the repetition of the interface "perfect" comes to an end at this step."""
        history = self._history(np.full(self.shape, NOISE))
        return self._run(history, 20, _TO_ROUNDING)[1] != Outcome.INTERFACE_UNSETTLED

    def _history(self, displacement: Floats) -> Floats:
        history = np.tile(self._start.x, (self.shape[0], 1))
        history[:, self._columns] += displacement
        return history

    def _run(self, history: Floats, steps: int, tolerance: float) -> tuple[Floats, Outcome]:
        stepper = self._stepper(tolerance)
        stepper.point.z[:] = self._start.z
        return stepper.trajectory(steps, history)


def gain(sizes: Floats, steps: int, ceiling: float = SATURATED) -> float:
    """By how much the largest deviation grew in the second half of a run of `Probe.noise`."""
    if len(sizes) <= steps or sizes.max() > ceiling:
        return math.inf
    return float(sizes[3 * steps // 4 :].max() / sizes[: steps // 2 + 1].max())


def first_growth(grows: Callable[[float], bool], near: float, resolution: float) -> float:
    """The step at which growth begins, by bisection from a bracket that widens around `near`.

    Zero or infinity if there is no such step within a factor of 200.
    """
    upwards = not grows(near)
    inner = near
    for factor in (1.004, 1.016, 1.07, 1.3, 2.5, 10, 200):
        outer = near * factor if upwards else near / factor
        if grows(outer) == upwards:
            break
        inner = outer
    else:
        return math.inf if upwards else 0.0
    low, high = sorted((inner, outer))
    while high > low * (1 + resolution):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if grows(middle) else (middle, high)
    return math.sqrt(low * high)
