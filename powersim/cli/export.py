from pathlib import Path
from typing import Annotated

from typer import Option

from powersim.cli.options import CaseOptions, PointOptions, SchemeOptions, Step
from powersim.cli.output import Output


def export(
    scheme: SchemeOptions,
    point: PointOptions,
    case: CaseOptions,
    output: Output,
    out: Annotated[Path, Option(metavar="FILE", help="The .npz or .mat file to write.")],
    step: Step = None,
) -> None:
    """Write the Jacobians, the state matrix and a scheme's pencils.

    Examples:
        powersim export ieee39 --out ieee39.npz
        powersim export ieee39 --interface extrapolate --step 0.01 --out ieee39.mat
    """
    from powersim.analysis.exporting import check_export_path, export
    from powersim.runs.steps import choose_step

    check_export_path(out)
    chosen, system = scheme.scheme(), case.load()
    step = choose_step(system, chosen)[0] if step is None else step
    notes = export(point.reach(system), out, chosen, step)
    data = {"scheme": str(chosen), "step": step, "notes": notes, "files": [str(out)]}
    output.print(data, [*notes, f"Wrote {out}, with the pencils of {chosen}, at {step:g} s."])
