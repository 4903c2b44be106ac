"""A whole run: the compiled loop between events, and Python at them."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from powersim.case.events import Event
from powersim.common.interrupts import postponed
from powersim.common.progress import Progress, silent
from powersim.common.trajectory import Trajectory
from powersim.dae.point import Point
from powersim.dae.switching import Action, Change, schedule
from powersim.dae.system import System
from powersim.engine.columns import Columns
from powersim.engine.compiled.rows import Output
from powersim.engine.compiled.step import Outcome
from powersim.engine.endings import describe
from powersim.engine.pace import MOST_STEPS, Pace, check_length
from powersim.engine.recorder import Recorder
from powersim.engine.run import Logged, Run
from powersim.engine.stepper import Stepper, positive
from powersim.engine.timeline import Listed, Regular, Schedule, thinning_out
from powersim.io.run_files import Write, result_writer
from powersim.schemes.families import whole_number

log = logging.getLogger("powersim")

_MOST_SAMPLED = 2**19
"""Values, or 4 MiB, beside those just after the events."""


@dataclass(frozen=True)
class Recording:
    """What a run records, when, and where.

    - `record`: patterns of names; by default every variable.
    - `every`: keep only every so many rows. `times` gives the rows' times instead.
    - `out`: a file. `watch` is given the rows as they come instead, and the run then keeps none.
    - `sampled`: names that are kept apart from the rows, at the ends of some steps. They cost no
      interpolation, and another run can be compared with them.
    """

    record: Sequence[str] | None = None
    every: int = 1
    times: Schedule | None = None
    out: str | Path | None = None
    watch: Write | None = None
    sampled: Sequence[str] = ()


EVERYTHING = Recording()


def integrate(
    system: System,
    pace: Pace,
    until: float,
    events: Iterable[Event] = (),
    recording: Recording = EVERYTHING,
    *,
    stop_on_slip: bool = True,
    progress: Progress = silent,
) -> Run:
    """Simulate, and report how the run ended but not why: that takes `powersim.simulate`."""
    every = whole_number("every", recording.every, 1, MOST_STEPS)
    until = 0.0 if until == 0 else positive("The end time", until)
    check_length(until, pace.spacing)
    point, out = system.start(), recording.out
    actions = [action for action in schedule(events, system.case, point) if action.time <= until]
    stops = sorted({0.0, *(action.time for action in actions), until})
    columns = Columns(system, point.dae, recording.record)
    sampled = Columns(system, point.dae, recording.sampled)
    samples = Recorder(sampled, _sample_times(system, stops, len(sampled.positions)), stops)

    times = recording.times or Regular(pace.spacing, every)
    stepper = pace.begin(point, until, columns.positions, stop_on_slip)
    stepper.row_spacing = times.spacing

    # A signal waits until the file is complete, so that nothing computed is lost.
    with postponed() if out else nullcontext(list[int]()) as signals:
        with result_writer(out, columns.names) if out else nullcontext(recording.watch) as write:
            rows = Recorder(columns, times, stops, write, keep=not recording.watch)
            journey = _Journey(pace, stepper, (rows, samples), until, progress, signals)
            outcome = journey.go(stops, actions)
        if out and (journey.interrupt or signals):
            log.warning("Stopped. %s holds the run up to t = %.10g s.", out, rows.last)
    if journey.interrupt:
        raise journey.interrupt
    return Run(
        rows.times(),
        columns.names,
        rows.values(out or None),
        system=system,
        history=pace.history(),
        events=journey.log,
        ending=describe(outcome, stepper),
        point=point,
        file=Path(out) if out else None,
        samples=Trajectory(samples.times(), sampled.names, samples.values(None)),
    )


def _sample_times(system: System, stops: Sequence[float], width: int) -> Schedule:
    """Close after an event, where all is fast. Later, 12 or more a second if memory allows."""
    if not width or not stops[-1]:
        return Listed(np.zeros(0))
    gap = min(0.08, stops[-1] / 125) if system.case.buses else stops[-1] / 1000
    return thinning_out(stops, gap / 80, max(gap, stops[-1] / max(250, _MOST_SAMPLED / width)))


@dataclass
class _Journey:
    pace: Pace
    stepper: Stepper
    recorders: tuple[Recorder, Recorder]
    until: float
    progress: Progress
    signals: list[int]

    def __post_init__(self) -> None:
        self.log: list[Logged] = []
        self.interrupt: KeyboardInterrupt | None = None

    def go(self, stops: Sequence[float], actions: Sequence[Action]) -> Outcome:
        """A stop's one row is written after its events. A failure's is the last good point."""
        at = {time: list(group) for time, group in groupby(actions, lambda a: a.time)}
        stepper, outcome = self.stepper, self.stepper.restart()
        try:
            for stop in stops:
                if outcome == Outcome.DONE and stop > 0:
                    outcome = self._travel(stop)
                if outcome == Outcome.DONE and stop in at:
                    outcome = self._act(at[stop])
                for recorder in self.recorders:
                    recorder.add(stepper.time, stepper.point.z, self.pace.turned)
        except KeyboardInterrupt as interrupt:
            self.interrupt = interrupt
        return outcome

    def _travel(self, stop: float) -> Outcome:
        for recorder in self.recorders:
            recorder.head_for(self.stepper.time, stop)
        last = Outcome.DONE
        for outcome in self.pace.travel(stop, self._outputs):
            last = outcome
            self._outputs()
            self.progress(self.stepper.time / self.until)
        return last

    def _outputs(self) -> tuple[Output, Output]:
        rows, samples = self.recorders
        rows.take(self.pace.turned)
        samples.take(None)
        if self.signals:
            raise KeyboardInterrupt
        return rows.output(), samples.output()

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
