"""The bus admittance matrix, and which buses hang together."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from powersim.case.checks import label
from powersim.case.data import Case, Note
from powersim.common.arrays import Bools, Complexes, Floats, Ints, Sparse
from powersim.errors import few

SMALLEST_IMPEDANCE = 1e-6
"""In pu. A branch of less is given this reactance, so that its buses keep their own names."""


class Admittance:
    """Y for any state of the branches. Its pattern is the same for all, so pivots can be kept."""

    def __init__(self, case: Case) -> None:
        self.index = {bus.id: k for k, bus in enumerate(case.buses)}
        branches = case.branches
        ends = [(self.index[b.from_bus], self.index[b.to_bus]) for b in branches]
        self.ends: Ints = np.array(ends, dtype=int).reshape(-1, 2)
        in_service = np.array([bus.kind != "isolated" for bus in case.buses], dtype=bool)
        switched_in = np.array([branch.in_service for branch in branches], dtype=bool)
        self.closed: Bools = switched_in & in_service[self.ends].all(axis=1)

        z = np.array([complex(b.r, b.x) for b in branches])
        self.jumpers: Bools = abs(z) < SMALLEST_IMPEDANCE
        self._jumper_names = [label(branches[k]) for k in np.flatnonzero(self.jumpers)]
        self.impedances: Complexes = np.where(self.jumpers, 1j * SMALLEST_IMPEDANCE, z)
        self.taps: Floats = np.array([b.tap for b in branches], dtype=float)
        self.shifts: Floats = np.radians([b.shift_deg for b in branches])
        series, ratio = 1 / self.impedances, self.taps * np.exp(1j * self.shifts)
        own = series + 0.5j * np.array([b.b for b in branches])
        self._stamps = np.array(
            [
                own / abs(ratio) ** 2 + [complex(b.g_from, b.b_from) for b in branches],
                -series / ratio.conj(),
                -series / ratio,
                own + [complex(b.g_to, b.b_to) for b in branches],
            ]
        )

        n = len(self.index)
        self._shunts = np.zeros(n, complex)
        for shunt in filter(lambda shunt: shunt.in_service, case.shunts):
            self._shunts[self.index[shunt.bus]] += complex(shunt.g_mw, shunt.b_mvar) / case.base_mva
        rows = np.append(np.arange(n), self.ends.T[[0, 0, 1, 1]])
        columns = np.append(np.arange(n), self.ends.T[[0, 1, 0, 1]])
        entries, self._places = np.unique(rows * n + columns, return_inverse=True)
        self._rows, self._columns = np.divmod(entries, max(n, 1))
        self._islands = lru_cache(16)(self._find_islands)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_islands": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _islands=lru_cache(16)(self._find_islands))

    def entries(self, closed: Bools, ground: Complexes | float) -> tuple[Ints, Ints, Complexes]:
        """Y row by row, with a full diagonal and zeros for the branches that are open."""
        values = np.zeros(len(self._columns), complex)
        np.add.at(values, self._places, np.append(self._shunts + ground, self._stamps * closed))
        return self._rows, self._columns, values

    def matrix(self, closed: Bools | None = None, ground: Complexes | float = 0.0) -> Sparse:
        rows, columns, values = self.entries(self.closed if closed is None else closed, ground)
        return sparse.csr_array((values, (rows, columns)), shape=(len(self.index),) * 2)

    def islands(self, closed: Bools | None = None) -> Ints:
        """For each bus, the number of its island."""
        return self._islands((self.closed if closed is None else closed).tobytes())

    def _find_islands(self, closed: bytes) -> Ints:
        ends, n = self.ends[np.frombuffer(closed, dtype=bool)], len(self.index)
        links = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(n, n))
        return np.asarray(connected_components(links, directed=False)[1])

    def notes(self) -> Iterator[Note]:
        if self._jumper_names:
            text = f"Branches of no impedance have a reactance of {SMALLEST_IMPEDANCE:g} pu"
            yield Note("changed", f"{text}: {few(self._jumper_names)}.")
