"""A study of many contingencies, which loses nothing when it is stopped."""

import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from powersim.case.contingencies import Contingency
from powersim.common.progress import Progress
from powersim.dae.system import System
from powersim.errors import InputError
from powersim.io.contingency_files import read_contingencies
from powersim.io.tables import check_table_path, write_table
from powersim.jit.cache import log
from powersim.studies.journal import Journal
from powersim.studies.workers import Task, as_finished


@dataclass(frozen=True)
class Batch:
    """Where a study runs, and where its results go."""

    out: str | Path | None
    workers: int | None
    scheduler: str | None
    progress: Progress

    def run(
        self, system: System, task: Task, contingencies: list[Contingency], row: Callable[..., Any]
    ) -> tuple[Any, ...]:
        """A `row` for each contingency. One that raises gets the verdict "error"."""
        out = check_table_path(self.out) if self.out else None
        journal = Journal(system, (task, contingencies), out)
        rows = {k: row(**entry) for k, entry in journal.read().items()}
        if rows:
            log.info("Resuming: %d of %d were finished before.", len(rows), len(contingencies))
        left = [k for k in range(len(contingencies)) if k not in rows]
        items = [contingencies[k] for k in left]
        due = 0.0

        def write() -> None:
            if out and rows:
                write_table(out, [asdict(rows[k]) for k in sorted(rows)])

        try:
            for k, result in as_finished(system, task, items, self.workers, self.scheduler):
                if isinstance(result, BaseException):
                    result = row(items[k].name, "error", message=str(result) or repr(result))
                else:
                    journal.add(left[k], asdict(result))
                rows[left[k]] = result
                self.progress(len(rows) / len(contingencies))
                if (began := time.monotonic()) > due:
                    write()
                    due = began + max(0.5, 50 * (time.monotonic() - began))
        except KeyboardInterrupt:
            log.info("Stopped with %d finished. The same command resumes.", len(rows))
            raise
        finally:
            write()
        if all(each.verdict != "error" for each in rows.values()):
            journal.discard()
        return tuple(rows[k] for k in sorted(rows))


def listed(contingencies: str | Path | Iterable[Contingency]) -> list[Contingency]:
    """The contingencies that a user gave, as objects or in a file."""
    if isinstance(contingencies, str | Path):
        return read_contingencies(contingencies)
    found = list(contingencies)
    if not found or not all(isinstance(each, Contingency) for each in found):
        raise InputError("A study needs a file, or a list of at least one Contingency.")
    for name, times in Counter(each.name for each in found).items():
        if times > 1:
            raise InputError(f"{times} contingencies are named {name!r}. Give each its own name.")
    return found
