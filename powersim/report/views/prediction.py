from collections.abc import Iterator
from typing import Any

import numpy as np

from powersim.pencil import Prediction
from powersim.report import style
from powersim.report.content import Block, Table
from powersim.report.views.modes import SHOWN

_FIELDS = (
    "exact", "deformed", "z", "error", "damping_error", "participation_error", "method_error",
    "interface_error", "notes",
)  # fmt: skip


def data(prediction: Prediction) -> dict[str, Any]:
    verdicts = ("step", "stable", "physically_stable", "numerically_stable", "spectral_radius")
    return {
        "scheme": str(prediction.scheme),
        **{name: getattr(prediction, name) for name in verdicts},
        "modes": [{name: getattr(mode, name) for name in _FIELDS} for mode in prediction.modes],
        "notes": prediction.notes,
    }


def blocks(prediction: Prediction) -> Iterator[Block]:
    yield (
        f"{prediction.scheme}, step {prediction.step:g} s: {verdict(prediction)}. The spectral "
        f"radius is {prediction.spectral_radius:.6g}."
    )
    rows = [
        (m.exact, m.deformed, *(100 * getattr(m, name) for name in _FIELDS[3:-1]))
        for m in prediction.modes
    ]
    errors = ("error", "damping", "participation", "method's", "interface's")
    columns = {"true (1/s)": ".4f", "deformed (1/s)": ".4f", **dict.fromkeys(errors, ".3g")}
    yield Table("Modes, least damped first, and their errors in %", columns, rows, SHOWN)
    yield from prediction.notes


def verdict(prediction: Prediction) -> str:
    if prediction.physically_stable:
        return "stable" if prediction.stable else "numerically unstable"
    if not prediction.numerically_stable:
        return "physically unstable, and numerically unstable too"
    return "physically unstable" + (", which this step hides" if prediction.stable else "")


def plot(prediction: Prediction, ax: Any = None) -> Any:
    """The slow modes in the s-plane, and beside them, unless `ax` is one, every root z."""
    panels = style.axes(ax, columns=1 if hasattr(ax, "plot") else 2, size=(11, 4.6))
    plot_s_plane(panels[0], prediction)
    if len(panels) == 1:
        return panels[0]
    circle, roots = np.exp(2j * np.pi * np.linspace(0, 1, 361)), prediction.roots
    panels[1].plot(circle.real, circle.imag, color=style.GREY, lw=0.8)
    panels[1].plot(roots.real, roots.imag, **style.PREDICTED)
    panels[1].set_aspect("equal", adjustable="datalim")
    title = f"Roots z: {verdict(prediction)}, spectral radius {prediction.spectral_radius:.4g}"
    style.label(panels[1], "real part of z", "imaginary part of z", title)
    return panels


def plot_s_plane(ax: Any, prediction: Prediction) -> None:
    pairs = np.array([(m.exact, m.deformed) for m in prediction.modes], complex).reshape(-1, 2)
    swinging = abs(pairs[pairs[:, 0].imag > 0, 0][:5])
    exact, deformed = pairs[abs(pairs[:, 0]) <= 1.3 * max(swinging, default=np.inf)].T
    ax.plot([exact.real, deformed.real], [exact.imag, deformed.imag], color=style.GREY, lw=0.6)
    ax.plot(exact.real, exact.imag, label="true", **style.EXACT)
    ax.plot(deformed.real, deformed.imag, label="deformed", **style.PREDICTED)
    style.s_plane(ax, f"{prediction.scheme}, step {prediction.step:g} s")
    style.legend(ax)
