from collections.abc import Iterator
from typing import Any

from powersim.report import style
from powersim.report.content import Block, Table
from powersim.report.views import run as run_view
from powersim.report.views import trajectory
from powersim.studies.sweeps import Sweep


def data(sweep: Sweep) -> dict[str, Any]:
    return {"name": sweep.name, "values": sweep.values, "runs": [*map(run_view.data, sweep.runs)]}


def blocks(sweep: Sweep) -> Iterator[Block]:
    pairs = zip(sweep.values, sweep.runs, strict=True)
    rows = [(value, run.status, run.cause, run.t[-1], run.steps) for value, run in pairs]
    columns = {sweep.name: "g", "status": "", "cause": "", "reached (s)": ".4g", "steps": ","}
    yield Table("", columns, rows)


def plot(sweep: Sweep, pattern: str = "", ax: Any = None) -> Any:
    """Some variables in every run; by default the first speed."""
    [ax] = style.axes(ax)
    first = sweep.runs[0]
    names = first.select(pattern) if pattern else trajectory.usual(first)[:1]
    for k, (value, run) in enumerate(zip(sweep.values, sweep.runs, strict=True)):
        lines = [ax.plot(run.t, run[name], **style.line(k))[0] for name in names]
        lines[0].set_label(f"{sweep.name} = {value:g}")
    style.label(ax, "time (s)", trajectory.quantity(names), pattern or names[0])
    style.legend(ax)
    return ax
