import math
from collections.abc import Iterator
from typing import Any

from powersim.pencil import Advice
from powersim.report import style
from powersim.report.content import Block
from powersim.report.views import accuracy_limit, stability_limit


def data(advice: Advice) -> dict[str, Any]:
    figures = ("step", "limited_by", "stability_limit", "accuracy_limit", "convergence_limit")
    return {
        "scheme": str(advice.scheme),
        **{name: getattr(advice, name) for name in figures},
        "stability": stability_limit.data(advice.stability),
        "accuracy": accuracy_limit.data(advice.accuracy),
        "notes": advice.notes,
    }


def blocks(advice: Advice) -> Iterator[Block]:
    yield from sentences(advice)
    yield accuracy_limit.table(advice.accuracy)
    yield from advice.notes


def sentences(advice: Advice) -> Iterator[str]:
    limited = f"take a step of {advice.step:g} s, which {advice.limited_by} limits"
    yield f"{advice.scheme}: {limited if advice.step < math.inf else 'take any step'}."
    yield from stability_limit.sentences(advice.stability)
    yield accuracy_limit.sentence(advice.accuracy)


def plot(advice: Advice, ax: Any = None) -> Any:
    """The steps that each requirement allows."""
    [ax] = style.axes(ax, size=(7, 2.6))
    limits = {f"accuracy of mode {k}": each for k, each in enumerate(advice.accuracy.limits, 1)}
    limits |= {"stability": advice.stability_limit, "convergence": advice.convergence_limit}
    finite = {name: limit for name, limit in limits.items() if limit < math.inf}
    ax.bar_label(ax.barh(list(finite), list(finite.values()), color=style.BLUE), fmt=" %.3g")
    ax.margins(x=0.15)
    ax.axvline(advice.step, color=style.VERMILION, label=f"advised, {advice.step:g} s")
    style.label(ax, "longest step (s)", "", str(advice.scheme))
    style.legend(ax, outside=True)
    return ax
