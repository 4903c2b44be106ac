"""The step that a run takes when the user names none, and the check on one that they name."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from powersim import pencil
from powersim.common.rounding import round_down
from powersim.dae.system import System
from powersim.schemes import Scheme

LONGEST = 0.005
"""Seconds. A second-order method then keeps electromechanical modes within about 0.1%."""
MARGIN = 0.8
"""The share of the stability limit that is used, since the limit moves in a disturbance."""
_TOLERATED_GROWTH = 0.05
"""Of an undamped mode, over a whole run."""

_limits: WeakKeyDictionary[System, dict[str, float]] = WeakKeyDictionary()


def known_limit(system: System, scheme: Scheme) -> float:
    """The stability limit at the start, computed once for all the runs of a system."""
    known = _limits.setdefault(system, {})
    if repr(scheme) not in known:
        moves = system.linearize().states
        known[repr(scheme)] = pencil.safe_step(system, scheme) if moves else math.inf
    return known[repr(scheme)]


def choose_step(system: System, scheme: Scheme, until: float = 10.0) -> tuple[float, str]:
    """A stable step, and a sentence on how it was chosen."""
    limit = known_limit(system, scheme)
    longest = LONGEST if system.case.buses or not until > 0 else until / 1000
    step = round_down(min(longest, MARGIN * limit))
    if limit < math.inf:
        reason = f"the scheme is stable here up to {limit:.3g} s"
    else:
        reason = "stability sets no limit on it"
    return step, f"The step of {step:g} s was chosen for this case: {reason}."


def instability(system: System, scheme: Scheme, step: float, until: float) -> str:
    """What the step makes grow in a run that would not grow in the system; empty if nothing."""
    if not system.linearize().states:
        return ""
    # Through an interface, the roots at one step cost less than the search for the limit.
    interfaced = scheme.has_interface and scheme.interface != "stage"
    if interfaced and repr(scheme) not in _limits.get(system, {}):
        if pencil.predict(system, scheme, step, modes=0).numerically_stable:
            return ""
    elif step <= known_limit(system, scheme) and not _has_undamped_modes(system):
        return ""
    found = pencil.stability_limit(system, scheme)
    if step > found.limit:
        return (
            f"the scheme is stable here up to {found.limit:#.3g} s, set by {found.participants[0]},"
            f" and the step is {step:g} s. Try --step {round_down(MARGIN * found.limit):g}."
        )
    undamped = [s for s in found.set_apart if s.real == 0]
    rates = pencil.track(system, scheme, [step], undamped).deformed.real if undamped else ()
    if (rate := np.max(rates, initial=0.0)) * until > _TOLERATED_GROWTH:
        return f"the scheme makes an undamped mode grow at {rate:.3g} 1/s. Try a smaller step."
    return ""


def _has_undamped_modes(system: System) -> bool:
    """Of a small system. The search in a large one would take longer than most runs."""
    small = len(system.states) <= 200
    return small and any(mode.kind == "undamped" for mode in pencil.modes(system).modes)
