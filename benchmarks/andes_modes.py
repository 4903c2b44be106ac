"""Compare electromechanical modes with those of ANDES, and account for each difference.

    python -m benchmarks.andes_modes CASES [--andes-python PATH]

CASES is a folder that holds kundur/kundur.raw, kundur/kundur.dyr, and likewise npcc and wecc179.
Each row after a case's first adds one change to those above it. The last table puts one controller
at a time on kundur's machines, and compares every eigenvalue. ANDES runs in a process of its own,
so that it can have its own environment.
"""

import argparse
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import splu

import powersim as ps
from powersim.common.arrays import Complexes
from powersim.modeling import Signal, Value
from powersim.modeling.registry import known_models
from powersim.models.exciters.compound import Compound
from powersim.models.exciters.esst3a import ESST3A
from powersim.models.exciters.esst4b import ESST4B
from powersim.models.exciters.exdc2 import EXDC2
from powersim.models.machines.genrou import GENROU
from powersim.models.machines.rotor import Rotating
from tests.models import rig

ANDES = """
import sys, andes, numpy
andes.config_logger(50)
system = andes.load(sys.argv[1], addfile=sys.argv[2], no_output=True, default_config=True)
system.PFlow.run()
system.EIG.run()
numpy.save(sys.argv[3], system.EIG.mu)
"""

Change = Callable[[ps.ModelRecord, ps.Generator], ps.ModelRecord]


class SwingInPower(GENROU):
    swing = Rotating.swing


class TimesSpeed(EXDC2):
    def equations(self) -> Signal:
        return super().equations() * self.input("speed")


class FixedSource(Compound):
    def compound_source(self, kp: tuple[Value, Value], KI: Value, XL: Value = 0.0) -> Signal:
        return self.setpoint("source", super().compound_source(kp, KI, XL), fixed=True)


class FixedST3A(FixedSource, ESST3A): ...


class FixedST4B(FixedSource, ESST4B): ...


MODELS = [SwingInPower, TimesSpeed, FixedST3A, FixedST4B]


def swap(name: str, other: type) -> Change:
    return lambda record, _: (
        replace(record, model=other.__name__) if record.model == name else record
    )


def edit(name: str, **values: float) -> Change:
    def change(record: ps.ModelRecord, _: ps.Generator) -> ps.ModelRecord:
        edited = replace(record, parameters={**record.parameters, **values})
        return edited if record.model == name else record

    return change


def current_on_system_base(record: ps.ModelRecord, unit: ps.Generator) -> ps.ModelRecord:
    scaled = {k: float(record.parameters.get(k, 0)) * unit.mva_base / 100 for k in ("KI", "XL")}
    return edit("ESST3A", **scaled)(record, unit)


SWING = ("GENROU: the swing equation does not divide by speed", swap("GENROU", SwingInPower))
OURS_ALONE: dict[str, list[tuple[str, Change]]] = {
    "kundur": [SWING, ("EXDC2: the field voltage is times speed", swap("EXDC2", TimesSpeed))],
    "npcc": [SWING],
    "wecc179": [
        SWING,
        ("ESDC2A: KE = 0 is taken as it stands", edit("ESDC2A", KE=1e-12)),
        ("ESDC2A: the voltage sensor is bypassed", edit("ESDC2A", TR=0.0)),
        ("ESST3A: the current is on the system base", current_on_system_base),
        ("ESST3A: the supply is not linearised", swap("ESST3A", FixedST3A)),
    ],
}
NO_ZEROS = edit("IEEEST", A1=0.01, A2=1e-4, A3=0.01, A4=1e-4, A5=0.01, A6=1e-4, T1=0.02, T2=0.01)
CONTROLLERS: list[tuple[ps.ModelRecord, str, Change]] = [
    *(
        (rig.record(name), "", edit(""))
        for name in ("IEEET1", "EXST1", "IEEEG1", "IEEEST", "ST2CUT")
    ),
    (rig.record("EXAC1"), "the sensor bypassed", edit("EXAC1", TR=0)),
    (rig.record("EXAC2", SE1=0, SE2=0), "unsaturated, the sensor bypassed", edit("EXAC2", TR=0)),
    (rig.record("ESST4B", KI=0, XL=0), "the supply not linearised", swap("ESST4B", FixedST4B)),
    (rig.record("IEESGO"), "K1 on the system base", edit("IEESGO", K1=20 / 9)),
]


def changed(case: ps.Case, change: Change) -> ps.Case:
    units = (replace(g, models=tuple(change(m, g) for m in g.models)) for g in case.generators)
    return replace(case, generators=tuple(units))


def electromechanical_modes(case: ps.Case) -> Complexes:
    """One mode for each machine but one: the oscillations in which the rotors take most part."""
    linear = ps.load(case, models=MODELS).linearize()
    matrix = linear.fx.toarray() - linear.fy @ splu(linear.gy.tocsc()).solve(linear.gx.toarray())
    values, vectors = np.linalg.eig(matrix)
    participation = abs(vectors * np.linalg.inv(vectors).T)
    share = participation[linear.speeds].sum(axis=0) / participation.sum(axis=0)
    return np.asarray(values[np.argsort(-share * (values.imag > 0.6))[: len(linear.speeds) - 1]])


def andes_eigenvalues(python: str, raw: Path, dyr: Path, scratch: Path) -> Complexes:
    result = scratch / "eigenvalues.npy"
    subprocess.run([python, "-W", "ignore", "-c", ANDES, raw, dyr, result], check=True)
    return np.asarray(np.load(result))


def write_dyr(case: ps.Case, path: Path) -> Path:
    models = known_models()
    with path.open("w") as file:
        for unit in case.generators:
            for record in unit.models:
                values = (record.parameters[p.name] for p in models[record.model].record)
                fields = (v if isinstance(v, str) else f"{v:.12g}" for v in values)
                print(unit.bus, f"'{record.model}'", unit.id, *fields, "/", file=file)
    return path


def show(what: str, case: ps.Case, theirs: Complexes) -> None:
    ours = electromechanical_modes(case)
    distance = abs(ours[:, None] - theirs) / abs(ours[:, None])
    rows, columns = linear_sum_assignment(distance)
    frequency = abs(theirs[columns].imag / ours[rows].imag - 1).max()
    print(f"  {distance[rows, columns].max():10.5%} {frequency:10.5%}  {what}")


def compare(name: str, folder: Path, python: str, scratch: Path) -> None:
    raw, dyr = folder / f"{name}.raw", folder / f"{name}.dyr"
    case = original = ps.read_case(raw, dyr=dyr, loads="z", skip_unknown=True)
    theirs = andes_eigenvalues(python, raw, dyr, scratch)
    print(f"{name}: the rightmost eigenvalue of ANDES has the real part {theirs.real.max():z.4f}")
    print(f"  {'eigenvalue':>10} {'frequency':>10}")
    show("as published", case, theirs)
    for what, change in OURS_ALONE[name]:
        case = changed(case, change)
        show(what, case, theirs)
    if (edited := changed(original, NO_ZEROS)) != original:
        theirs = andes_eigenvalues(python, raw, write_dyr(edited, scratch / "case.dyr"), scratch)
        what = f"IEEEST, in both: no zero time constant (rightmost now {theirs.real.max():z.4f})"
        show(what, changed(case, NO_ZEROS), theirs)


def compare_controllers(folder: Path, python: str, scratch: Path) -> None:
    raw = folder / "kundur.raw"
    case = ps.read_case(raw, dyr=folder / "kundur.dyr", loads="z", skip_unknown=True)
    print("One controller at a time: the largest difference in any eigenvalue")
    for record, what, change in CONTROLLERS:
        controls = (
            [rig.record("SEXS"), record] if rig.model(record.model).role == "pss" else [record]
        )
        units = (replace(g, models=(g.models[0], *controls)) for g in case.generators)
        both = replace(case, generators=tuple(units))
        theirs = andes_eigenvalues(python, raw, write_dyr(both, scratch / "case.dyr"), scratch)
        ours = rig.eigenvalues(ps.load(changed(changed(both, SWING[1]), change), models=MODELS))
        largest = max(abs(theirs - s).min() / abs(s) for s in ours if abs(s) > 1e-4)
        print(f"  {largest:10.5%}  {record.model}  {what}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--andes-python", default=sys.executable)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ps.PowersimWarning)
    with tempfile.TemporaryDirectory() as scratch:
        for name in OURS_ALONE:
            compare(name, options.cases / name, options.andes_python, Path(scratch))
        compare_controllers(options.cases / "kundur", options.andes_python, Path(scratch))


if __name__ == "__main__":
    main()
