"""A run as a user asks for it: with a step chosen if need be, and the cause of any failure."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from powersim.case.events import Event, Fault, parse_events
from powersim.common.progress import Progress, silent
from powersim.common.rounding import round_down
from powersim.dae.system import System, check_system
from powersim.engine.integrate import integrate
from powersim.engine.run import Run
from powersim.engine.stepper import TOLERANCE
from powersim.errors import PowersimWarning, SolutionError
from powersim.runs.diagnosis import diagnose
from powersim.runs.steps import choose_step, instability
from powersim.schemes import Scheme, or_default

_RETRIES = 3


def simulate(
    system: System,
    scheme: Scheme | None = None,
    step: float | None = None,
    until: float = 10.0,
    events: Iterable[Event | str] = (),
    *,
    record: str | Sequence[str] | None = None,
    every: int = 1,
    out: str | Path | None = None,
    tolerance: float = TOLERANCE,
    stop_on_slip: bool = True,
    check: bool = True,
    progress: Progress = silent,
) -> Run:
    """Simulate from the system's start. A run that fails is returned as far as it got.

    - `scheme`, `step`: by default Heun, at a stable step that the run's `notes` state.
    - `events`: objects such as `Fault`, or the text that the command line takes.
    - `record`: patterns such as "gen.*.speed"; by default every variable. With `every`, only every
      so many steps are kept, beside the events and the end.
    - `out`: a .csv or .npz file, written as the run goes, in bounded memory.
    - `tolerance`: the largest mismatch, in pu, that each Newton solve may leave.
    - `stop_on_slip`: end the run when two rotors of an island have moved a whole turn apart.
    - `check`: warn if the step is numerically unstable. On a large case that takes seconds.
    """
    check_system(system)
    scheme, parsed = or_default(scheme), parse_events(events)
    patterns = [record] if isinstance(record, str) else record
    h, reason = choose_step(system, scheme, until) if step is None else (step, "")
    notes = [reason] if reason else []
    for retries in reversed(range(_RETRIES + 1)):
        run = integrate(
            system, scheme, h, until, parsed, record=patterns, every=every, out=out,
            tolerance=tolerance, stop_on_slip=stop_on_slip, progress=progress,
        )  # fmt: skip
        if not run.completed:
            run.ending = diagnose(run, parsed, stop_on_slip)
        if run.cause != "numerical" or step is not None or not retries:
            break
        h = round_down(h / 2)
        notes.append(f"It failed at t = {run.t[-1]:.4g} s, so the run was repeated at {h:g} s.")

    late = [event for event in parsed if event.end > until]
    cautions = [f'The run ends at {until:g} s, before the event "{e}" is over.' for e in late]
    if run.completed and check and (unstable := instability(system, scheme, h, until)):
        cautions.append(f"These results are numerically unstable: {unstable}")
    for caution in cautions:
        warnings.warn(caution, PowersimWarning, stacklevel=2)
    run.notes = (*notes, *cautions)
    return run


def run_to(system: System, at: float, events: Iterable[Event | str] = ()) -> Run:
    """A run that must reach its end, for an analysis of that point, where a fault may be on."""
    so_far = [
        replace(event, clear=None) if isinstance(event, Fault) and event.end > at else event
        for event in parse_events(events)
    ]
    run = simulate(system, until=at, events=so_far, record=())
    if not run.completed:
        raise SolutionError(f"The run does not reach t = {at:g} s. {run.message}")
    return run
