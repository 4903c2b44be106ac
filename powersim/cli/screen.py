from typing import Annotated

from typer import Option

from powersim.case import contingencies
from powersim.cli.options import Accuracy, CaseOptions, SchemeOptions, Step, Until, seconds
from powersim.cli.output import PlotOutput, progress_bar
from powersim.cli.study import StudyOptions
from powersim.errors import InputError


def screen(
    study: StudyOptions,
    scheme: SchemeOptions,
    case: CaseOptions,
    output: PlotOutput,
    all_lines: Annotated[bool, Option("--all-lines", help="The outage of each line.")] = False,
    fault_duration: Annotated[float, seconds("Of the faults of --all-faults and --bus.")] = 0.1,
    until: Until = 10.0,
    accuracy: Accuracy = None,
    step: Step = None,
) -> None:
    """Give a verdict on each of many contingencies.

    A study that is stopped resumes with the same command. The exit status is 1 if a contingency
    got no verdict on the system, and 0 whatever the verdicts are.

    Examples:
        powersim screen ieee39 --all-faults --out faults.csv
        powersim screen ieee39 --all-lines --until 20
    """
    from powersim.studies.screening import NUMERICAL, screen

    chosen, system = scheme.chosen(), case.load()
    listed = study.listed(system.case, fault_duration)
    listed += contingencies.all_lines(system.case) if all_lines else []
    if not listed:
        raise InputError("Say what to screen: --all-faults, --all-lines or --contingencies FILE.")
    options = {"accuracy": accuracy, **study.running()}
    with progress_bar("Screening") as progress:
        found = screen(system, listed, chosen, step, until, **options, progress=progress)
    failed = any(result.verdict in ("error", NUMERICAL) for result in found.results)
    output.show(found, failed, wrote=[study.out, output.draw(found)])
