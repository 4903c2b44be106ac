import numpy as np
import pytest

import powersim as ps
from powersim.schemes.methods import CashKarp
from tests.schemes.every import SCHEMES

Q = np.array([-0.3, -1.5 + 0.7j, 0.2j, -4.0])


@pytest.mark.parametrize(
    ("scheme", "order"),
    [
        (ps.Euler(), 1),
        (ps.Heun(), 2),
        (ps.Heun(5, interface="perfect"), 2),
        (ps.Heun(interface="extrapolate"), 1),
        (ps.Adams(3, 0), 3),
        (ps.Adams(4, 1, interface="perfect"), 5),
        (ps.RK4(), 4),
        (ps.RK4(interface="perfect"), 2),
        (ps.Theta(), 1),
        (ps.BDF2(), 2),
        (ps.DIRK(), 2),
        # Of third order on x' = s x alone.
        (ps.RungeKutta([[0], [1 / 3], [0, 1 / 2]], [0, 0, 1]), 2),
    ],
    ids=str,
)
def test_order(scheme, order):
    assert scheme.order == order


@pytest.mark.parametrize(
    ("scheme", "z"),
    [
        (ps.Euler(), 1 + Q),
        (ps.Heun(2), 1 + Q + Q**2 / 2 + Q**3 / 4),
        (ps.RK4(), 1 + Q + Q**2 / 2 + Q**3 / 6 + Q**4 / 24),
        (ps.Trapezoidal(), (1 + Q / 2) / (1 - Q / 2)),
        (ps.BackwardEuler(), 1 / (1 - Q)),
    ],
    ids=lambda value: str(value)[:20],
)
def test_growth_has_its_closed_form(scheme, z):
    np.testing.assert_allclose(scheme.growth(Q), z, rtol=1e-13)


@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
def test_growth_is_what_the_engine_does_to_the_test_equation(scheme):
    system = ps.define(lambda x, y: [-x[0]], x={"x": 1.0})
    x = ps.simulate(system, scheme, 0.1, 5, tolerance=1e-15)["x"]
    assert x[-1] / x[-2] == pytest.approx(scheme.growth(-0.1), rel=1e-9)


def test_a_scheme_writes_itself_out():
    assert ps.Heun(interface="extrapolate").equations.splitlines() == [
        "xi0    = x(n) + h [f(x(n), y(n))]",
        "x(n+1) = x(n) + h [1/2 f(x(n), y(n)) + 1/2 f(xi0, y(n))]",
        "0      = g(x(n+1), y(n+1))",
    ]
    assert ps.Trapezoidal().growth_function == "z = (1 + 1/2 q) / (1 - 1/2 q)"
    assert ps.Adams(2, 0).growth_function == "z^2 = (1 + 3/2 q) z + (-1/2 q)"
    assert "Order 1 on a DAE" in ps.RK4(interface="extrapolate").describe()


def test_the_region_says_where_the_test_equation_misleads(smib):
    assert "misleads" in ps.Heun(interface="extrapolate").plot(smib, 0.02).get_title(loc="left")
    assert "misleads" not in ps.Heun().plot(smib, 0.02).get_title(loc="left")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ps.Heun(interface="extrapolat"), "Did you mean extrapolate"),
        (lambda: ps.Heun(-1), "correctors is -1"),
        (lambda: ps.Adams(5), "history is 5"),
        (lambda: ps.Trapezoidal(interface="perfect"), "no interface"),
        (lambda: ps.Heun(hold="voltages"), "needs the interface"),
        (lambda: ps.Heun(at_event="mean"), "Adams-Bashforth 2"),
        (lambda: ps.RungeKutta([[0], [1]], [0.5, 0.4]), "not consistent"),
        (lambda: ps.RungeKutta([[0, 1], [1, 0]], [0.5, 0.5]), "above its diagonal"),
    ],
)
def test_a_bad_scheme_is_refused(make, cause):
    with pytest.raises(ps.InputError, match=cause):
        make()


@pytest.mark.parametrize(
    ("pair", "order"), [(ps.DormandPrince(), 5), (CashKarp(), 5), (ps.ESDIRK(), 4)], ids=str
)
def test_a_pair_has_its_two_orders(pair, order):
    tableau = pair.tableau
    rows = np.hstack([tableau.f, tableau.a])
    lower = ps.RungeKutta([[0], *rows.tolist()], (rows[-1] - tableau.error).tolist())
    assert (pair.order, lower.order) == (order, order - 1)


def test_the_pair_that_checks_errs_the_other_way():
    q = 0.3 * np.exp(1j * np.pi * np.linspace(0.5, 1, 10))
    run, check = (each.growth(q) - np.exp(q) for each in (ps.DormandPrince(), CashKarp()))
    assert (abs(run - check) > abs(run)).all()
