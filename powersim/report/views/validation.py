import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from powersim.report import style
from powersim.report.content import Block, Table, cell
from powersim.validation.findings import Check, Trial, Validation


def data(validation: Validation) -> dict[str, Any]:
    checks = [
        {
            **vars(check),
            "name": f"{trial.scheme}: {check.name}",
            "scheme": str(trial.scheme),
            "step": trial.step,
            "passed": check.passed,
        }
        for trial in validation.trials
        for check in trial.checks
    ]
    return {
        "case": validation.case,
        "passed": validation.passed,
        "checks": checks,
        "notes": validation.notes,
    }


def blocks(validation: Validation) -> Iterator[Block]:
    columns = {
        "check": "",
        "predicted": ".6g",
        "observed": ".6g",
        "error": ".1e",
        "tolerance": ".1e",
        "": "",
    }
    for trial in validation.trials:
        rows = [
            (
                c.name,
                _digits(c.predicted),
                _digits(c.observed),
                c.error,
                c.tolerance,
                "pass" if c.passed else "FAIL",
            )
            for c in trial.checks
        ]
        yield Table(f"{trial.scheme}, at {trial.step:g} s", columns, rows)
    yield from validation.notes
    checks = validation.checks
    unusual = [c for c in checks if not c.passed or re.search("sample|limiting|instead", c.method)]
    yield from dict.fromkeys(f"{c.name.capitalize()}: {c.method}." for c in unusual)
    failed = sum(not check.passed for check in checks)
    verdict = (
        f"{failed} of {len(checks)} checks FAILED" if failed else f"all {len(checks)} checks passed"
    )
    yield f"{validation.case}: {verdict}."


def frame(validation: Validation, pandas: Any) -> Any:
    return pandas.DataFrame(data(validation)["checks"])


def plot(validation: Validation, ax: Any = None) -> Any:
    """Four panels: the spectrum, a run on each side of the limit, and the first two modes."""
    spectrum, growth, *zooms = panels = style.axes(ax, 2, 2, size=(11, 8))
    _spectrum(spectrum, validation)
    _growth(growth, validation.trials)
    for k, zoom in enumerate(zooms):
        _zoom(zoom, validation.trials, k)
    return panels


def _digits(value: complex | float) -> str:
    return cell(value, ".6f" if isinstance(value, complex) and abs(value) > 0.1 else ".6g")


def _modes(trial: Trial) -> list[Check]:
    return [check for check in trial.checks if check.kind == "mode"]


def _spectrum(ax: Any, validation: Validation) -> None:
    trial = validation.trials[min(1, len(validation.trials) - 1)]
    seen = np.array([check.observed for check in _modes(trial)], dtype=complex)
    reach = 1.25 * max((abs(check.predicted) for check in _modes(trial)), default=math.inf)
    for name, s, marks in (
        ("true", validation.eigenvalues, style.EXACT),
        ("predicted", trial.deformed, style.PREDICTED),
        ("observed", seen, style.OBSERVED),
    ):
        near = s[(abs(s) < reach) & (s.imag >= 0)]
        ax.plot(near.real, near.imag, label=name, **marks)
    style.s_plane(ax, f"{validation.case}: {trial.scheme}, {trial.step:g} s")
    style.legend(ax)


def _growth(ax: Any, trials: tuple[Trial, ...]) -> None:
    for k, trial in enumerate(trials):
        for run in trial.runs:
            beyond = run.step > trial.limit
            marks = {**style.line(k), "ls": "-" if beyond else ":", "lw": 1.2}
            name = f"{run.step:.4g} s, {'above' if beyond else 'below'} the limit"
            name = name if trial.limit < math.inf else f"{run.step:.4g} s"
            ax.semilogy(run.sizes, label=name if len(trials) == 1 else None, **marks)
    limited = any(trial.limit < math.inf for trial in trials)
    title = (
        "Noise, 0.5% above (solid) and below (dotted) the limit"
        if limited
        else "Noise at large steps"
    )
    lengths = [len(run.sizes) for trial in trials for run in trial.runs if run.step > trial.limit]
    ax.set_xlim(0, 1.3 * max(lengths) if lengths else None)
    style.label(ax, "steps", "largest deviation of a state (pu or rad)", title)
    style.legend(ax)


def _zoom(ax: Any, trials: tuple[Trial, ...], index: int) -> None:
    checks = [(trial, check) for trial in trials for check in _modes(trial)[index : index + 1]]
    if not checks:
        ax.set_visible(False)
        return
    exact = complex(checks[0][1].exact or 0)
    ax.plot(exact.real, exact.imag, label="true", **style.EXACT)
    for k, (trial, check) in enumerate(checks):
        colour, predicted, observed = style.line(k)["color"], check.predicted, check.observed
        marks = {**style.PREDICTED, "color": colour}
        ax.plot(predicted.real, predicted.imag, label=f"{trial.scheme}, {trial.step:g} s", **marks)
        ax.plot(observed.real, observed.imag, **{**style.OBSERVED, "mec": colour})
    title = f"Mode {index + 1}: predicted (crosses) and observed (squares)"
    style.label(ax, "real part (1/s)", "imaginary part (rad/s)", title)
    ax.margins(0.15)
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(nbins=5)
    if index == 0:
        style.legend(ax)
