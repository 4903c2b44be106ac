"""A whole run: the compiled loop between events, and Python at them."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from itertools import groupby
from pathlib import Path

import numpy as np

from powersim.case.events import Event
from powersim.common.progress import Progress, silent
from powersim.dae.point import Point
from powersim.dae.switching import Action, Change, schedule
from powersim.dae.system import System
from powersim.engine.columns import Columns
from powersim.engine.compiled.loop import Output
from powersim.engine.compiled.step import Outcome
from powersim.engine.endings import describe
from powersim.engine.recorder import Recorder
from powersim.engine.run import Logged, Run
from powersim.engine.stepper import TOLERANCE, Stepper, positive
from powersim.engine.timeline import count_rows, stretches
from powersim.errors import InputError
from powersim.io.run_files import Write, result_writer
from powersim.schemes import Scheme
from powersim.schemes.families import whole_number

log = logging.getLogger("powersim")

MOST_STEPS = 10**10
_WORK_BETWEEN_REPORTS = 3_000_000
"""Steps times variables, which take about a tenth of a second."""


def integrate(
    system: System,
    scheme: Scheme,
    step: float,
    until: float,
    events: Iterable[Event] = (),
    *,
    record: Sequence[str] | None = None,
    every: int = 1,
    out: str | Path | None = None,
    tolerance: float = TOLERANCE,
    stop_on_slip: bool = True,
    progress: Progress = silent,
    watch: Write | None = None,
) -> Run:
    """Simulate, and report how the run ended but not why: that takes `powersim.simulate`.

    `watch` is given the rows as they come, in place of a file, and the run then keeps none.
    """
    step, every = positive("The step", step), whole_number("every", every, 1, MOST_STEPS)
    until = 0.0 if until == 0 else positive("The end time", until)
    if until / step > MOST_STEPS:
        raise InputError(f"{until:g} s in steps of {step:g} s is more than {MOST_STEPS:.0e} steps.")
    point = system.start()
    actions = [action for action in schedule(events, system.case, point) if action.time <= until]
    columns = Columns(system, point.dae, record)
    rows = count_rows([*(action.time for action in actions), until], step, every)

    with result_writer(out, columns.names) if out else nullcontext(watch) as write:
        recorder = Recorder(columns, rows, write, keep=watch is None)
        stepper = Stepper(point, scheme, step, tolerance=tolerance, watch_rotors=stop_on_slip)
        journey = _Journey(stepper, recorder, every, until, progress)
        interrupt = None
        try:
            outcome = journey.go(actions)
        except KeyboardInterrupt as error:
            interrupt = error  # the file is completed first, so that nothing computed is lost
    if interrupt:
        if out:
            log.warning("Stopped. %s holds the run up to t = %g s.", out, journey.last_row)
        raise interrupt
    return Run(
        recorder.times(),
        columns.names,
        recorder.values(out or None),
        system=system,
        scheme=scheme,
        step=step,
        steps=journey.steps,
        seconds=stepper.seconds,
        events=journey.log,
        ending=describe(outcome, stepper),
        point=point,
        file=Path(out) if out else None,
    )


class _Journey:
    def __init__(
        self, stepper: Stepper, recorder: Recorder, every: int, until: float, progress: Progress
    ) -> None:
        self.stepper, self.recorder = stepper, recorder
        self.every, self.until, self.progress = every, until, progress
        self.steps = 0
        self.log: list[Logged] = []
        self.last_row = -1.0

    def go(self, actions: Sequence[Action]) -> Outcome:
        """A stop's one row is written after its events. A failure's is the last good point."""
        stops = {time: list(group) for time, group in groupby(actions, lambda a: a.time)}
        outcome = self.stepper.restart()
        for stop in sorted({0.0, *stops, self.until}):
            if outcome == Outcome.DONE and stop > 0:
                outcome = self._travel(stop)
            if outcome == Outcome.DONE and stop in stops:
                outcome = self._act(stops[stop])
            if self.stepper.time > self.last_row:
                self.recorder.add(self.stepper.time, self.stepper.point.z)
                self.last_row = self.stepper.time
        return outcome

    def _travel(self, stop: float) -> Outcome:
        stepper, recorder = self.stepper, self.recorder
        most = min(recorder.block, max(1, _WORK_BETWEEN_REPORTS // stepper.point.dae.n))
        for times, wanted in stretches(stepper.time, stop, stepper.h, self.every, most):
            output = Output(wanted, recorder.columns.positions, recorder.room())
            outcome, steps = stepper.advance(times, output)
            recorded = times[: steps + 1][wanted[: steps + 1]]
            recorder.take(recorded)
            self.last_row = recorded.max(initial=self.last_row)
            self.steps += steps
            self.progress(stepper.time / self.until)
            if outcome != Outcome.DONE:
                return outcome
        return Outcome.DONE

    def _act(self, actions: Sequence[Action]) -> Outcome:
        point = self.stepper.point
        before, faults = point.copy(), len(point.faults)
        changes = [action.act(point) for action in actions]
        outcome = self.stepper.switched(relieved=len(point.faults) <= faults)
        if outcome != Outcome.DONE:
            point.z[: point.dae.n] = before.z[: point.dae.n]
        for action, changed in zip(actions, changes, strict=True):
            for bus in action.buses if outcome == Outcome.DONE else ():
                at = point.grid.index[bus]
                voltages = (float(abs(p.voltages[at])) for p in (before, point))
                changed.append(Change(f"bus.{bus}.v", *voltages))
            self.log.append(Logged(action.time, action.text, tuple(changed)))
        self.log[-1] = _with_blackouts(self.log[-1], before, point)
        return outcome


def _with_blackouts(entry: Logged, before: Point, after: Point) -> Logged:
    """Add to the log how many islands and dead buses there are, if that has changed."""
    counts = []
    for point in (before, after):
        labels, live, _ = point.islands()
        counts.append((np.count_nonzero(live), np.count_nonzero(~live[labels])))
    changes = [
        Change(name, float(old), float(new))
        for name, old, new in zip(("islands", "dead buses"), *counts, strict=True)
        if old != new
    ]
    return Logged(entry.time, entry.event, (*entry.changes, *changes))
