"""The worst angle, voltage and frequency of a run, gathered as it goes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from powersim.case.events import Event
from powersim.common.arrays import Floats
from powersim.dae.switching import schedule
from powersim.dae.system import System
from powersim.engine.packing import rotors_of


class Extremes:
    """Watches the machines and buses that are still connected when the events are over."""

    def __init__(self, system: System, events: Sequence[Event]) -> None:
        point = system.start()
        actions = schedule(events, system.case, point)
        for action in actions:
            action.act(point)
        labels, live, _ = point.islands()
        start, position, _ = rotors_of(point, point.z)
        dae, buses = point.dae, system.case.buses

        self._buses = [buses[k].id for k in np.flatnonzero(live[labels])]
        angles = [dae.names[k] for k in position]
        self._plants = [name.rpartition(".")[0] for name in angles]
        self._turning = [plant for plant in self._plants if f"{plant}.speed" in dae.index]
        self.names = [
            *(f"bus.{bus}.v" for bus in self._buses),
            *angles,
            *(f"{plant}.speed" for plant in self._turning),
        ]
        self._islands = start[:-1].astype(int)
        self._settled = max((action.time for action in actions), default=0.0)
        self._frequency = system.case.frequency
        self._spread = 0.0
        self._least, self._most = np.outer([1, -1], np.full(len(self.names), np.inf))

    def __call__(self, t: Floats, rows: Floats) -> None:
        """Take rows of `names`. Voltages count from the last event on, since a fault's is zero."""
        n = len(self._buses)
        if len(self._islands):
            angles = rows[:, n : n + len(self._plants)]
            ends = (end.reduceat(angles, self._islands, axis=1) for end in (np.maximum, np.minimum))
            self._spread = max(self._spread, float(np.subtract(*ends).max()))
        after = int(np.searchsorted(t, self._settled))
        for part, first in ((slice(n), after), (slice(n, None), 0)):
            values = rows[first:, part]
            self._least[part] = np.minimum(self._least[part], values.min(axis=0, initial=np.inf))
            self._most[part] = np.maximum(self._most[part], values.max(axis=0, initial=-np.inf))

    def figures(self) -> dict[str, Any]:
        n = len(self._buses)
        found: dict[str, Any] = {"angle_deg": float(np.degrees(self._spread))}
        if n and np.isfinite(self._least[0]):
            low, high = int(np.argmin(self._least[:n])), int(np.argmax(self._most[:n]))
            found.update(v_min=float(self._least[low]), v_min_bus=self._buses[low])
            found.update(v_max=float(self._most[high]), v_max_bus=self._buses[high])
        if self._turning:
            speeds = np.array([self._least, self._most])[:, -len(self._turning) :]
            side, k = np.unravel_index(np.argmax(abs(speeds - 1)), speeds.shape)
            found["frequency_hz"] = float(speeds[side, k] * self._frequency)
            found["frequency_at"] = self._turning[k]
        return found
