from collections.abc import Iterator
from typing import Any

import numpy as np

from powersim.grid.powerflow import PowerFlow
from powersim.report import style
from powersim.report.content import Block, Table, count


def data(flow: PowerFlow) -> dict[str, Any]:
    return {
        "case": flow.case.name,
        "converged": flow.converged,
        "iterations": flow.iterations,
        "mismatch": flow.mismatch,
        "buses": [
            dict(zip(("id", "name", "v", "angle_deg"), row, strict=True)) for row in _buses(flow)
        ],
        "generators": [
            dict(zip(("bus", "id", "p_mw", "q_mvar"), row, strict=True))
            for row in _generators(flow)
        ],
    }


def blocks(flow: PowerFlow) -> Iterator[Block]:
    iterations = count(flow.iterations, "iteration")
    if flow.converged:
        yield f"{flow.case.name}: solved in {iterations}, to {flow.mismatch:.1e} pu."
    else:
        yield (
            f"{flow.case.name}: no solution was found in {iterations}. The largest mismatch, "
            f"{flow.mismatch:.3g} pu, is at bus {flow.worst_bus}. Below is the last iterate."
        )
    yield Table(
        "Buses", {"bus": "d", "name": "", "v (pu)": ".5f", "angle (deg)": ".3f"}, _buses(flow)
    )
    columns = {"bus": "d", "id": "", "p (MW)": ".2f", "q (Mvar)": ".2f"}
    yield Table("Generators", columns, _generators(flow))


def plot(flow: PowerFlow, ax: Any = None) -> Any:
    [ax] = style.axes(ax)
    live = abs(flow.voltages) > 0
    numbers = np.array([bus.id for bus in flow.case.buses])
    ax.plot(numbers[live], abs(flow.voltages[live]), ".", color=style.BLUE)
    style.label(ax, "bus", "voltage (pu)", flow.case.name)
    return ax


def _buses(flow: PowerFlow) -> list[tuple[object, ...]]:
    values = zip(flow.case.buses, abs(flow.voltages), np.degrees(flow.angles), strict=True)
    return [(bus.id, bus.name, v, angle) for bus, v, angle in values]


def _generators(flow: PowerFlow) -> list[tuple[object, ...]]:
    values = zip(flow.case.generators, flow.generation * flow.case.base_mva, strict=True)
    return [(unit.bus, unit.id, s.real, s.imag) for unit, s in values if unit.in_service]
