"""The checks at one step: the step map, and the deformation of each mode."""

import cmath
import math

import numpy as np
from scipy.sparse.linalg import LinearOperator

from powersim.common.arrays import Floats
from powersim.errors import SolutionError
from powersim.pencil import DeformedMode

from .findings import Check
from .observe import Probe

STEP_MAP_TOLERANCE = 1e-6
MODE_TOLERANCE = 1e-5
_MOST_COLUMNS = 600
_DIRECTIONS = 24
_WORK = 1.5e6
"""Steps times variables, for one run."""


def check_step_map(probe: Probe, step_map: LinearOperator) -> Check:
    """Central differences of real steps, against the pencil's step matrix."""
    n = math.prod(probe.shape)
    if n <= _MOST_COLUMNS:
        directions, method = np.eye(n), "central differences of one step in every state"
    else:
        directions = np.random.default_rng(0).uniform(-1, 1, (_DIRECTIONS, n))
        method = f"central differences of one step in a sample of {_DIRECTIONS} random directions"
    predicted = np.array([(step_map @ each)[: probe.shape[1]] for each in directions])
    try:
        pairs = zip(directions.reshape(-1, *probe.shape), predicted, strict=True)
        observed = np.array([_difference(probe, *pair) for pair in pairs])
    except SolutionError as error:
        observed, method = np.full_like(predicted, np.nan), str(error)
    errors = abs(observed - predicted) / np.maximum(1, abs(predicted).max(axis=1))[:, None]
    worst = np.unravel_index(np.argmax(errors), errors.shape)
    entry, seen, distance = (float(table[worst]) for table in (predicted, observed, errors))
    return Check("step map", "step map", entry, seen, distance, STEP_MAP_TOLERANCE, method)


def _difference(probe: Probe, direction: Floats, expected: Floats) -> Floats:
    """The step's derivative in one direction, at the best of up to three displacements.

    Too small a one drowns in rounding, and too large a one meets a limiter. No choice of it can
    make a wrong prediction agree.
    """
    gain, found = max(1.0, abs(expected).max()), []
    for outcome in (1e-5, 3e-4, 3e-7):
        derivative = probe.response(outcome / gain * direction, 1)[1] * gain / outcome
        found.append((abs(derivative - expected).max() / gain, derivative))
        if found[-1][0] <= STEP_MAP_TOLERANCE / 10:
            break
    return np.asarray(min(found, key=lambda pair: pair[0])[1])


def check_mode(probe: Probe, number: int, mode: DeformedMode, radius: float) -> Check:
    """Displace the states along the mode, and read its z from the run."""
    steps = ring_steps(probe, mode.z, radius)
    rank = 2 if abs(mode.z.imag) > 1e-9 * abs(mode.z - 1) else 1
    method = f"a displacement along the mode, {steps} steps, and a rank-{rank} fit"
    try:
        # At a tiny step the displacement must be larger, or each step's change drowns in rounding.
        size = np.clip(1e-8 / abs(mode.z - 1), 1e-5, 1e-4)
        z = probe.root(size * mode.shape, steps, rank)
        # The samples cannot tell a frequency from its aliases, so take the one on the same branch.
        z = z.conjugate() if mode.z.imag < 0 else z
        observed = mode.deformed + cmath.log(z / mode.z) / probe.step
    except (SolutionError, ValueError, ZeroDivisionError) as error:
        observed, method = complex(math.nan, math.nan), str(error)
    distance = abs(observed - mode.deformed) / abs(mode.deformed)
    name = f"mode {number}"
    return Check(
        "mode", name, mode.deformed, observed, distance, MODE_TOLERANCE, method, mode.exact
    )


def ring_steps(probe: Probe, z: complex, radius: float) -> int:
    """About two periods, but no longer than the mode stands out from the rest, or is affordable."""
    rate = abs(cmath.log(z))
    fading = math.log(max(radius, 1) / min(abs(z), 1))
    return max(5, int(min(13 / max(rate, 1e-12), 4 / max(fading, 1e-12), _WORK / probe.size, 5000)))
