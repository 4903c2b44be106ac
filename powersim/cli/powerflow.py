from powersim.cli.options import CaseOptions
from powersim.cli.output import PlotOutput


def powerflow(case: CaseOptions, output: PlotOutput) -> None:
    """Solve the power flow.

    Examples:
        powersim powerflow ieee39
        powersim powerflow grid.raw --json
    """
    from powersim.dae.loading import power_flow

    flow = power_flow(case.read())
    output.show(flow, failed=not flow.converged, wrote=[output.draw(flow)])
