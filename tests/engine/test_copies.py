"""Systems and runs are copied and pickled like any other value."""

import copy
import gc
import pickle
import subprocess
import sys

import numpy as np
import pytest

import powersim as ps

FAULT = ["fault bus=7 at=0.1 clear=0.15"]
OWN = """
from powersim.modeling import Governor

class Slow(Governor):
    def equations(self, slip):
        return self.lag("valve", self.p_ref - 20 * slip, 0.5)
"""
ELSEWHERE = """
import pickle, sys
import powersim as ps
system, events, run = pickle.load(sys.stdin.buffer)
again = ps.simulate(system, until=1, events=events)
assert (again.values == run.values).all() and run.linearize().states
"""


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_outlives_its_original(clone):
    system = ps.load("kundur")
    expected = ps.simulate(system, until=1, events=FAULT).values
    copied, run = clone(system), clone(ps.simulate(system, until=1, events=FAULT))
    del system
    gc.collect()
    litter = [np.full(size, -1) for size in range(1, 400) for _ in range(8)]
    np.testing.assert_array_equal(ps.simulate(copied, until=1, events=FAULT).values, expected)
    np.testing.assert_array_equal(run.values, expected)
    assert ps.modes(run).eigenvalues.size and all((each == -1).all() for each in litter)


@pytest.mark.parametrize("kind", ["built in", "own model", "own DAE"])
def test_a_pickle_runs_in_another_process(kind, tmp_path):
    system, events = ps.load("kundur"), FAULT
    if kind == "own model":
        (tmp_path / "own.py").write_text(OWN)
        (tmp_path / "own.dyr").write_text("1 'Slow' 1 /\n")
        system = ps.load("kundur", dyr=tmp_path / "own.dyr", models=tmp_path / "own.py")
        (tmp_path / "own.py").unlink()
    if kind == "own DAE":
        system, events = ps.define(lambda x, y: [-x[0]], x={"x": 1.0}), []
    packed = pickle.dumps((system, events, ps.simulate(system, until=1, events=events)))
    done = subprocess.run([sys.executable, "-c", ELSEWHERE], input=packed, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
