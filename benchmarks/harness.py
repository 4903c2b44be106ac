"""What the benchmarks share: the cases, timing a whole process, and printing against a target."""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import powersim as ps

POWERSIM = (sys.executable, "-m", "powersim")
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
CASES = Path(os.environ.get("POWERSIM_REFERENCE_DATA", "../shared")).resolve() / "cases"
_AS_INSTALLED = {"PYTHONDONTWRITEBYTECODE": ""}
"""An installed package has its bytecode."""

missed: list[str] = []
warnings.simplefilter("ignore", ps.PowersimWarning)


class Process(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def process(command: Sequence[object], repeats: int = 1, **environment: str) -> Process:
    """The quickest of some runs of a command, in an empty folder, with its peak memory."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
            child = subprocess.Popen(
                [sys.executable, "-c", _MEASURE, *map(str, command)],
                cwd=folder,
                env=os.environ | _AS_INSTALLED | environment,
                stdout=output,
                stderr=subprocess.PIPE,
                text=True,
            )
            *errors, measured = child.communicate()[1].splitlines()
            if child.returncode:
                raise RuntimeError(f"{command} failed: {errors}")
            output.seek(0)
            seconds, kilobytes = map(float, measured.split())
            runs.append(Process(seconds, kilobytes / 1024, output.read()))
    return min(runs)


_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
peak /= 1024 if sys.platform == "darwin" else 1
print(time.perf_counter() - began, peak, file=sys.stderr)
sys.exit(status)
"""
"""A small go-between, since a child's peak memory starts from that of its parent."""


def show(what: str, value: float, unit: str = "", most: float = 0, least: float = 0) -> None:
    target = f"at most {most:g}" if most else f"at least {least:g}" if least else ""
    short = bool(most and not value <= most) or bool(least and not value >= least)
    if short:
        missed.append(what)
    print(f"{what:68} {value:9.3g} {unit:6} {target}{'  MISSED' * short}", flush=True)


def files(name: str) -> tuple[Path, Path]:
    """A reference case's RAW and DYR files."""
    return next((CASES / name).glob("*.raw")), next((CASES / name).glob("*.dyr"))


def fault(system: ps.System) -> ps.Fault:
    """100 ms through 0.05 pu, at the bus of the largest load."""
    bus = max(system.case.loads, key=lambda load: load.p_mw * load.in_service).bus
    return ps.Fault(bus=bus, at=1, clear=1.1, x=0.05)


def best_run(repeats: int, *arguments: Any, **options: Any) -> ps.Run:
    """The quickest of some simulations, which must be stable and complete."""
    best = None
    for _ in range(repeats):
        run = ps.simulate(*arguments, **options, check=best is None)
        if not run.completed or any("unstable" in caution for caution in run.cautions):
            raise RuntimeError(run.message or run.cautions)
        best = run if best is None or run.seconds < best.seconds else best
    assert best is not None
    return best
