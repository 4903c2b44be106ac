"""The bound that keeps a long step from hiding a mode that grows.

Error control sees only what moves. A mode that grows from a faint start is far below the tolerance
for a long time, and a long L-stable step damps it all the while, so that it never erupts.

So by default a step must be short enough to let any mode grow, up to the nominal frequency, beyond
which phasor models mean nothing. Once the Jacobian has stopped changing, the pencil is asked which
modes are growing or nearly so, and the step is bounded for those alone. That evidence lapses at an
event, or when the Jacobian has moved.
"""

import math
import time
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from powersim import pencil
from powersim.common.arrays import Complexes, Floats
from powersim.dae.assembly import Phase
from powersim.dae.point import Point
from powersim.engine.choice import COST_RATIO
from powersim.errors import InputError, SolutionError
from powersim.runs.request import Request
from powersim.schemes import Scheme, Tableau

GROWTH = 0.02
"""Any mode that grows by this share of its frequency or more keeps half of its growth."""
WEAK = 0.01
"""A mode with less damping than this may be growing at a point nearby."""
NEARBY = 0.02
"""The share by which a row of the Jacobian may change before the evidence lapses."""
ROUGHER = 1.35
"""How much longer the steps of a check may be, which triples the error of an implicit one."""
_UNPROVEN = 0.05
"""In time units. Without evidence no step is longer, so that none distorts a faint swing."""
_Q = np.geomspace(1e-4, 50, 400)
"""The values of |h s| at which a scheme is tried."""

_reaches: WeakKeyDictionary[Tableau, float] = WeakKeyDictionary()


class Guard:
    """The engine's `Bound` for one run. It is wider for a `rough` one, which checks another."""

    def __init__(
        self, request: Request, schemes: Sequence[Scheme], accuracy: float, rough: bool = False
    ) -> None:
        system = self._system = request.system
        self._until, self._unit = request.until, request.unit
        self._schemes, self._accuracy, self._rough = schemes, accuracy, rough
        self.seconds = 0.0
        self._fastest = 2 * math.pi * system.case.frequency if system.case.buses else 0.0
        """The highest frequency, in rad/s, that is guarded without evidence."""
        self._step = self._unit
        self._anchor: Floats | None = None
        self._since = 0.0
        """The Jacobian that later ones are compared with, and its time."""
        self._reviewed = self._distance = 0.0
        """The time of the last review, and how far the Jacobian had moved by then."""
        self._steps_to_review, self._time_to_move = 1, math.inf
        self.forget()
        # A system that starts at rest need not show first that it stays so.
        self._wait = 0.0 if system.initial_residual < 1e-8 else self._unit

    def forget(self) -> None:
        self._anchor, self._proven, self._wait = None, False, self._unit
        self._weak: Complexes = np.zeros(0, complex)
        self._for_modes: dict[int, float] = {}

    def longest(self, scheme: Scheme) -> float:
        if id(scheme) not in self._for_modes:
            self._for_modes[id(scheme)] = self._longest_for_modes(scheme)
        general = (
            min(self._time_to_move, self._until / 20) if self._proven else self._unproven(scheme)
        )
        return min(self._for_modes[id(scheme)], general) * (ROUGHER if self._rough else 1)

    def patience(self, scheme: Scheme) -> int | None:
        relied_on = scheme.tableau.implicit or self._step > self._unproven(scheme) / 2
        return self._steps_to_review if self._proven and relied_on else None

    def review(self, point: Point, scheme: Scheme, h: float, stop: float) -> None:
        t = float(point.z[point.dae.time])
        self._step = h
        if not self._proven and not self._would_pay(point, scheme, stop - t):
            self._anchor = None
            return
        jacobian = _entries(point)
        distance = math.inf if self._anchor is None else _distance(point, self._anchor, jacobian)
        if self._proven and distance <= NEARBY:
            self._plan(t, distance)
            return
        if self._proven:
            # Evidence that has paid for itself is renewed at once, as in a slow drift.
            paid = self._would_pay(point, scheme, t - self._since)
            self._proven, self._wait = False, 0.0 if paid else 2 * max(self._wait, self._unit)
        if distance > NEARBY / 2:
            self._anchor, self._since = jacobian, t
        if t - self._since >= self._wait and self._would_pay(point, scheme, stop - t):
            self._anchor, self._since, self._reviewed, self._distance = jacobian, t, t, 0.0
            self._steps_to_review, self._time_to_move = 2, math.inf
            self._consult(point)

    def _plan(self, t: float, distance: float) -> None:
        """Look again before the Jacobian can have moved far, at the rate that it has just done."""
        rate = abs(distance - self._distance) / (t - self._reviewed) if t > self._reviewed else 0.0
        self._reviewed, self._distance = t, distance
        self._time_to_move = max(NEARBY / 2 / rate, _UNPROVEN * self._unit) if rate else math.inf
        steps = min(self._time_to_move / self._step, 2 * self._steps_to_review, 16)
        self._steps_to_review = max(1, int(steps))

    def _consult(self, point: Point) -> None:
        began = time.perf_counter()
        try:
            linear = point.copy().linearize()
            self._weak = pencil.weakly_damped(linear, WEAK) if linear.states else self._weak[:0]
            self._proven, self._for_modes = True, {}
            if not self._system.case.buses:
                self._fastest = max(self._fastest, abs(self._weak).max(initial=0))
        except (InputError, SolutionError):  # a singular point, or no verdict: the bound stays
            self._wait = 4 * max(self._wait, self._unit)
        self.seconds += time.perf_counter() - began

    def _would_pay(self, point: Point, scheme: Scheme, duration: float) -> bool:
        """Whether so long at bounded steps costs more than the pencil, in rough microseconds."""
        nx, rates = point.dae.nx, []
        for each in self._schemes:
            stages = each.tableau.stages * (COST_RATIO if each.tableau.implicit else 1)
            if each is scheme:
                rates.append(stages / min(self._step, self._unproven(each)))
            elif each.tableau.implicit:  # which the run would turn to, if the case is stiff
                rates.append(stages / self._unproven(each))
        stepping = duration * min(rates) * (1 + 0.008 * point.dae.n)
        return stepping > 8000 + 500 * nx * min(1, nx / 700) ** 2

    def _unproven(self, scheme: Scheme) -> float:
        if self._reach(scheme) < math.inf and not self._fastest:
            self._fastest = max(1 / (_UNPROVEN * self._unit), self._fastest_at_start())
        return min(_UNPROVEN * self._unit, self._reach(scheme) / (self._fastest or 1))

    def _reach(self, scheme: Scheme) -> float:
        # Should a check damp what the run itself does not, the two disagree, and that is reported.
        return math.inf if self._rough and not scheme.tableau.implicit else reach(scheme)

    def _fastest_at_start(self) -> float:
        """A DAE of one's own has no nominal frequency, so its fastest oscillation stands in."""
        try:
            if not self._system.linearize().states:
                return 0.0
            return float(abs(pencil.weakly_damped(self._system, 0.9)).max(initial=0))
        except (InputError, SolutionError):
            return 0.0

    def _longest_for_modes(self, scheme: Scheme) -> float:
        """A weak mode must be able to grow. One that does grow must be followed accurately."""
        longest = self._reach(scheme) / abs(self._weak).max() if len(self._weak) else math.inf
        for s in self._weak[self._weak.real * self._until > 1]:
            # From rounding to full size takes about 30 time constants.
            duration = min(self._until, 30 / s.real)
            q = _Q[_Q < 2] * s / abs(s)
            with np.errstate(all="ignore"):
                error = abs(np.log(scheme.growth(q)) / q - 1) * abs(s) * duration
            longest = min(longest, _first(error > self._accuracy / 3, 2.0) / abs(s))
        return float(longest)


def reach(scheme: Scheme) -> float:
    """The largest |h s| up to which a scheme keeps at least half of a mode's growth."""
    if scheme.tableau not in _reaches:
        swing, runaway = (abs(scheme.growth(_Q * s)) for s in (GROWTH + 1j, 1))
        # A runaway that grows by half in each step shows soon enough.
        hidden = (swing < np.exp(GROWTH * _Q / 2)) | (runaway < np.minimum(np.exp(_Q / 2), 1.5))
        _reaches[scheme.tableau] = _first(hidden, math.inf)
    return _reaches[scheme.tableau]


def _first(fails: np.ndarray, otherwise: float) -> float:
    """The last of `_Q` before the first that fails."""
    return float(_Q[max(int(fails.argmax()) - 1, 0)]) if fails.any() else otherwise


def _entries(point: Point) -> Floats:
    """The devices' partial derivatives, with none for a state that its limit holds."""
    dae, copy = point.dae, point.copy()
    free = np.ones(dae.n)
    free[: dae.nx] = ~copy.refresh()
    dae.evaluate(copy.z, Phase.JACOBIAN)
    return np.asarray(copy.z[dae.partials] * free[dae.partial_rows] * (dae.partial_in < dae.n))


def _distance(point: Point, before: Floats, now: Floats) -> float:
    """The largest change of a row of the Jacobian, over that row's size."""
    dae = point.dae
    change = np.bincount(dae.partial_rows, abs(now - before), dae.n)
    # A row that is nearly empty is measured against the least that could matter.
    size = np.bincount(dae.partial_rows, abs(before), dae.n) + 1.0
    size[: dae.nx] -= 0.9
    return float(np.nan_to_num(change / size, nan=np.inf).max(initial=0))
