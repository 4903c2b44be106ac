"""Ctrl-C and SIGTERM in a long run keep its file, and name the last time in it."""

import re
import signal
import subprocess
import sys
import time

import pytest

import powersim as ps

COMMAND = ["-m", "powersim", "run", "ieee39", "--until", "5000", "--out", "run.csv"]
PROGRAM = ["-c", "import powersim as ps; ps.simulate(ps.load('ieee39'), until=5000, out='run.csv')"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no such signals")
@pytest.mark.parametrize(
    ("arguments", "number", "status"),
    [
        (COMMAND, signal.SIGINT, 130),
        (COMMAND, signal.SIGTERM, 143),
        ([*COMMAND, "--step", "0.005"], signal.SIGINT, 130),
        (PROGRAM, signal.SIGTERM, -signal.SIGTERM),
    ],
    ids=["Ctrl-C", "SIGTERM", "Ctrl-C at a fixed step", "SIGTERM in a program"],
)
def test_the_file_is_kept(tmp_path, arguments, number, status):
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(
            p.stat().st_size > 1e6 for p in tmp_path.iterdir()
        ):
            time.sleep(0.02)
        process.send_signal(number)
        errors = process.communicate()[1]
    assert process.returncode == status and [p.name for p in tmp_path.iterdir()] == ["run.csv"]
    [named] = re.findall(r"run.csv holds the run up to t = (\S+) s", errors)
    assert 0 < float(named) == ps.read_run(tmp_path / "run.csv").t[-1] < 5000
