from collections.abc import Iterator
from typing import Any

import numpy as np

from powersim.engine.run import Run
from powersim.report import style
from powersim.report.content import Block, Table, count
from powersim.report.views import trajectory

frame = trajectory.frame


def data(run: Run) -> dict[str, Any]:
    return {
        "case": run.system.name,
        "scheme": str(run.scheme),
        "step": run.step,
        "status": run.status,
        "cause": run.cause or None,
        "message": run.message,
        "time": run.t[-1],
        "steps": run.steps,
        "seconds": run.seconds,
        "initial_residual": run.initial_residual,
        "events": [
            {"time": e.time, "event": e.event, "changes": [c._asdict() for c in e.changes]}
            for e in run.events
        ],
        "notes": run.notes,
    }


def blocks(run: Run) -> Iterator[Block]:
    yield f"{run.system.name}: {run.scheme}, step {run.step:g} s."
    yield from run.notes
    work = f"{count(run.steps, 'step')} in {run.seconds:.3g} s"
    yield f"Completed to t = {run.t[-1]:g} s: {work}." if run.completed else run.message
    rows = [
        (entry.time, entry.event, *change) if k == 0 else ("", "", *change)
        for entry in run.events
        for k, change in enumerate(entry.changes)
    ]
    columns = {"t (s)": "g", "event": "", "variable": "", "before": ".6g", "after": ".6g"}
    yield Table("Events", columns, rows)
    if run.file is None:
        yield trajectory.extremes(run, trajectory.usual(run))


def plot(run: Run, *patterns: str, ax: Any = None) -> Any:
    panels = trajectory.plot(run, *patterns, ax=ax)
    if ax is None:
        ended = "" if run.completed else f" ({run.status})"
        title = f"{run.system.name}: {run.scheme}, step {run.step:g} s{ended}"
        np.ravel(panels)[0].set_title(style.plain(title), fontsize=10, loc="left")
    return panels
