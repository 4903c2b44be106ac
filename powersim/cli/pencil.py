from typing import Annotated

from typer import Option

from powersim.cli.options import CaseOptions, PointOptions, SchemeOptions, Step
from powersim.cli.output import PlotOutput


def pencil(
    scheme: SchemeOptions,
    point: PointOptions,
    case: CaseOptions,
    output: PlotOutput,
    step: Step = None,
    modes: Annotated[int | None, Option(metavar="N", help="Only the N least damped.")] = None,
) -> None:
    """Predict how a scheme deforms each mode, and whether it is stable.

    Examples:
        powersim pencil ieee39 --interface extrapolate --step 0.01 --plot pencil.png
        powersim pencil ieee39 --method adams --history 3 --step 1/120
    """
    from powersim.pencil import predict
    from powersim.runs.steps import choose_step

    chosen, system = scheme.scheme(), case.load()
    step = choose_step(system, chosen)[0] if step is None else step
    prediction = predict(point.reach(system), chosen, step, modes)
    output.show(prediction, wrote=[output.draw(prediction)])
