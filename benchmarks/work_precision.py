"""Draws the manual's work-precision diagram: `python -m benchmarks.work_precision FILE.png`."""

import sys
from statistics import median

import powersim as ps
from benchmarks.accuracy import KINDS, reference, true_error
from powersim.report import style

OPTIONS = {"until": 10, "events": ["fault bus=16 at=1 clear=1.1"], "record": list(KINDS)}
SCHEMES = {
    "chosen by powersim": (None, 7),
    "Dormand-Prince": (ps.DormandPrince(), 7),
    "ESDIRK": (ps.ESDIRK(), 7),
    "RK4": (ps.RK4(), 7),
    "Adams 4": (ps.Adams(4), 7),
    "Heun": (ps.Heun(), 6),
    "trapezoidal": (ps.Trapezoidal(), 6),
}
"""With the number of accuracies, from 0.1 down by tens."""


def main(path: str) -> None:
    system = ps.load("ieee39")
    exact = reference(system, 2000, **OPTIONS)

    def point(scheme: ps.Scheme | None, **how: float) -> tuple[float, float]:
        runs = [ps.simulate(system, scheme, check=False, **how, **OPTIONS) for _ in range(7)]
        return true_error(runs[0], exact), median(run.seconds for run in runs)

    [ax] = style.axes(size=(8, 4.6))
    for k, (name, (scheme, count)) in enumerate(SCHEMES.items()):
        points = [point(scheme, accuracy=10.0**-n) for n in range(1, count + 1)]
        ax.loglog(*zip(*points, strict=True), marker="o", ms=4, label=name, **style.line(k))
    for marker, name, scheme in (("s", "Heun", ps.Heun()), ("^", "RK4", ps.RK4())):
        points = [point(scheme, step=0.005 / parts) for parts in (1, 2, 4, 8, 16, 32)]
        marks = {"marker": marker, "ms": 4, "ls": ":", "color": style.GREY}
        ax.loglog(*zip(*points, strict=True), label=f"{name}, fixed step", **marks)
    title = "ieee39: 10 s with a solid fault at bus 16"
    style.label(ax, "true error, as a share of the swing", "time loop (s)", title)
    style.legend(ax, outside=True)
    style.save(ax, path)


if __name__ == "__main__":
    main(sys.argv[1])
