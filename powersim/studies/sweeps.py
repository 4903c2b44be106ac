"""The same run for several values of a parameter, or of the step."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from powersim.case.checks import check_case
from powersim.case.data import Generator, Load
from powersim.case.events import Event, parse_events
from powersim.common.progress import Progress, silent
from powersim.common.result import Result
from powersim.common.trajectory import select
from powersim.dae.system import System, build_system, check_system
from powersim.engine.run import Run
from powersim.errors import InputError, SolutionError
from powersim.modeling.registry import known_models
from powersim.runs.simulation import simulate
from powersim.schemes import Scheme
from powersim.studies.workers import as_finished


@dataclass(frozen=True)
class Sweep(Result):
    """A run for each of the `values` of `name`."""

    name: str
    values: tuple[float, ...]
    runs: tuple[Run, ...]


def sweep(
    system: System,
    name: str,
    values: Iterable[float],
    scheme: Scheme | None = None,
    step: float | None = None,
    until: float = 10.0,
    events: Iterable[Event | str] = (),
    *,
    accuracy: float | None = None,
    record: str | Sequence[str] | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> Sweep:
    """Simulate for each value of "step", or of a parameter as `vary` names it, in threads."""
    check_system(system)
    values, parsed = tuple(values), parse_events(events)
    if not values or (name == "step" and step is not None):
        raise InputError("A sweep needs at least one value, and a sweep of the step no other step.")
    plans = [(system, v) if name == "step" else (vary(system, {name: v}), step) for v in values]

    def task(_: System, plan: tuple[System, float | None], check: Progress) -> Run:
        varied, h = plan
        return simulate(
            varied, scheme, h, until, parsed, accuracy=accuracy, record=record, progress=check
        )

    runs = {}
    for k, run in as_finished(system, task, plans, workers, None):
        if isinstance(run, BaseException):
            raise run
        runs[k] = run
        progress(len(runs) / len(values))
    return Sweep(name, values, tuple(runs[k] for k in sorted(runs)))


def vary(system: System, changes: Mapping[str, float]) -> System:
    """A new system, at its own equilibrium, with some parameters changed.

    A name is a model's parameter, such as "gen.30.1.avr.Ka", or a unit's power, such as
    "load.4.1.p_mw". It may be a pattern, such as "gen.*.H".
    """
    check_system(system)
    case, models = system.case, {**known_models(), **system.models}
    units: list[Any] = [*case.generators, *case.loads]
    places: dict[str, tuple[int, int | None, str]] = {}
    for k, unit in enumerate(units):
        stem = f"{'gen' if isinstance(unit, Generator) else 'load'}.{unit.bus}.{unit.id}."
        fields = ("p_mw", "q_mvar") if isinstance(unit, Load) else ("p_mw", "q_mvar", "v_set")
        places.update({stem + field: (k, None, field) for field in fields})
        for m, record in enumerate(unit.models):
            if model := models.get(record.model.upper()):
                prefix = stem if model.source else f"{stem}{model.role}."
                places.update({prefix + p.name: (k, m, p.name) for p in model.record})

    for pattern, value in changes.items():
        for k, slot, field in (places[name] for name in select(list(places), [pattern])):
            if slot is None:
                units[k] = replace(units[k], **{field: value})
            else:
                records = list(units[k].models)
                records[slot] = replace(
                    records[slot], parameters={**records[slot].parameters, field: value}
                )
                units[k] = replace(units[k], models=tuple(records))
    count = len(case.generators)
    changed = replace(case, generators=tuple(units[:count]), loads=tuple(units[count:]))
    try:
        check_case(changed)
        return build_system(changed, models, widen_limits=system.widen_limits)
    except (InputError, SolutionError) as error:
        raise type(error)(f"With {dict(changes)}: {error}") from error
