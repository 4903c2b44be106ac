"""Cases that are hard on an integrator, and the true error of a run."""

from dataclasses import replace

import numpy as np

import powersim as ps
from powersim.modeling import Exciter

FAULT = "fault bus=16 at=0.1 clear=0.2 x=0.02"
KINDS = {"gen.*.speed": 0.001, "bus.*.v": 0.01, "gen.*.p": 0.01}
_GRID = (ps.ModelRecord("InfiniteBus"),)


def exact(system, until, events, parts=40, **options):
    """RK4, with a row every 5 ms."""
    step = 0.005 / parts
    return ps.simulate(system, ps.RK4(), step, until, events, every=parts, check=False, **options)


def shared_rows(run, other):
    return np.intersect1d(run.t.round(9), other.t.round(9), return_indices=True)[1:]


def true_error(run, reference):
    rows, theirs = shared_rows(run, reference)
    assert len(rows) > 10
    return max(
        abs(run[kind][rows] - reference[kind][theirs]).max()
        / max(np.ptp(reference[kind], axis=0).max(), least)
        for kind, least in KINDS.items()
    )


def worst_column(run, reference):
    """The largest error of any column, over that column's own swing or 0.01."""
    rows, theirs = shared_rows(run, reference)
    apart = abs(run.values[rows] - reference.values[theirs]).max(axis=0)
    return (apart / np.maximum(np.ptp(reference.values, axis=0), 0.01)).max()


def converter_on_two_lines():
    line = ps.Branch(from_bus=1, to_bus=2, r=0.03, x=0.3)
    converter = ps.Generator(bus=1, p_mw=90, models=(ps.ModelRecord("GridFollowing"),))
    case = ps.Case(
        name="two lines",
        buses=(ps.Bus(id=1, kind="pv"), ps.Bus(id=2, kind="slack")),
        branches=(line, replace(line, id="2", r=0.06, x=0.6)),
        generators=(converter, ps.Generator(bus=2, models=_GRID)),
        frequency=60.0,
    )
    return ps.load(case)


def motor_on_a_line():
    case = ps.Case(
        name="motor",
        buses=(ps.Bus(id=1, kind="slack"), ps.Bus(id=2)),
        branches=(ps.Branch(from_bus=1, to_bus=2, r=0.03, x=0.3),),
        loads=(ps.Load(bus=2, p_mw=80, q_mvar=20, models=(ps.ModelRecord("InductionMotor"),)),),
        generators=(ps.Generator(bus=1, models=_GRID),),
        frequency=60.0,
    )
    return ps.load(case)


def ieee39_with_motors(**parameters):
    case, motor = ps.read_case("ieee39"), ps.ModelRecord("InductionMotor", parameters)
    return ps.load(replace(case, loads=tuple(replace(x, models=(motor,)) for x in case.loads)))


def ieee39_with_moving_bounds():
    class Moving(Exciter):
        def equations(self):
            return self.lag("field", 200 * (self.v_ref - self.v), 0.05, (-4 * self.v, 4 * self.v))

    case = ps.read_case("ieee39")
    units = [replace(g, models=(g.models[0], ps.ModelRecord("Moving"))) for g in case.generators]
    return ps.load(replace(case, generators=tuple(units), load_model="z"), models=[Moving])


def public(reference, name):
    folder = reference / "cases" / name
    return ps.load(folder / f"{name}.raw", dyr=folder / f"{name}.dyr")
