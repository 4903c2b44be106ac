"""Newton's method, on the network alone or on an implicit stage and the network together.

0 = base + gh f(x, y) - x        only for an implicit stage; gh is its weight times the step
0 = g(x, y)
"""

from typing import NamedTuple

import numpy as np

from powersim.common.arrays import Floats, Ints
from powersim.dae.assembly import Phase
from powersim.engine.compiled.residuals import (
    Devices,
    Network,
    add,
    apply_limits,
    copy,
    current_mismatch,
    is_held,
    largest,
    run_kernels,
)
from powersim.grid.lu import Factors, factorise, solve
from powersim.jit import compiled

ROUNDING = 1e-11
"""An update this small that no longer helps is rounding noise, whatever the tolerance."""
_MOST_ITERATIONS = 25
_SLOW = 0.2
"""An iteration that leaves more of the error than this brings a new Jacobian at once."""
_REFACTOR_COST = 5
"""In iterations. When an ageing Jacobian has cost this many more than a new one, it is renewed."""

MEMORY = np.dtype(
    (np.record, [("gh", float), ("stale", bool), ("fresh_iterations", int), ("wasted", int)])
)


class Solver(NamedTuple):
    """The Jacobian of the equations for z[first : first + len(residual)], and its factors."""

    first: int
    implicit: bool
    honest: bool
    tolerance: float
    lu: Factors
    fixed: Floats
    """The entries that do not depend on z, in the order of the factors."""
    partials: Ints
    """For each other entry: its position in z, its row, and its place among the factors."""
    weights: Floats
    """What the partials of each row are multiplied by: gh for a state that is free, else 1."""
    shunts: Floats
    diagonal: Ints
    """For `relax`: a shunt reactor at each bus, the size of its devices, and where it enters."""
    residual: Floats
    update: Floats
    saved: Floats
    memory: np.ndarray


@compiled
def converge(
    dae: Devices, network: Network, solver: Solver, gh: float, base: Floats, guess: Floats
) -> bool:
    """Solve from z moved by `guess`; failing that from z itself, and then by continuation."""
    unknowns = dae.z[solver.first : solver.first + len(solver.residual)]
    copy(unknowns, solver.saved)
    add(1.0, guess, unknowns[: len(guess)])
    if not solver.implicit:
        run_kernels(dae, Phase.PREPARE, Phase.PREPARE)
    for attempt in range(12):
        if newton(dae, network, solver, gh, base):
            if not solver.implicit:
                run_kernels(dae, Phase.SIGNALS, Phase.SIGNALS)
            return True
        copy(solver.saved, unknowns)
        if attempt > 0:
            relax(dae, network, solver, gh, base, 5 * attempt)
            copy(unknowns, solver.saved)
        solver.memory[0].stale = True
    evaluate(dae, network, solver, gh, base)
    return False


@compiled
def newton(dae: Devices, network: Network, solver: Solver, gh: float, base: Floats) -> bool:
    """At least one iteration, so that the smallest disturbance is followed too."""
    memory = solver.memory[0]
    previous, size, cuts, iterations = np.inf, np.inf, 0, 0
    renewed, fresh = False, False
    while iterations < _MOST_ITERATIONS:
        error = evaluate(dae, network, solver, gh, base)
        settled = size <= solver.tolerance or (size <= ROUNDING and error > _SLOW * previous)
        if iterations > 0 and (error <= solver.tolerance or settled):
            account(solver, iterations, renewed)
            return True
        if iterations > 0 and error >= previous and cuts < 4:
            # Take back half of a Newton step that overshot, and all of one from an old Jacobian.
            move(dae, solver, 0.5 ** (cuts + 1) if fresh else 1.0)
            cuts, size, memory.stale = cuts + 1 if fresh else 4, np.inf, True
            continue
        if error == np.inf:
            return False
        fresh = solver.honest or memory.stale or memory.gh != gh or error > _SLOW * previous
        if fresh and not refactorise(dae, solver, gh, 0.0):
            return False
        solve(solver.lu, solver.residual, solver.update)
        move(dae, solver, -1.0)
        previous, size, cuts = error, largest(solver.update), 0
        renewed, iterations = renewed or fresh, iterations + 1
    return False


@compiled
def relax(
    dae: Devices, network: Network, solver: Solver, gh: float, base: Floats, iterations: int
) -> None:
    """Pseudo-transient continuation, which passes a fold where Newton's method circles it.

    Each bus is tied by a reactor to its own last voltage, so the voltages drift to a stable
    solution, as they would if the loads had a little dynamics.
    """
    for _ in range(iterations):
        if evaluate(dae, network, solver, gh, base) == np.inf:
            return
        if not refactorise(dae, solver, gh, 1.0):
            return
        solve(solver.lu, solver.residual, solver.update)
        move(
            dae, solver, -min(1.0, 0.1 / largest(solver.update[dae.nx - solver.first :][: dae.nv]))
        )


@compiled
def evaluate(dae: Devices, network: Network, solver: Solver, gh: float, base: Floats) -> float:
    """Fill the residual, and return its largest value."""
    z, r = dae.z, solver.residual
    if not solver.implicit:
        run_kernels(dae, Phase.CURRENTS, Phase.CURRENTS)
        current_mismatch(dae, network, r)
        return largest(r)

    run_kernels(dae, Phase.PREPARE, Phase.DERIVATIVES)
    f = z[dae.rates :]
    for i in range(dae.nx):
        r[i] = z[i] - base[i] - gh * f[i]
    for k in range(len(dae.limits)):
        i, low, high = dae.limits[k, 0], z[dae.limits[k, 1]], z[dae.limits[k, 2]]
        # A state that was held follows its bound, which may move with the voltage.
        upper = high - z[i] <= z[i] - low
        held = is_held(dae, k, -r[i]) or (
            solver.weights[i] == 0 and (r[i] < 0 if upper else r[i] > 0)
        )
        if held:
            r[i] = z[i] - (high if upper else low)
        if held != (solver.weights[i] == 0):
            solver.weights[i] = 0.0 if held else gh
            solver.memory[0].stale = True
    current_mismatch(dae, network, r[dae.nx :])
    signals = r[dae.nx + dae.nv :]
    for i in range(len(signals)):
        signals[i] = 0.0
    return largest(r[: dae.nx + dae.nv])


@compiled
def move(dae: Devices, solver: Solver, share: float) -> None:
    add(share, solver.update, dae.z[solver.first : solver.first + len(solver.update)])
    if solver.implicit:
        apply_limits(dae)


@compiled
def refactorise(dae: Devices, solver: Solver, gh: float, damping: float) -> bool:
    phase = Phase.JACOBIAN if solver.implicit else Phase.NETWORK_JACOBIAN
    run_kernels(dae, phase, phase)
    memory, values, partials = solver.memory[0], solver.lu.values, solver.partials
    if memory.gh != gh:
        for i in range(dae.nx - solver.first):
            if solver.weights[i] != 0:
                solver.weights[i] = gh
    copy(solver.fixed, values)
    for k in range(len(partials)):
        values[partials[k, 2]] -= solver.weights[partials[k, 1]] * dae.z[partials[k, 0]]
    for k in range(len(solver.diagonal) if damping else 0):
        values[solver.diagonal[k]] += damping * solver.shunts[k]
    done = factorise(solver.lu)
    memory.gh, memory.stale, memory.wasted = gh, damping != 0 or not done, 0
    return done


@compiled
def account(solver: Solver, iterations: int, renewed: bool) -> None:
    memory = solver.memory[0]
    if renewed or iterations < memory.fresh_iterations:
        memory.fresh_iterations = min(iterations, 2)
    else:
        memory.wasted += iterations - memory.fresh_iterations
    if memory.wasted >= _REFACTOR_COST:
        memory.stale = True
