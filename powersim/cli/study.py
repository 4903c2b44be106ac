"""The options that `screen` and `cct` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from powersim.case import contingencies as lists
from powersim.case.data import Case
from powersim.cli.options import Events


@dataclass
class StudyOptions:
    contingencies: Annotated[
        Path | None, Option(metavar="FILE", help="A .csv or .toml list of contingencies.")
    ] = None
    all_faults: Annotated[bool, Option("--all-faults", help="A fault at each bus.")] = False
    bus: Annotated[
        list[int] | None, Option(metavar="N", help="A fault at this bus. Repeatable.")
    ] = None
    fault_x: Annotated[float, Option(metavar="PU", help="The reactance of those faults.")] = 0.0
    events: Events = None
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A .csv or .json file, written as results come.")
    ] = None
    workers: Annotated[
        int | None, Option(metavar="N", help="Threads. By default one for each core.")
    ] = None
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="A Dask scheduler, which must be on a trusted network."),
    ] = None

    def listed(self, case: Case, duration: float = 0.1) -> list[lists.Contingency]:
        """All that the options name. The events given one by one make one contingency."""
        from powersim.io.contingency_files import read_contingencies

        found = read_contingencies(self.contingencies) if self.contingencies else []
        found += lists.all_faults(
            case, duration, self.fault_x, None if self.all_faults else self.bus or ()
        )
        if self.events:
            found.append(lists.Contingency("; ".join(self.events), self.events))
        return found

    def running(self) -> dict[str, Any]:
        return {"out": self.out, "workers": self.workers, "scheduler": self.scheduler}
