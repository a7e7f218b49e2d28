"""Cutting the text of a result file into columns of numbers."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np

from seamline.arrays import Array
from seamline.errors import suggest
from seamline.external.numerals import overflow, parse_numbers, separate
from seamline.external.process.runner import ProgramError
from seamline.external.tables import Reader
from seamline.formats.fortran import parse_number

Words = dict[int | str, Sequence[str]]

# A row starts with a number, or with the asterisks that stand for one; a banner does not.
_ROW = r"(?:[+\-\u2212]?(?:\.?\d|(?i:nan|inf|infinity)\b)|\*{1,39}(?!\*)[-+*.\deEdD \t]*$)"
_FIRST_ROW = re.compile(rf"^[^\S\n]*{_ROW}", re.MULTILINE)
_FIRST_OTHER = re.compile(rf"\n[^\S\n]*+(?![\d\n#]|{_ROW})", re.MULTILINE)


@dataclass(frozen=True)
class _Layout:
    """A table's lines, and how to cut them into words."""

    lines: list[str]
    cut: Callable[[list[str]], list[list[str]]]
    delimiter: str | None = None
    names: dict[str, int] = field(default_factory=dict)


def read_columns(text: str, reader: Reader) -> dict[int | str, tuple[Array, Sequence[str]]]:
    """Return the numbers of each column that the reader names, with some of them as printed."""
    section = _section(text, reader)
    if reader.format == "regex":
        return {key: (parse_numbers(w), w) for key, w in _match_rows(section, reader).items()}
    layout = _csv_layout(section, reader) if reader.format == "csv" else _layout(section, reader)
    if not layout.lines:
        raise ProgramError("it holds no rows of numbers")
    plain = None if reader.widths else _plain_numbers(layout)
    step = 1 if plain is None else 1 + len(layout.lines) // 50
    rows = _even(layout.cut(layout.lines[::-step][::-1]))
    columns: dict[int | str, tuple[Array, Sequence[str]]] = {}
    for column in reader.columns():
        index = layout.names[_plain(column)] if isinstance(column, str) else column - 1
        if index >= len(rows[0]):
            cause = f"column {column} is wanted, but the first row has only {len(rows[0])}"
            raise ProgramError(cause, retryable=False)
        words = [row[index] for row in rows]
        columns[column] = parse_numbers(words) if plain is None else plain[:, index], words
    if text.endswith(rows[-1][-1]):
        _refuse_cut_number([row[-1] for row in rows[-20:]])
    return columns


def _plain_numbers(layout: _Layout) -> Array | None:
    """Read a table of nothing but well-parted numbers quickly; others go word by word."""
    lines = (
        [line.replace("D", "E") for line in layout.lines]
        if "D" in layout.lines[0]
        else layout.lines
    )
    try:
        numbers = np.loadtxt(lines, delimiter=layout.delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None


def _even(rows: list[list[str]]) -> list[list[str]]:
    for row in rows:
        if len(row) != len(rows[0]):
            raise ProgramError(
                f"the row {' '.join(row)[:80]!r} has {len(row)} columns but the first has "
                f"{len(rows[0])}; the file is cut short, or the reader needs widths, after or until"
            )
    return rows


def _section(text: str, reader: Reader) -> str:
    if reader.after:
        headings = list(re.finditer(reader.after, text, re.MULTILINE))
        if not headings:
            raise ProgramError(f"no line matches after = '{reader.after}'")
        text = text[max(headings[-1].end() - 1, 0) :].partition("\n")[2]
    if reader.skip:
        text = "".join(text.split("\n", reader.skip)[reader.skip :])
    if reader.until:
        end = re.search(reader.until, text, re.MULTILINE)
        if not end:
            raise ProgramError(f"no line matches until = '{reader.until}'; the file may be short")
        text = text[: text.rfind("\n", 0, end.start()) + 1]
    return text


def _layout(text: str, reader: Reader) -> _Layout:
    """Take the first run of rows or, with ``until``, all rows between page headings."""
    first = _FIRST_ROW.search(text)
    text = text[first.start() :] if first else ""
    if not reader.until and (end := _FIRST_OTHER.search(text)):
        text = text[: end.start()]
    if reader.until or "#" in text:
        text = "\n".join(
            line.partition("#")[0] for line in text.split("\n") if _FIRST_ROW.match(line)
        )
    if "*" in text:
        raise overflow(next(line for line in text.split("\n") if "*" in line))
    spans = list(pairwise([0, *accumulate(reader.widths or [])]))

    def cut(lines: list[str]) -> list[list[str]]:
        if spans:
            return [[line[start:end].strip() for start, end in spans] for line in lines]
        return list(map(str.split, separate("\n".join(lines)).split("\n")))

    return _Layout(list(filter(str.strip, text.split("\n"))), cut)


def _csv_layout(text: str, reader: Reader) -> _Layout:
    lines = [line for line in text.split("\n") if line.strip(' \t,;"|')]
    last = next((line.strip() for line in reversed(lines) if not line.startswith("#")), "")
    delimiter = reader.delimiter or next((mark for mark in ";\t|" if mark in last), ",")

    def cut(lines: list[str]) -> list[list[str]]:
        try:
            return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ProgramError(f"it is not CSV: {error}", retryable=False) from None

    head, names = [cut([line])[0] for line in lines[:50]], dict[str, int]()
    if wanted := [column for column in reader.columns() if isinstance(column, str)]:
        start, names = _header(head, wanted)
        # A row of units may follow the names.
        start += start < len(head) and not any(_is_number([word]) for word in head[start])
    else:
        probe = int(reader.columns()[-1]) - 1
        start = next((i for i, row in enumerate(head) if _is_number(row[probe:][:1])), len(lines))
    lines = [line for line in lines[start:] if not line.startswith("#")]
    if delimiter != "," and "," in text:
        lines = [line.replace(",", ".") for line in lines]
    return _Layout(lines, cut, delimiter, names)


def _plain(name: str) -> str:
    return " ".join(name.lstrip("# ").lower().split())


def _header(rows: list[list[str]], wanted: list[str]) -> tuple[int, dict[str, int]]:
    candidates = [[_plain(name) for name in row] for row in rows] or [[]]
    best = max(candidates, key=lambda names: sum(_plain(name) in names for name in wanted))
    for name in wanted:
        if _plain(name) not in best:
            raise ProgramError(f"it has no column '{name}'. {suggest(name, best)}", False)
        if best.count(_plain(name)) > 1:
            raise ProgramError(f"it has two columns named '{name}'; give a number instead", False)
    return candidates.index(best) + 1, {name: index for index, name in enumerate(best)}


def _is_number(words: list[str]) -> bool:
    try:
        parse_number(words[0].replace(",", "."))
    except (ValueError, IndexError):
        return bool(words) and set(words[0].strip()) == {"*"}
    return True


def _match_rows(text: str, reader: Reader) -> Words:
    matches = list(re.finditer(reader.pattern or "", text, re.MULTILINE))
    if not matches:
        raise ProgramError(f"nothing matches the pattern '{reader.pattern}'")
    try:
        return {column: [found[column] or "" for found in matches] for column in reader.columns()}
    except IndexError:
        raise ProgramError(
            f"the pattern lacks one of the groups {reader.columns()}", False
        ) from None


def _refuse_cut_number(column: list[str]) -> None:
    """A file that ends without a line end may stop inside a number that still reads as one."""
    *others, last = (re.sub(r"\d", "0", word.strip().lstrip("+-")) for word in column)
    # Only a fixed format tells how long a number should be; it shows in exponents or in padding.
    fixed = any(re.search(r"\.\d+(0$|[EeDd])", word) for word in column[:-1])
    if fixed and len(set(others)) == 1 and others[0] != last and others[0].startswith(last):
        raise ProgramError(f"it seems cut short inside its last number, '{column[-1]}'")
