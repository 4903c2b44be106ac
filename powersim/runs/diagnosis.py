"""Why a run failed: the step, or the system.

The pencil says whether the step was beyond the limit at the start. But the limit moves in a
disturbance, and a system may fail at any step, so the verdict comes from a second run, by a method
that no stiffness can upset.
"""

from collections.abc import Sequence
from dataclasses import replace

from powersim import pencil
from powersim.case.events import Event
from powersim.common.rounding import round_down
from powersim.engine.integrate import integrate
from powersim.engine.run import Ending, Run
from powersim.runs.steps import LONGEST, instability
from powersim.schemes import DIRK

_LONGEST_RERUN = 200_000
"""Steps."""


def diagnose(run: Run, events: Sequence[Event], stop_on_slip: bool) -> Ending:
    """A failed run's ending, with its cause."""
    ending = run.ending
    if ending.status == "interface-unsettled" and not _instability(run):
        advice = "The cause is numerical. Try a smaller step, or --interface stage."
        return replace(ending, cause="numerical", message=f"{ending.message} {advice}")

    second = rerun(run, events, stop_on_slip)
    method = f"a run by DIRK at {second.step:.3g} s"
    if not second.completed:
        message = (
            f"{ending.message} The cause is the system, not the step: {method} also fails, at "
            f"t = {second.t[-1]:.4g} s ({second.status}).{_unstable_start(run)}"
        )
        return replace(ending, cause="physical", message=message)

    if unstable := _instability(run):
        reason = f"The cause is numerical: {unstable}"
    else:
        reason = (
            f"The cause is numerical: the step is stable at the start, but {method} passes this "
            f"point. Try --step {round_down(run.step / 2):g}."
        )
    if ending.status in ("diverged", "interface-unsettled"):
        return replace(ending, cause="numerical", message=f"{ending.message} {reason}")
    message = f"Diverged at t = {run.t[-1]:.6g} s. {reason}"
    return replace(ending, status="diverged", cause="numerical", message=message)


def rerun(run: Run, events: Sequence[Event], stop_on_slip: bool = True) -> Run:
    """The second run. It goes on for a while, since a step may hasten the system's own failure."""
    failed_at = float(run.t[-1])
    until = failed_at + max(failed_at / 4, min(0.5, 50 * run.step))
    step = max(min(run.step / 2, LONGEST), until / _LONGEST_RERUN)
    return integrate(run.system, DIRK(), step, until, events, record=(), stop_on_slip=stop_on_slip)


def _instability(run: Run) -> str:
    return instability(run.system, run.scheme, run.step, max(run.t[-1], run.step))


def _unstable_start(run: Run) -> str:
    if not run.system.linearize().states or (found := pencil.modes(run.system)).stable:
        return ""
    worst = max(found.modes, key=lambda mode: (mode.eigenvalue.real, mode.eigenvalue.imag))
    return (
        f" The system is unstable from the start: the mode {worst.eigenvalue:.4g} of "
        f"{worst.participants[0].state} grows."
    )
