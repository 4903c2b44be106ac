"""A point and a scheme, laid out in the arrays that the compiled loop takes."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from powersim.common.arrays import Floats, Ints
from powersim.dae.assembly import Dae, Phase
from powersim.dae.point import Point
from powersim.engine.compiled import step
from powersim.engine.compiled.loop import Rotors
from powersim.engine.compiled.newton import MEMORY, Solver
from powersim.engine.compiled.residuals import Devices, Network
from powersim.errors import SolutionError
from powersim.grid.lu import allocate
from powersim.grid.pivots import Pattern, analyse, unsigned
from powersim.modeling.equations import Slot
from powersim.schemes import Scheme


def devices_of(point: Point) -> Devices:
    dae = point.dae
    limits = unsigned(np.column_stack([dae.limited, dae.lows, dae.highs]))
    sizes = dae.nx, dae.nv, dae.n, dae.time, dae.rates.start
    return Devices(point.z, dae.calls, dae.phases, *sizes, limits)


def network_of(point: Point) -> Network:
    dae, (i, j, y) = point.dae, point.grid.entries(point.closed, point.grounding())
    ground = np.zeros_like(point.voltages)
    np.add.at(ground, i, y)
    # Y's pattern is symmetric, so its entries by column are the mirror images of those by row.
    upper, mirrored = np.flatnonzero(i < j), y[np.lexsort((i, j))]
    # Branches in a row then seldom share a bus, and so do not wait for one another.
    upper = upper[np.argsort(np.arange(len(upper)) % 8, kind="stable")]
    ends = unsigned(np.column_stack([i, j])[upper].ravel())
    series = np.column_stack([y, mirrored])[upper].ravel().astype(complex)
    return Network(ends, series, ground, dae.currents.start, unsigned(dae.current_rows - dae.nx))


def method_of(scheme: Scheme, dae: Dae, inspect: bool = False) -> step.Method:
    tableau = scheme.tableau
    interface = {"stage": step.STAGE, "perfect": step.PERFECT, "extrapolate": step.EXTRAPOLATE}[
        scheme.interface if scheme.has_interface else "stage"
    ]
    if interface == step.EXTRAPOLATE and scheme.hold == "voltages":
        interface = step.EXTRAPOLATE_VOLTAGES
    x, f, a, c = (
        np.array(part, order="C") for part in (tableau.x, tableau.f, tableau.a, tableau.c)
    )
    stages = tableau.stages
    trend = np.zeros((stages, 3, dae.nx + dae.nv))
    seen = np.zeros((stages if inspect else 0, dae.n))
    return step.Method(x, f, a, c, interface, np.zeros((stages, dae.nx)), trend, seen)


def past_of(scheme: Scheme, dae: Dae) -> step.Past:
    x, f = np.zeros((2, scheme.tableau.history, dae.nx))
    work = map(np.zeros, (dae.nx, dae.nx + dae.nv, dae.n - dae.nx))
    counts = np.zeros(2, np.int64), np.zeros(1, np.int64)
    return step.Past(x, f, np.zeros(dae.n), *counts, *work)


def rotors_of(point: Point, reference: Floats) -> Rotors:
    """The angles of the machines and infinite buses that are connected, and their `reference`."""
    labels, _, _ = point.islands()
    positions, islands = [np.zeros(0, int)], [np.zeros(0, int)]
    for group in filter(lambda group: group.forms_voltage, point.dae.groups):
        for slot in group.positions.keys() & {Slot("state", "delta"), Slot("setpoint", "delta")}:
            online = point.parameters[group]["online"] != 0
            positions.append(group.positions[slot][online])
            islands.append(labels[group.buses[online]])
    island, position = np.concatenate(islands), np.concatenate(positions)
    order = np.argsort(island, kind="stable")
    start = np.append(np.unique(island[order], return_index=True)[1], len(order))
    return Rotors(unsigned(start), unsigned(position[order]), reference[position[order]])


class _Structure(NamedTuple):
    pattern: Pattern
    fixed_places: Ints
    partials: Ints
    diagonal: Ints
    shunts: Floats


_structures: WeakKeyDictionary[Dae, dict[float, _Structure]] = WeakKeyDictionary()


def solver_of(point: Point, gh: float, honest: bool, tolerance: float, repivot: bool) -> Solver:
    """The solver for the network if gh is zero, else for an implicit stage of that weight.

    The pivots are shared by all runs of a system, unless `repivot` chooses them for this point.
    """
    dae = point.dae
    first, n = (0, dae.n) if gh else (dae.nx, dae.nv)
    rows, columns, values = _fixed_entries(point, first, n)
    known = {} if repivot else _structures.setdefault(dae, {})
    if gh not in known:
        known[gh] = _analyse(point, gh, first, n, (rows, columns, values))
    structure = known[gh]
    lu = allocate(structure.pattern)
    fixed = np.bincount(structure.fixed_places, values, len(lu.values)).astype(float)
    memory = np.zeros(1, MEMORY)
    memory["stale"] = True
    arrays = structure.partials, np.ones(n), structure.shunts, structure.diagonal
    work = np.zeros(n), np.zeros(n), np.zeros(n)
    return Solver(first, gh != 0, honest, tolerance, lu, fixed, *arrays, *work, memory)


def _fixed_entries(point: Point, first: int, n: int) -> tuple[Ints, Ints, Floats]:
    """The whole diagonal, which holds 1 for states and signals, and then Y."""
    dae, diagonal = point.dae, np.arange(n)
    rows, columns, values = point.network_entries()
    ones = 1.0 * ((diagonal + first < dae.nx) | (diagonal + first >= dae.nx + dae.nv))
    shift = dae.nx - first
    return (
        np.append(diagonal, rows + shift),
        np.append(diagonal, columns + shift),
        np.append(ones, values),
    )


def _analyse(
    point: Point, gh: float, first: int, n: int, fixed: tuple[Ints, Ints, Floats]
) -> _Structure:
    dae, z = point.dae, point.z.copy()
    dae.evaluate(z, Phase.JACOBIAN)
    rows, columns = dae.partial_rows - first, dae.partial_in - first
    used = (rows >= 0) & (rows < n) & (columns >= 0) & (columns < n)
    # The update of a signal that no equation reads is of no use.
    used &= (dae.partial_rows < dae.nx + dae.nv) | np.isin(rows, columns[used])
    rows, columns, at = rows[used], columns[used], dae.partials[used]
    partials = -np.where(rows + first < dae.nx, gh, 1.0) * z[at]
    entries = np.append(fixed[0], rows), np.append(fixed[1], columns), np.append(fixed[2], partials)
    voltages, twins = dae.nx - first + np.arange(2 * len(point.voltages)), np.arange(n)
    twins[voltages[1::2]] -= 1
    try:
        pattern, places = analyse(*entries, twins)
    except np.linalg.LinAlgError as error:
        raise SolutionError("The Jacobian of the algebraic equations is singular.") from error
    fixed_places, places = np.split(places, [len(fixed[0])])

    on_bus = np.isin(rows, voltages) & np.isin(columns, voltages)
    size = np.bincount(rows[on_bus], abs(partials[on_bus]), n)[voltages].reshape(-1, 2).max(axis=1)
    shunts = np.outer(size, [-1.0, 1.0]).ravel()
    return _Structure(
        pattern,
        fixed_places,
        unsigned(np.column_stack([at, rows, places])),
        unsigned(fixed_places[voltages]),
        shunts,
    )
