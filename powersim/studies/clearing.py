"""Critical clearing times, by bisection."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from powersim.case.contingencies import Contingency
from powersim.case.events import Fault
from powersim.common.progress import Progress, silent
from powersim.common.result import Result
from powersim.dae.system import System
from powersim.engine.stepper import positive
from powersim.errors import InputError, SolutionError
from powersim.schemes import Scheme
from powersim.studies.batch import Batch, listed
from powersim.studies.screening import NUMERICAL, Judge, prepare_judge


@dataclass(frozen=True)
class Cleared:
    """`cct` is the longest fault found stable and `unstable_at` the shortest found not, in seconds.

    `verdict` is what happens at `unstable_at`, or "stable" if the longest fault tried is.
    """

    name: str
    verdict: str
    cct: float | None = None
    unstable_at: float | None = None
    message: str = ""
    step: float | None = None


@dataclass(frozen=True)
class ClearingTimes(Result):
    case: str
    scheme: Scheme
    step: float
    results: tuple[Cleared, ...]
    notes: tuple[str, ...]
    accuracy: float | None = None


@dataclass(frozen=True)
class _Bisection:
    judge: Judge
    longest: float
    resolution: float

    def __call__(self, system: System, contingency: Contingency, progress: Progress) -> Cleared:
        stable, unstable, duration = 0.0, self.longest, self.longest
        found = Cleared(contingency.name, "stable", message=f"Stable at {self.longest:g} s.")
        while True:
            trial = self.judge(system, _lasting(contingency, duration), progress)
            if trial.verdict == NUMERICAL and self.judge.accuracy and found.unstable_at:
                # The trial has hit the boundary itself, so no finer one could be judged.
                text = f"{found.message} A fault of {duration:.9g} s is too close to call."
                return replace(found, cct=stable or None, step=trial.step, message=text)
            if trial.verdict == NUMERICAL:
                raise SolutionError(trial.message)
            if trial.verdict == "stable":
                stable = duration
            else:
                unstable = duration
                found = Cleared(contingency.name, trial.verdict, None, duration, trial.message)
            if unstable - stable <= self.resolution:
                return replace(found, cct=stable or None, step=trial.step)
            duration = (stable + unstable) / 2


def cct(
    system: System,
    contingencies: str | Path | Iterable[Contingency],
    scheme: Scheme | None = None,
    step: float | None = None,
    until: float = 5.0,
    *,
    accuracy: float | None = None,
    longest: float = 1.0,
    resolution: float = 0.001,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> ClearingTimes:
    """How long each contingency's one fault may last, up to `longest` and within `resolution`.

    The events at or after the fault's clearing move with it. The other options are `screen`'s.
    """
    judge, notes = prepare_judge(system, scheme, step, accuracy, until)
    judge = replace(judge, figures=False)
    resolution = max(positive("The resolution", resolution), 1e-9)
    search = _Bisection(judge, positive("The longest fault", longest), resolution)
    results = Batch(out, workers, scheduler, progress).run(
        system, search, listed(contingencies), Cleared
    )
    return ClearingTimes(system.name, *judge.heading(results), results, notes, judge.accuracy)


def _lasting(contingency: Contingency, duration: float) -> Contingency:
    faults = [event for event in contingency.events if isinstance(event, Fault)]
    if len(faults) != 1:
        raise InputError(f"A clearing time needs one fault, and this has {len(faults)}.")
    [fault] = faults
    clear = fault.at + duration
    moved = [
        replace(event, at=clear + (event.at - fault.end))
        if fault.at < event.at >= fault.end
        else event
        for event in contingency.events
        if event is not fault
    ]
    return Contingency(contingency.name, [replace(fault, clear=clear), *moved])
