"""Every kind of scheme, for the tests that must hold for all."""

import powersim as ps

INTERFACES = (
    {"interface": "stage"},
    {"interface": "perfect"},
    {"interface": "extrapolate"},
    {"interface": "extrapolate", "hold": "voltages"},
)
IMPLICIT = (ps.Trapezoidal, ps.BackwardEuler, ps.Theta, ps.BDF2, ps.DIRK)
OWN = (
    ps.RungeKutta(a=[[0], [2 / 3]], b=[1 / 4, 3 / 4], interface="perfect"),
    ps.RungeKutta(a=[[1 / 2]], b=[1]),
    ps.LinearMultistep(alpha=[18 / 11, -9 / 11, 2 / 11], beta=[6 / 11]),
    ps.PredictorCorrector(
        predictor=[3 / 2, -1 / 2], corrector=[1 / 2, 1 / 2], interface="extrapolate"
    ),
)
SCHEMES = (
    ps.Euler(),
    *(ps.Heun(r, **each) for r in (1, 2, 3) for each in INTERFACES),
    *(ps.Adams(k, 0) for k in (2, 3, 4)),
    *(ps.Adams(k, r, **each) for k, r in ((2, 1), (2, 2), (3, 1), (4, 1)) for each in INTERFACES),
    *(ps.RK4(**each) for each in INTERFACES),
    *(kind(newton=newton) for kind in IMPLICIT for newton in ("dishonest", "honest")),
    ps.DormandPrince(),
    ps.DormandPrince(interface="extrapolate"),
    ps.ESDIRK(),
    *OWN,
)
