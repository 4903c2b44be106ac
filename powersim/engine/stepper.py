"""A scheme at work on a point: the Python side of the compiled loop."""

import math
import time
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from powersim.common.arrays import Floats
from powersim.dae.point import Point
from powersim.engine import packing
from powersim.engine.compiled.loop import Output, advance
from powersim.engine.compiled.step import Outcome
from powersim.errors import InputError, SolutionError
from powersim.grid.pivots import unsigned
from powersim.jit.frame import Frame
from powersim.schemes import Scheme, starter

TOLERANCE = 1e-8
"""The largest residual, in pu, that a solve leaves by default."""
_NO_SOLUTION = (Outcome.NO_NETWORK_SOLUTION, Outcome.NO_STAGE_SOLUTION)


class Stepper:
    """Moves a point, which it owns, by steps of h. A failure leaves it at the last good one."""

    def __init__(
        self,
        point: Point,
        scheme: Scheme,
        h: float,
        *,
        tolerance: float = TOLERANCE,
        watch_rotors: bool = False,
        inspect: bool = False,
    ) -> None:
        self.point, self.scheme = point, scheme
        self.h, self.tolerance = positive("The step", h), positive("The tolerance", tolerance)
        self.seconds = 0.0
        """The time spent in the compiled loop."""
        self.culprit = ""
        """The variable at which the last failure showed most."""
        dae = point.dae
        self.methods = (
            packing.method_of(scheme, dae, inspect),
            packing.method_of(starter(scheme), dae),
        )
        self.past = packing.past_of(scheme, dae)
        self._lasting = Frame(packing.devices_of(point), self.methods, self.past)
        self._watch_rotors = watch_rotors
        self._reference = point.z.copy()
        self._nowhere = Output(np.zeros(1, bool), unsigned(np.zeros(0, int)), np.zeros((0, 0)))
        self._repivoted = False
        self._rebuild()
        self._call(np.zeros(0), self._nowhere)  # loads or compiles the loop, off the clock
        self.seconds = 0.0

    @property
    def time(self) -> float:
        return float(self.point.z[self.point.dae.time])

    def restart(self, at: float = 0.0, history: ArrayLike | None = None) -> Outcome:
        """Solve the network for the states as they stand, and begin afresh from there.

        `history` gives the states instead, as rows x(n), x(n-1), ... that a multistep method uses.
        """
        self.past.known[:] = 0
        rows = np.atleast_2d(self.point.x if history is None else history).copy()
        for age in reversed(range(len(rows))):
            self.point.x[:] = rows[age]
            outcome, _ = self.advance(np.array([at - age * self.h]), self._nowhere)
            if outcome != Outcome.DONE:
                break
        return outcome

    def trajectory(
        self, steps: int, history: ArrayLike | None = None, at: float = 0.0
    ) -> tuple[Floats, Outcome]:
        """Restart, and return the states there and after each step, as far as the run gets."""
        nx = self.point.dae.nx
        rows = np.empty((steps + 1, nx))
        outcome, done = self.restart(at, history), 0
        rows[0] = self.point.x
        if outcome == Outcome.DONE and steps:
            output = Output(np.ones(steps + 1, bool), unsigned(np.arange(nx)), rows[1:])
            outcome, done = self.advance(at + np.arange(steps + 1) * self.h, output)
        return rows[: done + 1], outcome

    def advance(self, times: Floats, output: Output) -> tuple[Outcome, int]:
        """Run the loop. Where a solve fails, choose new pivots there and try that step again."""
        point, n = self.point, self.point.dae.n
        start = point.z[:n].copy()
        done, failed_at = 0, -1
        while True:
            row = np.count_nonzero(output.wanted[1 : done + 1])
            rest = Output(output.wanted[done:], output.columns, output.rows[row:])
            outcome, steps = self._call(times[done:], rest)
            done += steps
            point.z[point.dae.time] = times[done]
            if outcome in (Outcome.DONE, Outcome.POLE_SLIP):
                return outcome, done
            self.culprit = self._find_culprit(outcome)
            again = outcome in _NO_SOLUTION and done > failed_at and self._repivot()
            point.z[:n] = self.past.z if len(times) > 1 else start
            point.refresh()
            if not again:
                return outcome, done
            failed_at = done

    def switched(self, relieved: bool) -> Outcome:
        """Go on after an event has changed the point, where voltages may recover if `relieved`."""
        at, past = self.time, self.past
        before, known = (past.x.copy(), past.f.copy()), past.known[0]
        islands = len(self._rotors.start)
        self._rebuild()
        if len(self._rotors.start) < islands:  # islands that join may be whole turns apart
            self._reference = self.point.z.copy()
            self._rebuild()
        outcome = self.restart(at)
        if relieved:
            outcome = self._seek_higher_voltages(at, outcome)
        if self.scheme.at_event == "mean" and known == len(past.x) and outcome == Outcome.DONE:
            past.x[1:], past.f[1:], past.known[0] = before[0][1:], before[1][1:], known
            past.f[0] = (past.f[0] + before[1][0]) / 2
        return outcome

    def furthest_rotor(self) -> str:
        """The angle that has moved furthest from the others of its island."""
        start, position, reference = self._rotors
        islands = np.split(self.point.z[position] - reference, start[1:-1])
        apart = np.concatenate([abs(moved - np.median(moved)) for moved in islands])
        apart[position >= self.point.dae.nx] = 0  # an infinite bus
        return self.point.dae.names[int(position[np.argmax(apart)])]

    def _seek_higher_voltages(self, at: float, outcome: Outcome) -> Outcome:
        """Constant-power loads can leave a second, collapsed solution near a fault's voltages."""
        v, dae = self.point.voltages, self.point.dae
        normal = abs(self._reference[dae.nx :][: 2 * len(v)].view(complex))
        if outcome == Outcome.DONE and (abs(v) >= 0.8 * normal).all():
            return outcome
        found = v.copy()
        v[:] = normal * np.exp(1j * np.angle(v))
        if self.restart(at) == Outcome.DONE and (
            outcome != Outcome.DONE or abs(v).sum() >= abs(found).sum()
        ):
            return Outcome.DONE
        v[:] = found
        return self.restart(at)

    def _call(self, times: Floats, output: Output) -> tuple[Outcome, int]:
        began = time.perf_counter()
        outcome = advance(self._frame, times, self.h, output)
        self.seconds += time.perf_counter() - began
        return Outcome(outcome), int(self.past.taken[0])

    def _rebuild(self) -> None:
        point, tolerance = self.point, self.tolerance
        network = stage = packing.solver_of(point, 0.0, False, tolerance, self._repivoted)
        if self.scheme.tableau.implicit:
            gh = self.h * max(self.scheme.tableau.a.diagonal(), key=abs)
            honest = self.scheme.newton == "honest"
            stage = packing.solver_of(point, gh, honest, tolerance, self._repivoted)
        self._solvers = network, stage
        self._rotors = packing.rotors_of(point, self._reference)
        if not self._watch_rotors:
            self._rotors = self._rotors._replace(start=self._rotors.start[:1])
        self._frame = Frame(self._lasting, packing.network_of(point), self._solvers, self._rotors)

    def _repivot(self) -> bool:
        if not np.isfinite(self.point.z[: self.point.dae.n]).all():
            return False
        self._repivoted = True
        try:
            self._rebuild()
        except SolutionError:
            self._repivoted = False
        return self._repivoted

    def _find_culprit(self, outcome: Outcome) -> str:
        dae = self.point.dae
        if outcome in _NO_SOLUTION:
            solver = self._solvers[outcome == Outcome.NO_STAGE_SOLUTION]
            first, sizes = solver.first, solver.residual
        else:
            first, sizes = 0, self.point.x - self.past.x[0]
        return dae.names[first + int(np.argmax(np.nan_to_num(abs(sizes), nan=np.inf)))]


def positive(what: str, value: float) -> float:
    if not isinstance(value, Real) or not 0 < value < math.inf:
        raise InputError(f"{what} is {value!r}, and must be a number above 0.")
    return float(value)
