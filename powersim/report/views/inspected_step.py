from collections.abc import Iterator
from typing import Any

from powersim.engine.inspection import InspectedStep
from powersim.report import style
from powersim.report.content import Block, Table
from powersim.report.views.trajectory import quantity


def data(step: InspectedStep) -> dict[str, Any]:
    return {**vars(step), "scheme": str(step.scheme), "stages": [*map(vars, step.stages)]}


def blocks(step: InspectedStep) -> Iterator[Block]:
    yield f"{step.scheme}: a step of {step.step:g} s from t = {step.time:g} s."
    columns = [step[name] for name in step.shown]
    rows = [
        (stage.name, *values, abs(stage.interface_error).max(initial=0.0))
        for stage, *values in zip(step.stages, *columns, strict=True)
    ]
    headings = {"stage ": "", **dict.fromkeys(step.shown, ".7f"), "interface error": ".1e"}
    yield Table("", headings, rows)


def plot(step: InspectedStep, ax: Any = None) -> Any:
    """How far each variable has moved from the start, stage by stage."""
    [ax] = style.axes(ax)
    names = [stage.name for stage in step.stages]
    for k, name in enumerate(step.shown):
        ax.plot(names, step[name] - step[name][0], marker="o", label=name, **style.line(k))
    style.label(ax, "", f"change in {quantity(list(step.shown))}", str(step.scheme))
    style.legend(ax)
    return ax
