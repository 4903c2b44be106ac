"""Cases of 1,000 to 10,000 buses: analysis, real time, and growth with size."""

import json
import time
from dataclasses import replace

import numpy as np

import powersim as ps
from benchmarks.harness import CASES, POWERSIM, best_run, fault, files, process, show
from benchmarks.parallel import on_two_threads


def irish() -> None:
    system, scheme = ps.load("ireland-synthetic"), ps.Heun(interface="extrapolate")
    steps = np.geomspace(1e-5, 1e-2, 50)
    began = time.perf_counter()
    ps.track(system, scheme, steps, modes=5)
    tracking = time.perf_counter() - began
    for step in steps[::10]:
        np.linalg.eigvals(ps.step_matrix(system, scheme, step))
    dense = 10 * (time.perf_counter() - began - tracking)
    show("ireland-synthetic: finding five modes and tracking them over 50 steps", tracking, "s")
    show("  times faster than 50 dense spectra (5 timed)", dense / tracking, least=10)
    for line, seconds in (
        ("advise", 15),
        ("advise --interface extrapolate", 15),
        ("validate", 120),
    ):
        _command(f"{line} ireland-synthetic".split(), line, "ireland-synthetic", seconds, 1024)


def main() -> None:
    raw, dyr = files("activsg2000")
    event = fault(ps.load(raw, dyr=dyr))
    arguments = ["run", raw, "--dyr", dyr, "--event", event, "--out", "run.npz", "--json"]
    summary = json.loads(_command(arguments, "run, 10 s, all to a file,", "activsg2000", 10, 600))
    show(
        f"  its time loop, at a median step of {summary['step']:.2g} s", summary["seconds"], "s", 10
    )
    largest = [CASES / "activsg10k/activsg10k.m", "--typical-dynamics"]
    _command(["advise", *largest], "advise", "activsg10k", 120, 2048)

    raw, dyr = files("activsg500")
    speedup = on_two_threads(ps.load(raw, dyr=dyr))
    show("activsg500: screening on two threads, times one", speedup, least=1.7)

    # Copies of one grid, so that size is all that changes.
    small, large = (_cost(_tiled(ps.read_case(raw, dyr=dyr), copies)) for copies in (2, 20))
    for what, few, many in zip(("set-up", "a step"), small, large, strict=True):
        show(f"activsg500 tiled to 1,000 buses: {what}", 1e3 * few, "ms")
        show("  to 10,000 buses: times that", many / few, most=15)
    setup, step = _cost(ps.read_case(largest[0], typical_dynamics=True))
    show("activsg10k with typical dynamics: set-up", setup, "s")
    show("  a step", 1e3 * step, "ms")


def _command(
    arguments: list[object], what: str, name: str, seconds: float, megabytes: float
) -> str:
    measured = process([*POWERSIM, *arguments])
    show(f"powersim {what} {name}", measured.seconds, "s", seconds)
    show("  its memory", measured.megabytes, "MB", megabytes)
    return measured.output


def _cost(case: ps.Case) -> tuple[float, float]:
    """Seconds from the data to the first step, and for a step of Heun's method."""
    setups = []
    for _ in range(3):
        began = time.perf_counter()
        system = ps.load(case)
        ps.simulate(system, ps.Heun(), 0.005, 0.005, check=False)
        setups.append(time.perf_counter() - began)
    # The first runs also pay for touching new memory, which is dear on a virtual machine.
    run = best_run(7, system, ps.Heun(), 0.005, 3, [fault(system)])
    return min(setups), run.seconds / run.steps


def _tiled(case: ps.Case, copies: int) -> ps.Case:
    """Each copy is tied to the next by three lines between like buses, which carry no power."""
    width = max(bus.id for bus in case.buses)
    ties = sorted(case.buses, key=lambda bus: -bus.base_kv)[:3]

    def repeated(items: tuple, *fields: str) -> tuple:
        return tuple(
            replace(item, **{f: getattr(item, f) and getattr(item, f) + k * width for f in fields})
            for k in range(copies)
            for item in items
        )

    links = repeated(
        tuple(ps.Branch(from_bus=b.id, to_bus=b.id + width, x=0.02) for b in ties),
        "from_bus",
        "to_bus",
    )
    return replace(
        case,
        buses=repeated(case.buses, "id"),
        branches=repeated(case.branches, "from_bus", "to_bus") + links[: -len(ties)],
        shunts=repeated(case.shunts, "bus"),
        loads=repeated(case.loads, "bus"),
        generators=repeated(case.generators, "bus", "regulated_bus"),
    )
