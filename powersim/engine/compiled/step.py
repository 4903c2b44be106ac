"""One step of any scheme. `powersim.schemes.Tableau` gives the equations."""

from enum import IntEnum
from typing import NamedTuple, TypeAlias

import numpy as np

from powersim.common.arrays import Floats, Ints
from powersim.dae.assembly import Phase
from powersim.engine.compiled.newton import ROUNDING, Solver, converge
from powersim.engine.compiled.residuals import (
    Devices,
    Network,
    add,
    apply_limits,
    copy,
    derivatives,
    largest,
    run_kernels,
)
from powersim.jit import compiled

STAGE, PERFECT, EXTRAPOLATE, EXTRAPOLATE_VOLTAGES = range(4)
MOST_REPEATS = 200
_EXTRAPOLATION = ((0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (2.0, -1.0, 0.0), (3.0, -3.0, 1.0))

Solvers: TypeAlias = tuple[Solver, Solver]
"""For the network alone, and for an implicit stage."""


class Outcome(IntEnum):
    DONE = 0
    NO_NETWORK_SOLUTION = 1
    NO_STAGE_SOLUTION = 2
    INTERFACE_UNSETTLED = 3
    UNBOUNDED = 4
    POLE_SLIP = 5


class Method(NamedTuple):
    x: Floats
    f: Floats
    a: Floats
    c: Floats
    interface: int
    F: Floats
    """The derivative at each stage."""
    trend: Floats
    """How each stage's solve moved z in the last three steps, from which the next is guessed."""
    seen: Floats
    """If it has rows: the [x | y] that each stage's derivative saw, for a student to inspect."""


class Past(NamedTuple):
    x: Floats
    f: Floats
    """Row j is x(n-j) and f(n-j)."""
    z: Floats
    """[x | y] at t(n)."""
    known: Ints
    """How many rows are valid, and for how many steps `trend` has been kept."""
    taken: Ints
    """The steps that the last call of the loop completed."""
    base: Floats
    guess: Floats
    y_next: Floats
    """Work space."""


@compiled
def step(
    dae: Devices, network: Network, solvers: Solvers, method: Method, past: Past, t: float, h: float
) -> Outcome:
    """Take z from (x(n), y(n)) to (x(n+1), y(n+1))."""
    y = dae.z[dae.nx : dae.n]
    copy(y, past.y_next)
    least, idle = np.inf, 0
    for repeat in range(MOST_REPEATS):
        outcome = stages(dae, network, solvers, method, past, t, h, repeat == 0)
        if outcome != Outcome.DONE or method.interface != PERFECT:
            return outcome
        add(-1.0, y, past.y_next)
        change = largest(past.y_next)
        # The change need not fall at every repeat. When it has stopped falling, it is rounding.
        least, idle = min(least, change), 0 if change < least else idle + 1
        if change <= solvers[0].tolerance or (idle >= 4 and change <= 10 * ROUNDING):
            return Outcome.DONE
        if change > 1e3 and idle > 0:
            break
        copy(y, past.y_next)
    return Outcome.INTERFACE_UNSETTLED


@compiled
def stages(
    dae: Devices,
    network: Network,
    solvers: Solvers,
    method: Method,
    past: Past,
    t: float,
    h: float,
    first_pass: bool,
) -> Outcome:
    xi, y, base = dae.z[: dae.nx], dae.z[dae.nx : dae.n], past.base
    last = len(method.a) - 1
    for i in range(last + 1):
        combine(method, past, i, h)
        dae.z[dae.time] = t + method.c[i] * h
        gh = h * method.a[i, i]
        if gh == 0:
            copy(base, xi)
            apply_limits(dae)

        if gh != 0 or i == last or method.interface == STAGE:
            solver = solvers[1 if gh != 0 else 0]
            if not solve_stage(dae, network, solver, gh, method.trend[i], past, first_pass):
                if not first_pass:
                    return Outcome.INTERFACE_UNSETTLED
                return Outcome.NO_STAGE_SOLUTION if gh != 0 else Outcome.NO_NETWORK_SOLUTION
        elif method.interface == PERFECT:
            y_now = past.z[dae.nx :]
            for k in range(len(y)):
                y[k] = y_now[k] + method.c[i] * (past.y_next[k] - y_now[k])
        elif method.interface == EXTRAPOLATE_VOLTAGES:
            run_kernels(dae, Phase.PREPARE, Phase.SIGNALS)

        if len(method.seen):
            copy(dae.z, method.seen[i])
        if i < last:
            derivatives(dae, method.F[i])
    return Outcome.DONE


@compiled
def combine(method: Method, past: Past, i: int, h: float) -> None:
    """The known part of stage i. It is summed as a change to x(n), which rounds least."""
    base, x = past.base, past.x
    for k in range(len(base)):
        base[k] = 0.0
    for j in range(method.x.shape[1]):
        add(h * method.f[i, j], past.f[j], base)
        if j > 0 and method.x[i, j] != 0:
            for k in range(len(base)):
                base[k] += method.x[i, j] * (x[j, k] - x[0, k])
    for stage in range(i):
        add(h * method.a[i, stage], method.F[stage], base)
    add(1.0, x[0], base)


@compiled
def solve_stage(
    dae: Devices,
    network: Network,
    solver: Solver,
    gh: float,
    trend: Floats,
    past: Past,
    follow_trend: bool,
) -> bool:
    """Solve, from a guess that continues how this stage moved z in the steps before."""
    count = dae.nx + dae.nv - solver.first if follow_trend else 0
    steps = past.known[1]
    guess = past.guess[:count]
    newest, older, oldest = trend[(steps + 2) % 3], trend[(steps + 1) % 3], trend[steps % 3]
    a, b, c = _EXTRAPOLATION[min(steps, 3)]
    for k in range(count):
        guess[k] = a * newest[k] + b * older[k] + c * oldest[k]
    unknowns = dae.z[solver.first :]
    copy(unknowns, oldest[:count])
    solved = converge(dae, network, solver, gh, past.base, guess)
    for k in range(count):
        oldest[k] = unknowns[k] - oldest[k] if solved else 0.0
    return solved
