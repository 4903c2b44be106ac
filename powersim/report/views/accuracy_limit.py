import math
from collections.abc import Iterator
from typing import Any

from powersim.pencil import AccuracyLimit
from powersim.report.content import Block, Table, cell
from powersim.report.views.modes import describe, shares


def data(found: AccuracyLimit) -> dict[str, Any]:
    pairs = zip(found.modes, found.limits, strict=True)
    return {
        "scheme": str(found.scheme),
        "limit": found.limit,
        "max_error": found.max_error,
        "modes": [{**describe(mode), "limit": limit} for mode, limit in pairs],
        "notes": found.notes,
    }


def blocks(found: AccuracyLimit) -> Iterator[Block]:
    yield f"{found.scheme}: {sentence(found)}"
    yield table(found)
    yield from found.notes


def sentence(found: AccuracyLimit) -> str:
    if found.mode is None or found.limit == math.inf:
        return "Accuracy sets no limit on the step."
    return (
        f"The chosen modes stay within {100 * found.max_error:g}% up to {found.limit:.4g} s, a "
        f"limit set by the mode {cell(found.mode.eigenvalue, '.4f')}."
    )


def table(found: AccuracyLimit) -> Table:
    pairs = zip(found.modes, found.limits, strict=True)
    rows = [(m.eigenvalue, m.frequency, 100 * m.damping, limit, shares(m)) for m, limit in pairs]
    columns = {
        "mode (1/s)": ".4f",
        "Hz": ".3f",
        "damping (%)": ".2f",
        "limit (s)": ".4g",
        "participation": "",
    }
    return Table("", columns, rows)
