from collections.abc import Iterator
from typing import Any

import numpy as np

from powersim.pencil import Mode, Modes
from powersim.report import style
from powersim.report.content import Block, Table, cell, count

SHOWN = 15


def data(modes: Modes) -> dict[str, Any]:
    return {
        "states": len(modes.states),
        "state_names": modes.states,
        "eigenvalues": modes.eigenvalues,
        "complete": modes.complete,
        "stable": modes.stable,
        "stiffness": modes.stiffness,
        "fastest": modes.fastest,
        "slowest": modes.slowest,
        "modes": [describe(mode) for mode in _upper(modes)],
        "notes": modes.notes,
    }


def describe(mode: Mode) -> dict[str, Any]:
    return {
        "eigenvalue": mode.eigenvalue,
        "kind": mode.kind,
        "frequency_hz": mode.frequency,
        "damping": mode.damping,
        "participation": {each.state: each.share for each in mode.participants},
    }


def blocks(modes: Modes) -> Iterator[Block]:
    verdict = "stable" if modes.stable else "physically unstable"
    yield f"{count(len(modes.states), 'state')}. The system is {verdict} at this point."
    yield (
        f"The fastest eigenvalue is {cell(modes.fastest, '.5g')} and the slowest "
        f"{cell(modes.slowest, '.3g')}: a stiffness ratio of {modes.stiffness:.3g}."
    )
    yield from modes.notes
    rows = [(m.eigenvalue, m.frequency, 100 * m.damping, m.kind, shares(m)) for m in _upper(modes)]
    columns = {
        "eigenvalue (1/s)": ".4f",
        "Hz": ".3f",
        "damping (%)": ".2f",
        "kind": "",
        "participation": "",
    }
    yield Table("Modes, least damped first", columns, rows, SHOWN)


def shares(mode: Mode) -> str:
    return ", ".join(f"{each.state} {each.share:.0%}" for each in mode.participants[:2])


def plot(modes: Modes, ax: Any = None) -> Any:
    """The upper half of the spectrum, on a scale that is logarithmic to the left of -1."""
    [ax] = style.axes(ax)
    s = modes.eigenvalues[modes.eigenvalues.imag >= 0]
    ax.plot(s.real, s.imag, **{**style.EXACT, "ms": 5})
    for number, mode in enumerate(modes.least_damped(2), start=1):
        place = mode.eigenvalue.real, mode.eigenvalue.imag
        ax.annotate(f"Mode {number}", place, (6, 4), textcoords="offset points", fontsize=8)
    if np.abs(s.real).max(initial=0) > 20:
        ax.set_xscale("symlog", linthresh=1)
    style.s_plane(ax, "Eigenvalues")
    return ax


def _upper(modes: Modes) -> list[Mode]:
    """One of each pair, with the angle reference last."""
    upper = [mode for mode in modes.modes if mode.eigenvalue.imag >= 0]
    return sorted(upper, key=lambda mode: mode.kind == "reference")
