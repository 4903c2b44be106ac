"""Reads a MATPOWER case file (MATPOWER User's Manual, appendix B)."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from powersim.case.checks import MAX_ELEMENTS
from powersim.case.data import Branch, Bus, Case, Generator, Load, Note, Shunt
from powersim.errors import InputError, few
from powersim.io.draft import BUS_KINDS, CONSTANT_POWER, Draft
from powersim.io.fields import shown
from powersim.io.matlab import Literal, read_literals
from powersim.io.reconcile import keep_stored_solution
from powersim.io.text import read_text

_COLUMNS = {
    "baseMVA": "baseMVA",
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT",
}
_WHOLE = {"BUS_I", "BUS_TYPE", "BUS_AREA", "ZONE", "GEN_BUS", "F_BUS", "T_BUS"}
_READ = {*_COLUMNS, "genfuel", "bus_name", "version"}


def read_matpower(path: str | Path) -> Case:
    """The network and operating point in a .m file, which is parsed and never run."""
    path = Path(path)
    notes: list[Note] = []
    file = _File(path, read_literals(path, read_text(path, notes), _READ))
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in file.values:
            raise InputError(
                f"{path}: there is no mpc.{name}. Check that this is a whole MATPOWER case."
            )
    bases = [row[0] for _, row in file.matrix("baseMVA")]
    if len(bases) != 1 or not 0 < bases[0] < math.inf:
        raise InputError(f"{file.place('baseMVA')}: baseMVA must be one number above 0.")
    draft = Draft(path, notes, bases[0])
    _add_buses(draft, file)
    _add_generators(draft, file)
    _add_branches(draft, file)
    _add_dc_lines(draft, file)
    if rest := [name for name in file.values if name not in _READ]:
        notes.append(Note("left out", f"Fields that a simulation does not use: {few(rest)}."))
    return keep_stored_solution(draft.finish("", None), limits_by_default=False)


class _File:
    def __init__(self, path: Path, values: Mapping[str, Literal | None]) -> None:
        self.path, self.values = str(path), values

    def place(self, name: str) -> str:
        return f"{self.path}:{self._literal(name).line}"

    def _literal(self, name: str) -> Literal:
        return self.values.get(name) or Literal("", 0)

    def matrix(self, name: str) -> Iterator[tuple[str, list[float]]]:
        """The place of each row, and the numbers of its columns that are used."""
        columns, width = _COLUMNS[name].split(), 0
        whole = [k for k, column in enumerate(columns) if column in _WHOLE]
        for count, (line, entries) in enumerate(self._literal(name).rows()):
            place, width = f"{self.path}:{line}", width or len(entries)
            if count >= MAX_ELEMENTS:
                raise InputError(f"{place}: the most that is read is {MAX_ELEMENTS:,} rows.")
            if len(entries) != width or width < len(columns):
                short = f" Missing: {', '.join(columns[len(entries) :])}." * (width < len(columns))
                raise InputError(
                    f"{place}: this row of mpc.{name} has {len(entries)} values, and needs "
                    f"{max(width, len(columns))}{'' if short else ', like the first'}.{short}"
                )
            del entries[len(columns) :]
            try:
                row = list(map(float, entries))
            except ValueError:
                row = [_number(entry, place, name, k) for k, entry in enumerate(entries)]
            for k in whole:
                if row[k] % 1:
                    raise InputError(f"{place}: {columns[k]} is {row[k]:g}, and must be whole.")
            yield place, row

    def labels(self, draft: Draft, name: str, count: int) -> list[str]:
        """A cell array with one text for each row of a matrix."""
        labels = self._literal(name).strings()
        if labels and len(labels) != count:
            text = f"mpc.{name} has {len(labels)} entries for {count} rows, and is not used."
            draft.notes.append(Note("left out", text, warn=True))
        return labels if len(labels) == count else [""] * count


def _number(entry: str, place: str, name: str, column: int) -> float:
    try:
        return float(entry.lower().replace("d", "e"))
    except ValueError:
        label = _COLUMNS[name].split()[column]
        raise InputError(
            f"{place}: column {column + 1} ({label}) of mpc.{name} is {shown(entry)}, and must be "
            "a plain number: powersim evaluates no expressions."
        ) from None


def _add_buses(draft: Draft, file: _File) -> None:
    rows = list(file.matrix("bus"))
    for (place, row), name in zip(rows, file.labels(draft, "bus_name", len(rows)), strict=True):
        number, kind, p, q, g, b, area, v, angle, kv, zone = row
        if not 1 <= kind <= 4:
            raise InputError(f"{place}: BUS_TYPE is {kind:g}, and must be 1, 2, 3 or 4.")
        bus = Bus(
            id=int(number),
            kind=BUS_KINDS[int(kind) - 1],
            v=v,
            angle_deg=angle,
            base_kv=kv,
            name=name,
            area=int(area),
            zone=int(zone),
        )
        draft.add(bus, place)
        if p or q:
            draft.add(Load(bus=bus.id, p_mw=p, q_mvar=q), place)
        if g or b:
            draft.add(Shunt(bus=bus.id, g_mw=g, b_mvar=b), place)


def _add_generators(draft: Draft, file: _File) -> None:
    rows = list(file.matrix("gen"))
    counts: Counter[float] = Counter()
    for (place, row), fuel in zip(rows, file.labels(draft, "genfuel", len(rows)), strict=True):
        bus, p, q, q_max, q_min, v, mva, status, p_max, p_min = row
        counts[bus] += 1
        unit = Generator(
            bus=int(bus),
            id=str(counts[bus]),
            p_mw=p,
            q_mvar=q,
            v_set=v,
            p_min_mw=p_min,
            p_max_mw=p_max,
            q_min_mvar=q_min,
            q_max_mvar=q_max,
            mva_base=mva,
            fuel=fuel.lower(),
            in_service=_status(status, place) > 0,
        )
        if not mva:
            draft.remark("assumed", "MBASE is 0, so it is the system base", f"bus {unit.bus}")
            unit = replace(unit, mva_base=draft.base_mva)
        draft.add(unit, place)


def _add_branches(draft: Draft, file: _File) -> None:
    counts: dict[tuple[float, float], int] = {}
    for place, (i, j, r, x, b, _, _, _, tap, shift, status) in file.matrix("branch"):
        pair = (i, j) if i < j else (j, i)
        circuit = counts[pair] = counts.get(pair, 0) + 1
        branch = Branch(
            from_bus=int(i),
            to_bus=int(j),
            id=str(circuit),
            r=r,
            x=x,
            b=b,
            tap=tap or 1.0,
            shift_deg=shift,
            transformer=bool(tap or shift),
            in_service=_status(status, place) > 0,
        )
        draft.add(branch, place)


def _add_dc_lines(draft: Draft, file: _File) -> None:
    for k, (place, (i, j, status, sent, received, q_i, q_j)) in enumerate(file.matrix("dcline"), 1):
        on = _status(status, place) > 0
        for bus, p, q in ((int(i), sent, -q_i), (int(j), -received, -q_j)):
            load = Load(
                bus=bus, id=f"DC{k}", p_mw=p, q_mvar=q, in_service=on, models=CONSTANT_POWER
            )
            draft.add(load, place)
        if on:
            text = "DC lines have no dynamics, and are fixed injections of their PF, PT, QF and QT"
            draft.remark("changed", text, f"DC{k}, {sent:g} MW from {i:.0f} to {j:.0f}", warn=True)


def _status(status: float, place: str) -> float:
    if math.isnan(status):
        raise InputError(f"{place}: the status is NaN, and must be 1 or 0.")
    return status
