"""Screening: a verdict on each of many contingencies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from powersim.case.contingencies import Contingency
from powersim.common.progress import Progress, silent
from powersim.common.result import Result
from powersim.dae.system import System, check_system
from powersim.engine.integrate import Recording
from powersim.engine.stepper import positive
from powersim.errors import InputError
from powersim.runs.accuracy import accuracy_to_use
from powersim.runs.controlled import to_accuracy
from powersim.runs.fixed import at_fixed_step
from powersim.runs.request import Request
from powersim.runs.steps import choose_step, known_limit
from powersim.schemes import DormandPrince, Scheme, or_default
from powersim.studies.batch import Batch, listed
from powersim.studies.extremes import Extremes

_VERDICTS = {
    "completed": "stable",
    "lost-synchronism": "lost synchronism",
    "no-network-solution": "no network solution",
    "diverged": "diverged",
}
NUMERICAL = "numerically unstable"


@dataclass(frozen=True)
class Screened:
    """One contingency's verdict, from a run at `step` that reached `time`.

    The verdict is "stable", "lost synchronism", "no network solution", "diverged" (for a physical
    cause), "numerically unstable" (at every step tried, or too close to call) or "error".
    `angle_deg` is the widest angle between two rotors of an island, the voltages are those after
    the last event, and `frequency_hz` is the machine speed that strayed furthest. `error` is the
    run's estimate of its own, and a `step` that varied is its median.
    """

    name: str
    verdict: str
    time: float | None = None
    step: float | None = None
    angle_deg: float | None = None
    v_min: float | None = None
    v_min_bus: int | None = None
    v_max: float | None = None
    v_max_bus: int | None = None
    frequency_hz: float | None = None
    frequency_at: str | None = None
    message: str = ""
    error: float | None = None


@dataclass(frozen=True)
class Screening(Result):
    case: str
    scheme: Scheme
    step: float
    results: tuple[Screened, ...]
    notes: tuple[str, ...]
    accuracy: float | None = None


@dataclass(frozen=True)
class Judge:
    """Runs a contingency to an accuracy or from a step, until a second run confirms how it ends.

    Without `figures` only the verdict counts, and the run is not refined for the sake of its error.
    """

    scheme: Scheme | None
    step: float | None
    accuracy: float | None
    until: float
    figures: bool = True

    def __call__(self, system: System, contingency: Contingency, progress: Progress) -> Screened:
        events, watchers = tuple(contingency.events), list[Extremes]()
        for event in events:
            if event.end >= self.until:
                raise InputError(f'The run ends at {self.until:g} s, before "{event}" is over.')

        def recording() -> Recording:
            if not self.figures:
                return Recording((), every=10**9)
            watchers.append(Extremes(system, events))
            return Recording(watchers[-1].names, watch=watchers[-1])

        request = Request(
            system,
            self.until,
            events,
            recording,
            check=self.figures,
            progress=progress,
            verdict=True,
        )
        if self.accuracy is None:
            run = at_fixed_step(request, or_default(self.scheme), self.step)
        else:
            run = to_accuracy(request, self.scheme, self.accuracy)
        notes = run.notes if self.accuracy is None else ()
        message = " ".join([*notes, run.message, *run.cautions]).strip()
        verdict = _VERDICTS[run.status] if run.confirmed else NUMERICAL
        figures = watchers[-1].figures() if watchers and run.confirmed else {}
        ending = verdict, float(run.t[-1]), run.step
        return Screened(contingency.name, *ending, **figures, message=message, error=run.error)

    def heading(self, results: Sequence[Any]) -> tuple[Scheme, float]:
        """A study's scheme and step. Where they vary: the first scheme, and the median step."""
        steps = [result.step for result in results if result.step]
        return self.scheme or DormandPrince(), self.step or median(steps or [0.0])


def screen(
    system: System,
    contingencies: str | Path | Iterable[Contingency],
    scheme: Scheme | None = None,
    step: float | None = None,
    until: float = 10.0,
    *,
    accuracy: float | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Screening:
    """Run each contingency of a list or a file. A study that was stopped resumes.

    - `scheme`, `step`, `accuracy`: as for `simulate`, but a step that misleads is shortened.
    - `out`: a .csv or .json file, kept up to date as results come.
    - `workers`: how many threads; by default one for each core.
    - `scheduler`: the address of a Dask scheduler, which must be on a trusted network.
    """
    judge, notes = prepare_judge(system, scheme, step, accuracy, until)
    results = Batch(out, workers, scheduler, progress).run(
        system, judge, listed(contingencies), Screened
    )
    return Screening(system.name, *judge.heading(results), results, notes, judge.accuracy)


def prepare_judge(
    system: System, scheme: Scheme | None, step: float | None, accuracy: float | None, until: float
) -> tuple[Judge, tuple[str, ...]]:
    """A judge with an accuracy or a stable step, since no verdict at another could be trusted."""
    check_system(system)
    chosen, until = or_default(scheme), positive("The end time", until)
    if (accuracy := accuracy_to_use(scheme, step, accuracy)) is not None:
        return Judge(scheme, None, accuracy, until), ()
    safe, reason = choose_step(system, chosen, until)
    if step is None:
        return Judge(chosen, safe, None, until), (reason,)
    if positive("The step", step) <= known_limit(system, chosen):
        return Judge(chosen, step, None, until), ()
    notes = f"A step of {step:g} s is numerically unstable.", reason
    return Judge(chosen, safe, None, until), notes
