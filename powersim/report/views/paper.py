from collections.abc import Iterator
from typing import Any

from powersim.report.content import Block, Table, cell
from powersim.report.views import tracks
from powersim.validation.paper import PUBLISHED_STEPS, Followed, Paper


def data(paper: Paper) -> dict[str, Any]:
    return {
        "steps": step_table(paper),
        "euler_limit": paper.euler.limit,
        "euler_oscillatory_limit": paper.euler.oscillatory_limit,
        "spectral_radii": [
            {"scheme": str(each.scheme), "step": each.step, "spectral_radius": each.spectral_radius}
            for each in paper.predictions
        ],
        "curves": [*map(_curves, paper.followed)],
        "delay": [*map(tracks.data, paper.delays)],
        "large": {"case": paper.case, "description": paper.description, **_curves(paper.large)},
    }


def step_table(paper: Paper) -> list[dict[str, object]]:
    return [
        {
            "scheme": str(advice.scheme),
            "published": PUBLISHED_STEPS[advice.scheme],
            "accuracy_limit": advice.accuracy_limit,
            "stability_limit": advice.stability_limit,
        }
        for advice in paper.advice
    ]


def blocks(paper: Paper) -> Iterator[Block]:
    columns = {"scheme": "", "paper (s)": "g", "here (s)": ".3g", "stable to (s)": ".4g"}
    rows = [[*row.values()] for row in step_table(paper)]
    yield Table("39 buses: the longest step for an error of 0.1% on Modes 1 and 2", columns, rows)
    yield (
        f"Forward Euler is stable up to {paper.euler.limit:.4g} s. Its oscillatory modes alone "
        f"would allow {paper.euler.oscillatory_limit:.3g} s, where the paper has 0.035 s."
    )
    worst = max(each.disagreement for each in paper.followed)
    yield f"The simulated modes lie within {worst:.1e} of the predicted ones."
    large, spectrum = paper.large, paper.spectrum
    modes = [
        (k, m.eigenvalue, m.frequency, 100 * m.damping) for k, m in enumerate(large.tracks.modes, 1)
    ]
    headings = {"mode": "d", "eigenvalue (1/s)": ".4f", "Hz": ".3f", "damping (%)": ".2f"}
    yield Table(f"{paper.case}: {paper.description}".rstrip(": "), headings, modes)
    yield (
        f"{len(spectrum.states):,} states, with a stiffness ratio of {spectrum.stiffness:.2g}. "
        f"The stability limit of {large.tracks.scheme} is {cell(large.limit, '.3g')} s. The "
        f"simulated modes lie within {large.disagreement:.1e} of the predicted ones."
    )


def _curves(followed: Followed) -> dict[str, Any]:
    seen = {"observed_steps": followed.steps, "observed": followed.observed}
    return {**tracks.data(followed.tracks), "stability_limit": followed.limit, **seen}
