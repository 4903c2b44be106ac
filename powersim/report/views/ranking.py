from collections.abc import Iterator
from typing import Any

from powersim.report import style
from powersim.report.content import Block, Table
from powersim.report.views import advice
from powersim.studies.ranking import Ranking

_KEYS = (
    "scheme",
    "step",
    "limited_by",
    "stability_limit",
    "accuracy_limit",
    "seconds_per_step",
    "cost",
)


def data(ranking: Ranking) -> dict[str, Any]:
    default = advice.data(ranking.advice)
    rows = [dict(zip(_KEYS, row, strict=True)) for row in _rows(ranking)]
    return {**default, "ranking": rows, "notes": (*default["notes"], *ranking.notes)}


def frame(ranking: Ranking, pandas: Any) -> Any:
    return pandas.DataFrame(_rows(ranking), columns=_KEYS)


def blocks(ranking: Ranking) -> Iterator[Block]:
    yield from advice.blocks(ranking.advice)
    rows = [(*row[:-2], 1e6 * row[-2], 1e3 * row[-1]) for row in _rows(ranking)]
    columns = {"scheme": "", "step (s)": ".3g", "limited by": "", "stable to (s)": ".3g"}
    columns |= {"accurate to (s)": ".3g", "us a step": ".3g", "ms a second": ".3g"}
    error = 100 * ranking.advice.accuracy.max_error
    yield Table(f"Schemes by their cost at an error of {error:g}%", columns, rows)
    yield from ranking.notes


def plot(ranking: Ranking, ax: Any = None) -> Any:
    [ax] = style.axes(ax)
    names = [f"{each.advice.scheme}, {each.advice.step:g} s" for each in ranking.ranked]
    ax.semilogx([1e3 * each.cost for each in ranking.ranked], names, "o", color=style.BLUE)
    ax.invert_yaxis()
    style.label(ax, "computing for each second simulated (ms)")
    return ax


def _rows(ranking: Ranking) -> list[tuple[Any, ...]]:
    return [
        (
            str(r.advice.scheme),
            *(getattr(r.advice, key) for key in _KEYS[1:5]),
            r.seconds_per_step,
            r.cost,
        )
        for r in ranking.ranked
    ]
