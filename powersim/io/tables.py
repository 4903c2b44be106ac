"""Writing a study's rows: a CSV file with a header, or JSON with `format_version` and `results`."""

import csv
import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from powersim.common.files import check_writable, whole_file
from powersim.errors import InputError
from powersim.io.run_files import inert

VERSION = 1


def check_table_path(path: str | Path) -> Path:
    if Path(path).suffix.lower() not in (".csv", ".json"):
        raise InputError(f"{path}: a study is written to a .csv or a .json file.")
    return check_writable(path)


def write_table(path: str | Path, rows: Sequence[Mapping[str, object]]) -> None:
    path = check_table_path(path)
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        if path.suffix.lower() == ".json":
            json.dump({"format_version": VERSION, "results": rows}, file, indent=1)
            return
        writer = csv.writer(file)
        writer.writerow(rows[0])
        for row in rows:
            writer.writerow(inert(each) if isinstance(each, str) else each for each in row.values())
