"""How long a step may be, by what a scheme does to a mode that grows."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from powersim.common.arrays import Bools
from powersim.runs.evidence import NEARBY
from powersim.schemes import Scheme, Tableau

GROWTH = 0.005
"""A mode that grows at this share of its frequency or more keeps half of its growth."""
_LOSS = 0.2
"""What a weak mode may lose in a whole run, as a natural logarithm."""
_ROUNDING = 1e-13
_Q = np.geomspace(1e-4, 50, 400)
"""The values of |h s| at which a scheme is tried."""

_reaches: WeakKeyDictionary[Tableau, float] = WeakKeyDictionary()


def reach(scheme: Scheme) -> float:
    """The largest |h s| up to which a scheme lets an unknown mode grow."""
    if scheme.tableau not in _reaches:
        swing, runaway = (abs(scheme.growth(_Q * s)) for s in (GROWTH + 1j, 1))
        # A runaway that grows by half in each step shows soon enough.
        hidden = (swing < np.exp(GROWTH * _Q / 2)) | (runaway < np.minimum(np.exp(_Q / 2), 1.5))
        _reaches[scheme.tableau] = _last_before(hidden)
    return _reaches[scheme.tableau]


def longest_for_weak(scheme: Scheme, s: complex, until: float) -> float:
    """For a mode that may be growing nearby, and can spare little added damping."""
    spare = max(-s.real / abs(s) - NEARBY, 0) + _LOSS / (until * abs(s))
    with np.errstate(all="ignore"):
        lost = -np.log(abs(scheme.growth(1j * _Q)))
    return min(_last_before((lost > spare * _Q) & (lost > _ROUNDING)), reach(scheme)) / abs(s)


def longest_for_growing(scheme: Scheme, s: complex, until: float, accuracy: float) -> float:
    """For a mode that grows, and so must be accurate even while error control cannot see it."""
    duration = min(until, 30 / s.real)  # from rounding to full size
    q = _Q * s / abs(s)
    with np.errstate(all="ignore"):
        in_a_step = abs(np.log(scheme.growth(q)) - q)
    in_all = in_a_step * duration * abs(s) / _Q
    return _last_before((in_all > accuracy / 3) & (in_a_step > _ROUNDING) | (_Q > 2)) / abs(s)


def _last_before(fails: Bools) -> float:
    return float(_Q[max(int(fails.argmax()) - 1, 0)]) if fails.any() else math.inf
