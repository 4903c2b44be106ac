from pathlib import Path
from typing import Annotated

from typer import Option

from powersim.case.events import parse_events
from powersim.cli.options import CaseOptions, Events, SchemeOptions, Step, Until
from powersim.cli.output import PlotOutput, progress_bar


def run(
    scheme: SchemeOptions,
    case: CaseOptions,
    output: PlotOutput,
    until: Until = 10.0,
    step: Step = None,
    events: Events = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="A .csv or .npz file.")] = None,
    record: Annotated[
        list[str] | None,
        Option(metavar="PATTERN", help='Such as "gen.*.speed". Repeatable. By default all.'),
    ] = None,
    every: Annotated[int, Option(metavar="N", help="Record every N-th step.")] = 1,
    tolerance: Annotated[float, Option(metavar="PU", help="Of each Newton solve.")] = 1e-8,
    through_slips: Annotated[
        bool, Option("--through-slips", help="Go on after a machine has slipped a pole.")
    ] = False,
    no_check: Annotated[
        bool, Option("--no-check", help="Skip the check of --step, which is slow on a large case.")
    ] = False,
) -> None:
    """Simulate a case.

    A run that fails keeps what it computed, and says whether the cause is the step or the system.

    Examples:
        powersim run ieee39 --event "fault bus=16 at=1 clear=1.1 x=0.02" --out run.csv
        powersim run ieee39 --method trapezoidal --step 1/120 --event "trip-gen bus=30 at=1"
    """
    from powersim.engine.columns import overview
    from powersim.io.run_files import check_result_path
    from powersim.runs.simulation import simulate

    chosen, parsed = scheme.scheme(), parse_events(events or ())
    if out:
        check_result_path(out)
    system = case.load()
    shown = record or overview(system)
    unseen = None if out else shown if output.plot else shown[:1]
    with progress_bar("Simulating") as progress:
        result = simulate(
            system,
            chosen,
            step,
            until,
            parsed,
            record=record or unseen,
            every=every,
            out=out,
            tolerance=tolerance,
            stop_on_slip=not through_slips,
            check=not no_check,
            progress=progress,
        )
    output.show(result, failed=not result.completed, wrote=[out, output.draw(result, *shown)])
