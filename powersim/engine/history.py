"""The steps that a run has taken."""

from dataclasses import dataclass

import numpy as np

from powersim.common.arrays import Bools, Floats, Ints
from powersim.schemes import Scheme

MOST_KEPT = 1_000_000


@dataclass(frozen=True, eq=False)
class History:
    """For each step that was tried: its start `t`, its length `step`, whether it was `accepted`,
    and its `method`, as a position in `schemes`.

    A fixed step has two entries, for the start and the end. Of more than a million steps, an even
    selection is kept; `taken` and `rejected` count them all.
    """

    schemes: tuple[Scheme, ...]
    t: Floats
    step: Floats
    accepted: Bools
    method: Ints
    taken: int
    rejected: int
    seconds: float

    @property
    def median(self) -> float:
        return float(np.median(self.step[self.accepted]))

    @property
    def main_scheme(self) -> Scheme:
        return self.schemes[np.bincount(self.method[self.accepted], minlength=1).argmax()]

    @property
    def used(self) -> list[Scheme]:
        return [self.schemes[k] for k in np.unique(self.method[self.accepted])]


class StepLog:
    """Collects the loop's rows of tries, in bounded memory."""

    def __init__(self) -> None:
        self.taken = self.tried = 0
        self._blocks = [np.zeros((0, 4))]
        self._kept, self._stride = 0, 1

    def add(self, tries: Floats, method: int) -> None:
        kept = tries[-self.tried % self._stride :: self._stride]
        self._blocks.append(np.column_stack([kept, np.full(len(kept), method)]))
        self.taken += int(tries[:, 2].sum())
        self.tried += len(tries)
        self._kept += len(kept)
        if self._kept > MOST_KEPT:
            self._blocks = [np.concatenate(self._blocks)[::2].copy()]
            self._kept, self._stride = len(self._blocks[0]), 2 * self._stride

    def history(self, schemes: tuple[Scheme, ...], seconds: float, spacing: float) -> History:
        """A run that took no step has the `spacing` of its rows in place of one."""
        rows = np.concatenate(self._blocks) if self.taken else np.array([[0, spacing, 1, 0]])
        t, step, accepted, method = rows.T
        return History(
            schemes=schemes,
            t=t,
            step=step,
            accepted=accepted != 0,
            method=method.astype(int),
            taken=self.taken,
            rejected=self.tried - self.taken,
            seconds=seconds,
        )
