"""Reading a list of contingencies. Version 1 of each format is:

CSV: the columns `name` and `event`, a row for each event. Rows of one name make one contingency.
TOML: `[[contingency]]` tables of `name` and `events`, and an optional `version`.
"""

import csv
import io
import tomllib
import warnings
from collections.abc import Iterator
from pathlib import Path

from powersim.case.contingencies import Contingency
from powersim.case.data import Note
from powersim.case.events import Event, parse_event
from powersim.errors import InputError, PowersimWarning
from powersim.io.text import read_text

VERSION = 1
_Row = tuple[str, str, str]
"""The place in the file, the contingency's name, and one event."""


def read_contingencies(path: str | Path) -> list[Contingency]:
    """The contingencies of a .csv or .toml file, in its order."""
    readers = {".csv": _csv_rows, ".toml": _toml_rows}
    if Path(path).suffix.lower() not in readers:
        raise InputError(f"{path}: contingencies are read from a .csv or a .toml file.")
    notes: list[Note] = []
    events: dict[str, list[Event]] = {}
    for place, name, text in readers[Path(path).suffix.lower()](
        path, read_text(path, notes), notes
    ):
        try:
            events.setdefault(name or text, []).append(parse_event(text))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    if not events:
        raise InputError(f"{path}: it holds no contingency.")
    for note in notes:
        warnings.warn(note.text, PowersimWarning, stacklevel=2)
    return [Contingency(name, listed) for name, listed in events.items()]


def _csv_rows(path: str | Path, text: str, notes: list[Note]) -> Iterator[_Row]:
    for delimiter in ",;\t":
        rows = _table(path, text, delimiter)
        headers = [[cell.lower().removesuffix("s") for cell in cells] for _, cells in rows[:10]]
        if (
            top := next((k for k, each in enumerate(headers) if "event" in each), None)
        ) is not None:
            break
    else:
        raise InputError(f"{path}:1: needs a header with the columns name and event.")
    header = headers[top]
    unused = [cell for cell in rows[top][1] if cell.lower() not in ("name", "event", "events", "")]
    if top or unused:
        what = [f"line {line}" for line, _ in rows[:top]] + [f"column {c!r}" for c in unused]
        notes.append(Note("left out", f"{path}: not used: {', '.join(what)}."))
    if header.count("event") > 1 or header.count("name") > 1:
        raise InputError(
            f"{path}:{rows[top][0]}: a column stands twice. Give a row for each event."
        )
    for line, cells in rows[top + 1 :]:
        if any(cells[len(header) :]):
            raise InputError(f"{path}:{line}: more values than the header has columns.")
        row = dict(zip(header, cells, strict=False))
        yield f"{path}:{line}", row.get("name", ""), row.get("event", "")


def _table(path: str | Path, text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: {error}.") from error
    return [(line, cells) for line, cells in rows if any(cells)]


def _toml_rows(path: str | Path, text: str, notes: list[Note]) -> Iterator[_Row]:
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from error
    if (version := document.pop("version", VERSION)) != VERSION:
        raise InputError(f"{path}: its version is {version!r}, and must be the number {VERSION}.")
    tables = document.pop("contingency", [])
    if document or not isinstance(tables, list):
        raise InputError(f"{path}: it may hold only version and [[contingency]] tables.")
    names: set[str] = set()
    for number, table in enumerate(tables, start=1):
        place = f"{path}: contingency {number}"
        match table:
            case {"name": str(name), "events": [_, *_] as events, **others} if not others:
                if name in names:
                    raise InputError(f"{place}: an earlier one is named {name!r} too.")
                names.add(name)
                yield from ((place, name or f"contingency {number}", str(e)) for e in events)
            case _:
                raise InputError(f"{place}: needs a name and a list of events, and nothing else.")
