"""Where a run's rows go: into memory, to a file, or both."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from powersim.common.arrays import Floats
from powersim.engine.columns import Columns
from powersim.errors import InputError
from powersim.io.run_files import Write
from powersim.io.trajectories import read_run

MOST_IN_MEMORY = 2**29
"""Values, or 4 GiB."""
MOST_BESIDE_A_FILE = 2**23
"""Values, or 64 MiB. A longer run that is being written to a file is kept there alone."""
BLOCK = 2**20


class Recorder:
    """Hands the loop room for rows, and takes back those that it filled."""

    def __init__(self, columns: Columns, rows: int, write: Write | None, keep: bool) -> None:
        self.columns, self._write = columns, write
        width = len(columns.positions)
        self._keep = write is None or (keep and rows * width <= MOST_BESIDE_A_FILE)
        if self._keep and rows * (width + 1) > MOST_IN_MEMORY:
            raise InputError(
                f"{rows:,} rows of {width + 1:,} values would not fit in 4 GiB of memory. "
                "Record less with --record or --every, or write to a file with --out."
            )
        self.block = min(rows, max(1, BLOCK // max(1, width)))
        """The most rows to ask for at once."""
        self._rows = np.empty((rows if self._keep else self.block, width))
        self._times: list[Floats] = []
        self._used = 0

    def room(self) -> Floats:
        return self._rows[self._used :]

    def take(self, times: Floats) -> None:
        if self._write and len(times):
            self._write(times, self.columns.finish(self.room()[: len(times)]))
        self._times.append(times)
        self._used += len(times) if self._keep else 0

    def add(self, time: float, z: Floats) -> None:
        self.room()[0] = z[self.columns.positions]
        self.take(np.array([time]))

    def times(self) -> Floats:
        return np.concatenate(self._times)

    def values(self, file: str | Path | None) -> Callable[[], Floats]:
        """Voltages become polar, or a long run's file is read, only when the values are wanted."""
        rows, columns = self._rows[: self._used], self.columns
        if self._write is None:
            return lambda: columns.finish(rows)
        if self._keep or file is None:
            return lambda: rows[:, : len(columns.names)]
        return partial(_read_back, Path(file).resolve())


def _read_back(file: Path) -> Floats:
    return read_run(file).values
