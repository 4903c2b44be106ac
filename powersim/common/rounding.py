"""Round numbers, for steps and for messages."""

import math
from collections.abc import Sequence

FINE, COARSE = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 2, 5)


def round_down(step: float, digits: Sequence[float] = FINE) -> float:
    """The longest step, up to the one given, that is one of the digits times a power of ten."""
    if not 0 < step < math.inf:
        return step
    power = math.floor(math.log10(step))
    steps = (float(f"{each}e{power}") for each in (*digits, 10))
    return max(each for each in steps if each <= step * (1 + 1e-9))


def percent(share: float) -> str:
    """To two figures, or to a whole percent if that is more."""
    return f"{100 * share:,.0f}%" if share >= 0.1 else f"{100 * share:.2g}%"
