"""Non-windup limits: a state stays between two bounds, and leaves one as soon as it is pulled."""

from typing import NamedTuple

from powersim.common.arrays import Bools, Floats, Ints
from powersim.dae.holding import is_held
from powersim.jit import compiled


class Limits(NamedTuple):
    state: Ints
    low: Ints
    high: Ints
    """For each limit, the positions in z of its state and of its two bounds."""
    stops: Bools
    """Whether a stage that finds the state held takes its derivative as zero.

    Under a fixed step it always does. Under error control it does only if the state rested on a
    constant bound when the step began. Any other state keeps its smooth derivative through the
    step and is cut off at the bound, so that the jump in its derivative costs no accuracy.
    """
    follows: Bools
    """Whether the state is cut off at the bound as each stage finds it, and not as the last did."""
    any_follow: bool


@compiled
def holds(limits: Limits, k: int, z: Floats, push: float) -> bool:
    return bool(is_held(z[limits.state[k]], z[limits.low[k]], z[limits.high[k]], push))


@compiled
def is_bound(limits: Limits, k: int, z: Floats, push: float) -> bool:
    """Whether the bound decides where the state is: it is held, or a moving bound drags it."""
    inside = z[limits.low[k]] < z[limits.state[k]] < z[limits.high[k]]
    return holds(limits, k, z, push) or bool(limits.follows[k] and not inside)


@compiled
def within(limits: Limits, k: int, z: Floats, x: float) -> float:
    low, high = z[limits.low[k]], z[limits.high[k]]
    return float(high if x > high else low if x < low else x)


@compiled
def apply_limits(limits: Limits, z: Floats) -> None:
    for k in range(len(limits.state)):
        z[limits.state[k]] = within(limits, k, z, z[limits.state[k]])


@compiled
def stop_at_limits(limits: Limits, z: Floats, f: Floats) -> None:
    for k in range(len(limits.state)):
        i = limits.state[k]
        if limits.stops[k] and holds(limits, k, z, f[i]):
            f[i] = 0.0


@compiled
def follow_bounds(limits: Limits, z: Floats, unlimited: Floats) -> bool:
    """Cut the states off again, at bounds that have moved. Returns whether that changed any."""
    changed = False
    for k in range(len(limits.state)):
        if limits.follows[k]:
            i = limits.state[k]
            x = within(limits, k, z, unlimited[i])
            changed, z[i] = changed or x != z[i], x
    return changed


@compiled
def put_on_bound(limits: Limits, k: int, z: Floats) -> None:
    """Put a held state exactly on its bound, if that moves. A solve leaves it merely close."""
    i, low, high = limits.state[k], z[limits.low[k]], z[limits.high[k]]
    if limits.follows[k]:
        z[i] = high if high - z[i] <= z[i] - low else low
