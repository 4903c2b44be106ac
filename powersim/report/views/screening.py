from collections import Counter
from collections.abc import Iterator
from typing import Any

from powersim.report import style
from powersim.report.content import Block, Table
from powersim.studies.clearing import ClearingTimes
from powersim.studies.screening import Screening


def data(study: Screening | ClearingTimes) -> dict[str, Any]:
    results = [vars(result) for result in study.results]
    return {**vars(study), "scheme": str(study.scheme), "results": results}


def frame(study: Screening | ClearingTimes, pandas: Any) -> Any:
    return pandas.DataFrame(data(study)["results"])


def blocks(study: Screening) -> Iterator[Block]:
    yield from heading(study)
    worst = sorted(study.results, key=lambda r: (r.verdict == "stable", -(r.angle_deg or 0)))
    rows = [
        (r.name, r.verdict, r.time, r.angle_deg, r.v_min, r.v_max, r.frequency_hz) for r in worst
    ]
    columns = {"contingency": "", "verdict": "", "reached (s)": ".4g", "angle (deg)": ".1f"}
    columns |= {"least v (pu)": ".3f", "most v (pu)": ".3f", "frequency (Hz)": ".3f"}
    yield Table("Worst first", columns, rows, most=50)
    yield Table(
        "",
        {"contingency": "", "message": ""},
        [(r.name, r.message) for r in worst if r.message],
        20,
    )
    verdicts = Counter(result.verdict for result in study.results)
    yield "; ".join(f"{verdict}: {n}" for verdict, n in verdicts.most_common()).capitalize() + "."


def heading(study: Screening | ClearingTimes) -> Iterator[str]:
    if study.accuracy is None:
        yield f"{study.case}: {study.scheme}, step {study.step:g} s."
    else:
        yield f"{study.case}: accuracy {study.accuracy:g}, at a median step of {study.step:.3g} s."
    yield from study.notes


def plot(study: Screening, ax: Any = None) -> Any:
    """The widest angle against the lowest voltage, a mark for each contingency."""
    [ax] = style.axes(ax)
    measured = [r for r in study.results if r.v_min is not None]
    for k, verdict in enumerate(sorted({r.verdict for r in measured}, key="stable".__ne__)):
        points = [(r.v_min, r.angle_deg) for r in measured if r.verdict == verdict]
        ax.plot(*zip(*points, strict=True), "oxs^"[k], color=style.COLOURS[k], label=verdict)
    style.label(ax, "lowest voltage after the events (pu)", "widest rotor angle (deg)", study.case)
    style.legend(ax)
    return ax
