import numpy as np
import pytest

import powersim as ps
from powersim.case.events import parse_event
from tests.runs import cases


@pytest.mark.parametrize("step", [1 / 120, 0.007, 0.01])
@pytest.mark.parametrize("scheme", [ps.Heun(), ps.Adams(2), ps.DIRK()], ids=str)
def test_an_event_lands_on_its_time_with_one_row_of_the_values_after_it(ieee39, scheme, step):
    run = ps.simulate(ieee39, scheme, step, 1.5, ["fault bus=16 at=1 clear=1.1037"])
    [on], [off] = np.flatnonzero(run.t == 1), np.flatnonzero(run.t == 1.1037)
    v = run["bus.16.v"]
    assert v[on - 1] > 1 and v[on:off].max() < 1e-6 and v[off] > 0.8
    assert run["gen.30.1.speed"][on] == pytest.approx(1, abs=1e-12)
    assert (
        run.t[-1] == 1.5 and 1e-5 < np.diff(run.t).min() <= np.diff(run.t).max() < step * 1.000001
    )


def test_a_run_never_alters_the_system(ieee39):
    before = ps.simulate(ieee39, until=0.5).values
    ps.simulate(
        ieee39, until=1, events=["trip-gen bus=30 at=0.1", "set name=gen.31.1.H value=9 at=0"]
    )
    np.testing.assert_array_equal(ps.simulate(ieee39, until=0.5).values, before)


def test_a_solid_fault_accelerates_a_machine_as_by_hand():
    system = ps.load(ps.networks.build("smib", D=0))
    run = ps.simulate(system, ps.Heun(), 0.01, 0.2, ["fault bus=1 at=0 clear=0.2"])
    swing = 2 * np.pi * 60 * 0.8 / (4 * 3.5) * run.t**2
    np.testing.assert_allclose(run["gen.1.1.delta"] - system["gen.1.1.delta"], swing, atol=1e-6)


def test_a_line_that_opens_and_closes_brings_the_start_back(smib):
    events = ["trip-line from=2 to=1 id=2 at=1", "close-line from=1 to=2 id=2 at=100"]
    delta = ps.simulate(smib, ps.DIRK(), 0.02, 200, events)["gen.1.1.delta"]
    assert np.sin(delta[4999]) / np.sin(delta[0]) == pytest.approx(0.7 / 0.5, rel=1e-4)
    assert delta[-1] == pytest.approx(delta[0], abs=1e-5)


def test_the_log_has_the_values_before_and_after(ieee39):
    events = [
        "load-step bus=4 p=100 at=1",
        "set name=gen.30.1.avr.v_ref by=0.02 at=2",
        "trip-gen bus=32 at=3",
    ]
    run = ps.simulate(ieee39, until=4, events=events)
    load, reference, trip = run.events
    assert load.changes[0] == ("load.4.1.p0", 5.0, 6.0)
    assert reference.changes[0].after - reference.changes[0].before == pytest.approx(0.02)
    assert trip.changes[-1].name == "bus.32.v" and trip.changes[-1].after != trip.changes[-1].before
    assert run["load.4.1.p"][-1] == pytest.approx(6.0)
    assert run["gen.32.1.p"][-1] == 0 and run["gen.30.1.speed"][-1] < 0.999


def test_an_island_with_no_machine_goes_dead_and_one_with_a_machine_runs_on(ieee39):
    events = [
        "trip-line from=12 to=11 at=1",
        "trip-line from=12 to=13 at=1",
        "trip-line from=16 to=19 at=2",
    ]
    run = ps.simulate(ieee39, until=5, events=events)
    assert run.completed and run["bus.12.v"][-1] < 1e-9
    assert ("dead buses", 0, 1) in run.events[1].changes and ("islands", 1, 2) in run.events[
        2
    ].changes
    assert run["gen.33.1.speed"][-1] > 1.01 > 1 > run["gen.39.1.speed"][-1]


@pytest.mark.parametrize("scheme", [ps.Heun(interface="extrapolate"), ps.Trapezoidal()], ids=str)
def test_the_network_survives_a_solid_fault_at_every_bus(ieee39, scheme):
    for contingency in ps.all_faults(ieee39.case):
        run = ps.simulate(
            ieee39, scheme, 0.01, 0.6, contingency.events, record="bus.*.v", check=False
        )
        assert run.completed and run.values[-1].min() > 0.6, contingency.name


@pytest.mark.parametrize(
    "scheme", [ps.Heun(), ps.Adams(2, 0), ps.Trapezoidal(), ps.BDF2()], ids=str
)
def test_a_limit_that_moves_with_the_voltage_holds_its_state(scheme):
    system = cases.ieee39_with_moving_bounds()
    run = ps.simulate(system, scheme, 0.002, 1, ["fault bus=16 at=0.1 clear=0.25 x=0.01"])
    ceiling = run["gen.35.1.efd"] / (4 * run["bus.35.v"])
    assert run.completed and ceiling.max() < 1 + 1e-6 and (ceiling > 0.999).sum() > 30


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ("falt bus=1 at=1", "Did you mean fault"),
        ("fault at=1", "needs bus"),
        ("fault bus=1.5 at=1", "whole number"),
        ("fault bus=160 at=1", "no bus 160. Did you mean 16"),
        ("fault bus=1 at=1 clear=0.1", "not a duration"),
        ("fault bus=1 at=nan", "not a number"),
        ("trip-line from=3 to=5 at=1", "Bus 3 has branches to 2, 4, 18"),
        ("close-line from=3 to=4 at=1", "already closed"),
        ("trip-gen bus=3 at=1", "no generator"),
        ("set name=gen.30.1.avr.vref value=1 at=1", "Did you mean gen.30.1.avr.v_ref"),
        ("set name=gen.30.1.avr.Tr value=0 at=1", "change the structure"),
        ("set name=gen.30.1.H value=-1 at=1", "must be above 0"),
    ],
)
def test_a_bad_event_is_refused_before_the_run(ieee39, event, cause):
    with pytest.raises(ps.InputError, match=cause):
        ps.simulate(ieee39, events=[event])


def test_an_event_after_the_end_is_not_dropped_in_silence(smib):
    with pytest.warns(ps.PowersimWarning, match="ends at 1 s, before"):
        ps.simulate(smib, until=1, events=["fault bus=1 at=2"])


def test_an_event_reads_back_from_its_text():
    for event in (
        ps.Fault(bus=3, at=1 / 3, clear=2, x=0.02),
        ps.TripLine(from_bus=1, to_bus=2, id="A B", at=0),
    ):
        assert parse_event(str(event)) == event
