"""Screening: a verdict on each of many contingencies."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from powersim.case.contingencies import Contingency
from powersim.common.progress import Progress, silent
from powersim.common.result import Result
from powersim.common.rounding import round_down
from powersim.dae.system import System, check_system
from powersim.engine.integrate import integrate
from powersim.engine.stepper import positive
from powersim.errors import InputError
from powersim.runs.diagnosis import rerun
from powersim.runs.steps import choose_step, known_limit
from powersim.schemes import Scheme, or_default
from powersim.studies.batch import Batch, listed
from powersim.studies.extremes import Extremes

_VERDICTS = {
    "completed": "stable",
    "lost-synchronism": "lost synchronism",
    "no-network-solution": "no network solution",
    "diverged": "diverged",
}
NUMERICAL = "numerically unstable"
_RERUNS = 4


@dataclass(frozen=True)
class Screened:
    """One contingency's verdict, from a run at `step` that reached `time`.

    The verdict is "stable", "lost synchronism", "no network solution", "diverged" (for a physical
    cause), "numerically unstable" (at every step tried) or "error". `angle_deg` is the widest
    angle between two rotors of an island, the voltages are those after the last event, and
    `frequency_hz` is the machine speed that strayed furthest.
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


@dataclass(frozen=True)
class Screening(Result):
    case: str
    scheme: Scheme
    step: float
    results: tuple[Screened, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Judge:
    """Runs a contingency, and again at a shorter step for as long as the step is to blame."""

    scheme: Scheme
    step: float
    until: float

    def __call__(self, system: System, contingency: Contingency, progress: Progress) -> Screened:
        events, step, history = contingency.events, self.step, ""
        for event in events:
            if event.end >= self.until:
                raise InputError(f'The run ends at {self.until:g} s, before "{event}" is over.')
        for _ in range(_RERUNS + 1):
            extremes = Extremes(system, events)
            run = integrate(
                system, self.scheme, step, self.until, events,
                record=extremes.names, watch=extremes, progress=progress,
            )  # fmt: skip
            if run.completed or (run.status in _VERDICTS and not rerun(run, events).completed):
                ending = _VERDICTS[run.status], float(run.t[-1]), step
                message = f"{history}{run.message}".strip()
                return Screened(contingency.name, *ending, **extremes.figures(), message=message)
            history = f"Rerun, after a numerical failure at a step of {step:g} s. "
            step = round_down(step / 2)
        message = f"Every step down to {run.step:g} s fails, where DIRK does not. Use that method."
        return Screened(contingency.name, NUMERICAL, float(run.t[-1]), run.step, message=message)


def screen(
    system: System,
    contingencies: str | Path | Iterable[Contingency],
    scheme: Scheme | None = None,
    step: float | None = None,
    until: float = 10.0,
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Screening:
    """Run each contingency of a list or a file. A study that was stopped resumes.

    - `out`: a .csv or .json file, kept up to date as results come.
    - `workers`: how many threads; by default one for each core.
    - `scheduler`: the address of a Dask scheduler, which must be on a trusted network.
    """
    judge, notes = prepare_judge(system, scheme, step, until)
    results = Batch(out, workers, scheduler, progress).run(
        system, judge, listed(contingencies), Screened
    )
    return Screening(system.name, judge.scheme, judge.step, results, notes)


def prepare_judge(
    system: System, scheme: Scheme | None, step: float | None, until: float
) -> tuple[Judge, tuple[str, ...]]:
    """A judge with a stable step, since no verdict at another could be trusted."""
    check_system(system)
    scheme, until = or_default(scheme), positive("The end time", until)
    safe, reason = choose_step(system, scheme, until)
    if step is None:
        return Judge(scheme, safe, until), (reason,)
    if positive("The step", step) <= known_limit(system, scheme):
        return Judge(scheme, step, until), ()
    return Judge(scheme, safe, until), (f"A step of {step:g} s is numerically unstable.", reason)
