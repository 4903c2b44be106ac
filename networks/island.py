"""A made-up island with grids at 110, 220 and 400 kV, on which a synthetic case is built.

Python promises the same `random()` from a seed in every version. The geometry is in whole numbers
and the rest is plain arithmetic, so the result depends on neither NumPy nor the platform.
"""

import math
from random import Random

import numpy as np

from powersim.case.data import Branch, Bus
from powersim.common.arrays import Ints

_HALF_WIDTH, _HALF_HEIGHT = 130, 210
_PER_KM = {  # r, x and b in pu on 100 MVA
    110: (8e-4, 3.2e-3, 3.4e-4),
    220: (1.1e-4, 8.4e-4, 1.35e-3),
    400: (1.8e-5, 2e-4, 5.6e-3),
}
_DETOUR = 1.15


class Island:
    """Buses and branches, to which `step` and `cable` add. Buses are numbered from 1."""

    def __init__(self, seed: int) -> None:
        self._random = Random(seed).random
        self.buses: list[Bus] = []
        self.branches: list[Branch] = []
        self._sites = self._spread(375)
        self.grid_110 = self._grid(110, stations=375, lines=529)
        self.grid_220 = self._grid(220, stations=58, lines=84)
        grid_400 = self._grid(400, stations=6, lines=7)
        for high, low in zip(self.grid_220, self.grid_110, strict=False):
            self._transformers(high, low, mva=125, x=0.15, circuits=2, tap=0.99)
        for high, low in zip(grid_400, self.grid_220, strict=False):
            self._transformers(high, low, mva=500, x=0.14, circuits=2)

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self._random()

    def station(self, towards: int) -> int:
        """A 110 kV bus: of two at random, the one further east (+1) or west (-1)."""
        pair = [int(self.between(0, len(self.grid_110))) for _ in range(2)]
        return self.grid_110[max(pair, key=lambda k: towards * self._sites[k, 0])]

    def step(
        self, bus: int, kv: float, *, mva: float, x: float = 0.12, circuits: int = 1, tap: float = 1
    ) -> int:
        """A new bus behind transformers, whose reactance x is on their rating."""
        new = self._bus(kv)
        self._transformers(bus, new, mva, x, circuits, tap)
        return new

    def cable(self, bus: int, *, mva: float) -> int:
        """A new bus at the end of a wind farm's collector."""
        new = self._bus(self.buses[bus - 1].base_kv)
        x = round(self.between(1, 3) / mva, 6)
        self.branches.append(Branch(from_bus=bus, to_bus=new, r=x / 2, x=x, b=mva / 10_000))
        return new

    def _bus(self, kv: float) -> int:
        number = len(self.buses) + 1
        self.buses.append(Bus(id=number, base_kv=float(kv), name=f"synthetic {number}"))
        return number

    def _transformers(
        self, first: int, second: int, mva: float, x: float, circuits: int, tap: float = 1
    ) -> None:
        x = round(100 * x / mva, 6)
        self.branches += [
            Branch(
                from_bus=first,
                to_bus=second,
                id=str(k + 1),
                r=x / 40,
                x=x,
                tap=float(tap),
                transformer=True,
            )
            for k in range(circuits)
        ]

    def _spread(self, count: int) -> Ints:
        """Sites in km, each the most remote of some candidates. So the first few are spread too."""
        sites = np.zeros((count, 2), dtype=np.int64)
        for k in range(count):
            candidates = np.array([self._place() for _ in range(6)], dtype=np.int64)
            gaps = ((candidates[:, None] - sites[:k]) ** 2).sum(axis=2).min(axis=1, initial=10**9)
            sites[k] = candidates[gaps.argmax()]
        return sites

    def _place(self) -> tuple[int, int]:
        while True:
            east, north = self.between(-1, 1), self.between(-1, 1)
            if east * east + north * north < 1:
                return round(east * _HALF_WIDTH), round(north * _HALF_HEIGHT)

    def _grid(self, kv: int, stations: int, lines: int) -> list[int]:
        """The shortest tree that joins the first sites, and the shortest lines that mesh it.

        A line that would close a triangle adds little, and is passed over.
        """
        buses = [self._bus(kv) for _ in range(stations)]
        first, second = np.triu_indices(stations, 1)
        squares = ((self._sites[first] - self._sites[second]) ** 2).sum(axis=1)
        part, loops, left = np.arange(stations), lines - stations + 1, lines
        joined = np.zeros((stations, stations), dtype=bool)
        for k in np.argsort(squares, kind="stable"):
            a, b = first[k], second[k]
            if part[a] != part[b]:
                part[part == part[a]] = part[b]
            elif loops and not (joined[a] & joined[b]).any():
                loops -= 1
            else:
                continue
            joined[a, b] = joined[b, a] = True
            r, x, y = (round(_DETOUR * math.sqrt(squares[k]) * each, 6) for each in _PER_KM[kv])
            self.branches.append(Branch(from_bus=buses[a], to_bus=buses[b], r=r, x=x, b=y))
            if not (left := left - 1):
                break
        return buses
