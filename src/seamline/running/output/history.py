"""history.csv: a row per iteration, written as the run goes."""

import csv
import math
import os
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from seamline.coupling.loop.stepper import Record
from seamline.errors import InputError
from seamline.text import drafted, writing_to

_MEASURES = ("residual", "absolute_residual", "e_abs", "e_rel", "seconds", "time")
_LISTS = ("factor", "weights")
COLUMNS = ("iteration", "step", "step_iteration", "solves", *_MEASURES, "memory", *_LISTS)


class HistoryFile:
    def __init__(self, path: Path, earlier: Sequence[Record] = ()) -> None:
        self._path, self._rows = path, len(earlier)
        with drafted(path) as draft:  # so that a kill while resuming loses no row
            _write(draft, "w", [COLUMNS, *(_row(*item) for item in enumerate(earlier, 1))])

    def add(self, record: Record) -> None:
        self._rows += 1
        with writing_to(self._path):
            _write(self._path, "a", [_row(self._rows, record)])

    def sync(self) -> None:
        """A checkpoint needs its rows, also after a power cut."""
        with writing_to(self._path), self._path.open("ab") as file:
            os.fsync(file.fileno())


def read_history(path: Path, count: int | None = None) -> list[Record]:
    """The first rows, or all. A killed run may have left half a row after them."""
    try:
        with path.open(newline="", encoding="utf-8") as file:
            whole_lines = (line for line in file if line.endswith(("\n", "\r")))
            return [_record(row) for row in islice(csv.DictReader(whole_lines), count)]
    except (ValueError, KeyError, TypeError, AttributeError, csv.Error):
        raise InputError(f"{path} is damaged. Restore it, or run without --resume.") from None


def _write(path: Path, mode: str, rows: Sequence[Sequence[Any]]) -> None:
    with path.open(mode, newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _row(number: int, record: Record) -> list[Any]:
    measures = [float(getattr(record, name)) for name in _MEASURES]
    lists = [record.diagnostics.get(name, []) for name in _LISTS]
    return [
        *(number, record.step, record.iteration, record.solves),
        *(None if math.isnan(value) else value for value in measures),
        record.diagnostics.get("memory"),
        *(" ".join(map(str, item)) if isinstance(item, list) else item for item in lists),
    ]


def _record(row: dict[str, str]) -> Record:
    diagnostics: dict[str, Any] = {n: list(map(float, row[n].split())) for n in _LISTS if row[n]}
    if row["memory"]:
        diagnostics["memory"] = int(row["memory"])
    measures: dict[str, Any] = {name: float(row[name] or "nan") for name in _MEASURES}
    counts = {"step": int(row["step"]), "solves": int(row["solves"])}
    return Record(int(row["step_iteration"]), diagnostics=diagnostics, **measures, **counts)
