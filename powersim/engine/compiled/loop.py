"""The time loop, which runs without the GIL from one event or report of progress to the next."""

from typing import NamedTuple

import numpy as np

from powersim.common.arrays import Bools, Floats, Ints
from powersim.engine.compiled.newton import converge
from powersim.engine.compiled.residuals import Devices, Network, copy, derivatives, largest
from powersim.engine.compiled.step import Method, Outcome, Past, Solvers, step
from powersim.jit import Entry, compiled

UNBOUNDED = 1e7
"""No state of a sound run is this large, not even an angle after hours off nominal frequency."""
SAME_STEP = 1e-6
"""Steps that differ by less than this share count as equal."""


class Rotors(NamedTuple):
    """The rotor angles, island by island, with the values that they are compared with."""

    start: Ints
    position: Ints
    reference: Floats


class Output(NamedTuple):
    """At each time for which `wanted` is true, the positions `columns` of z fill the next row."""

    wanted: Bools
    columns: Ints
    rows: Floats


@Entry
def advance(
    dae: Devices,
    methods: tuple[Method, Method],
    past: Past,
    network: Network,
    solvers: Solvers,
    rotors: Rotors,
    times: Floats,
    h: float,
    output: Output,
) -> int:
    """Step through `times`, from the first, at which z stands. Returns the `Outcome`.

    `methods` are the scheme and its starter. After a failure, `past.z` is the last good point.
    With only one time, this solves the network there, and puts the point at the head of `past`.
    """
    past.taken[0] = 0
    if len(times) == 1:
        dae.z[dae.time] = times[0]
        if not converge(dae, network, solvers[0], 0.0, past.base, past.guess[:0]):
            return Outcome.NO_NETWORK_SOLUTION.value
        remember(dae, past)

    row = 0
    for n in range(len(times) - 1):
        length = times[n + 1] - times[n]
        regular = abs(length - h) <= SAME_STEP * h
        starting = not regular or past.known[0] < len(past.x)
        if starting:
            past.known[1] = 0
        method = methods[1 if starting else 0]
        outcome = step(dae, network, solvers, method, past, times[n], h if regular else length)
        if outcome == Outcome.DONE and largest(dae.z[: dae.n]) > UNBOUNDED:
            outcome = Outcome.UNBOUNDED
        if outcome != Outcome.DONE:
            return outcome.value

        past.taken[0] += 1
        if not regular:
            past.known[0] = 0
        past.known[1] = 0 if starting else past.known[1] + 1
        remember(dae, past)
        if output.wanted[n + 1]:
            record(dae.z, output.columns, output.rows[row])
            row += 1
        if slipped(dae.z, rotors):
            return Outcome.POLE_SLIP.value
    return Outcome.DONE.value


@compiled
def remember(dae: Devices, past: Past) -> None:
    for j in range(len(past.x) - 1, 0, -1):
        copy(past.x[j - 1], past.x[j])
        copy(past.f[j - 1], past.f[j])
    copy(dae.z, past.x[0])
    copy(dae.z, past.z)
    derivatives(dae, past.f[0])
    past.known[0] = min(past.known[0] + 1, len(past.x))


@compiled
def record(z: Floats, columns: Ints, row: Floats) -> None:
    for k in range(len(columns)):
        row[k] = z[columns[k]]


@compiled
def slipped(z: Floats, rotors: Rotors) -> bool:
    """Whether two rotors of one island have moved a whole turn apart."""
    for island in range(len(rotors.start) - 1):
        ahead, behind = -np.inf, np.inf
        for k in range(rotors.start[island], rotors.start[island + 1]):
            moved = z[rotors.position[k]] - rotors.reference[k]
            ahead, behind = max(ahead, moved), min(behind, moved)
        if ahead - behind > 2 * np.pi:
            return True
    return False
