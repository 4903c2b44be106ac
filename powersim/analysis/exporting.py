"""A system's matrices in a file, for other tools. `docs/reference.md` lists the keys."""

from pathlib import Path
from typing import Any

import numpy as np

from powersim import pencil
from powersim.common.files import check_writable, whole_file
from powersim.errors import InputError
from powersim.pencil.subject import Subject, linearization
from powersim.schemes import Scheme

VERSION = 1
MOST_DENSE = 4000
"""The most rows of a matrix that is written in full."""


def export(
    subject: Subject, path: str | Path, scheme: Scheme | None = None, step: float | None = None
) -> list[str]:
    """Write the Jacobians, the state matrix and, for a scheme at a step, its pencils.

    Returns what had to be written otherwise, or left out, for its size.
    """
    kind = check_export_path(path).suffix.lower()
    source = linearization(subject)
    content: dict[str, Any] = {name: getattr(source, name) for name in ("fx", "fy", "gx", "gy")}
    content |= {"states": source.states, "algebraics": source.algebraics, "format_version": VERSION}
    history, notes = 1, []
    if scheme is not None or step is not None:
        found = pencil.sparse_pencil(source, scheme, step)
        content |= {"scheme": str(scheme), "step": step, "sparse_variables": found.variables}
        content |= {"sparse_E": found.E, "sparse_A": found.A}
        history = scheme.tableau.history if scheme else 1
    if len(source.states) * history > MOST_DENSE:
        notes.append(f"The dense matrices would have over {MOST_DENSE} rows, and are left out.")
    else:
        content["state_matrix"] = pencil.dense_pencil(source).A
        if scheme is not None:
            found = pencil.dense_pencil(source, scheme, step)
            content |= {"dense_E": found.E, "dense_A": found.A, "dense_variables": found.variables}
    with whole_file(path) as draft, draft.open("wb") as file:
        if kind == ".mat":
            from scipy.io import savemat

            cells = {
                k: np.array(v, dtype=object) for k, v in content.items() if isinstance(v, tuple)
            }
            savemat(file, content | cells, do_compression=True, oned_as="column")
        else:
            np.savez_compressed(file, **_for_numpy(content, notes))
    return notes


def check_export_path(path: str | Path) -> Path:
    if Path(path).suffix.lower() not in (".npz", ".mat"):
        raise InputError(f"{path}: matrices are written to an .npz or a .mat file.")
    return check_writable(path)


def _for_numpy(content: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    """NPZ has no sparse type, so a sparse matrix is its entries, and if small is also in full."""
    arrays, large = {}, []
    for name, value in content.items():
        if not hasattr(value, "tocoo"):
            arrays[name] = np.array(value, dtype=str if isinstance(value, tuple) else None)
            continue
        entries = value.tocoo()
        arrays |= {
            f"{name}_{part}": getattr(entries, part) for part in ("data", "row", "col", "shape")
        }
        if max(value.shape) <= MOST_DENSE:
            arrays[name] = value.toarray()
        else:
            large.append(name)
    if large:
        notes.append(f"{', '.join(large)} are written only as NAME_data, _row, _col and _shape.")
    return arrays
