"""Input decks with placeholders. A template only selects and formats; it cannot compute."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from seamline.arrays import Array
from seamline.errors import InputError, suggest
from seamline.external.files.printing import Column, join_columns, print_column
from seamline.external.numerals import relative, rounding_errors
from seamline.external.process.runner import ProgramError

# A block's tag that stands alone on its line takes the line with it.
_TAG = re.compile(
    r"^[ \t]*\{\{\s*((?:for|if)\s[^{}\n]*|else|end)\s*\}\}[ \t]*(?:\n|\Z)"
    r"|\{\{[ \t]*([^\W\d][^{}\n]*)\}\}",
    re.MULTILINE,
)
_FORMAT = re.compile(r"[+ 0]?(\d{1,2})?(?:d|\.(\d{1,2})([eEfgG]))")
_UNCLOSED = re.compile(r"\{\{[ \t]*[^\W\d_][\w.]*(?![^\n]*\}\})")
_MAX_DEPTH = 20


@dataclass(frozen=True)
class Names:
    """What a template may mention; each example value gives the type."""

    scalars: Mapping[str, float | str]
    conditions: frozenset[str]
    columns: Mapping[str, Mapping[str, float]]
    """By side."""


@dataclass
class Filling:
    """The values for one call, and what rendering found out."""

    scalars: Mapping[str, float | str]
    conditions: frozenset[str]
    """The ones that are true."""
    columns: Mapping[str, Mapping[str, Array]]
    errors: dict[tuple[str, str], Array] = field(default_factory=dict)
    """The rounding errors of each column that was written, by side and name."""

    def noise(self, side: str, names: list[str]) -> float:
        """Return the relative error with which these columns of a side were written."""
        errors = np.array([self.errors[side, name] for name in names])
        return relative(errors, np.array([self.columns[side][name] for name in names]))


@dataclass
class _Slot:
    name: str
    format: str
    place: str
    _last: tuple[Array, Column, Array] | None = None

    def print(self, values: Array) -> tuple[Column, Array]:
        """Return the text and its rounding errors. Ids and coordinates are printed only once."""
        if self._last is None or not np.array_equal(values, self._last[0]):
            self.check_width(values)
            self._last = values.copy(), print_column(values, self.format), self.errors(values)
        return self._last[1:]

    def check_width(self, values: Array) -> None:
        """In fixed columns a number that is too wide would be misread in silence."""
        parts = _FORMAT.fullmatch(self.format)
        if not parts or not parts[1]:
            return
        extremes = [values.min(), values.max()]
        for signed in (values[values > 0], values[values < 0]):
            extremes += [signed[np.argmin(np.abs(signed))]] if len(signed) else []
        for value in extremes:
            if len(text := f"%{self.format}" % value) > int(parts[1]):
                raise ProgramError(f"{self.place}: {text} is wider than the format {self.format}")

    def errors(self, values: Array) -> Array:
        parts = _FORMAT.fullmatch(self.format)
        assert parts is not None
        if parts[3] == "f":
            return np.where(values == 0, 0.0, 10.0 ** -int(parts[2]) / 12**0.5)
        return rounding_errors(values, int(parts[2] or 16) + (parts[3] in ("e", "E")))


@dataclass
class _Block:
    kind: str
    name: str
    place: str
    body: list["str | _Slot | _Block"] = field(default_factory=list)
    otherwise: list["str | _Slot | _Block"] | None = None

    def add(self, part: "str | _Slot | _Block") -> None:
        (self.body if self.otherwise is None else self.otherwise).append(part)


class Template:
    """A parsed template. ``source`` starts the messages about it."""

    def __init__(self, text: str, source: str, names: Names) -> None:
        self._names = names
        self.mentions: set[str] = set()
        stack = [_Block("top", "", source)]
        position, line = 0, 1
        for tag in _TAG.finditer(text):
            stack[-1].add(_literal(text[position : tag.start()], source, line))
            line += text.count("\n", position, tag.start())
            self._take((tag[1] or tag[2]).strip(), f"{source}, line {line}", stack)
            position, line = tag.end(), line + tag[0].count("\n")
        if len(stack) > 1:
            raise InputError(f"{stack[-1].place}: this {stack[-1].kind} has no {{{{end}}}}.")
        stack[0].add(_literal(text[position:], source, line))
        self._parts = stack[0].body

    def _take(self, tag: str, place: str, stack: list[_Block]) -> None:
        kind, name = [*tag.split(None, 1), ""][:2]
        block = stack[-1]
        if tag == "end" and len(stack) > 1:
            stack.pop()
        elif tag == "else" and block.kind == "if" and block.otherwise is None:
            block.otherwise = []
        elif tag in ("end", "else"):
            raise InputError(f"{place}: this {tag} belongs to no block.")
        elif kind in ("for", "if"):
            known = self._names.columns if kind == "for" else sorted(self._names.conditions)
            if name not in known:
                raise InputError(f"{place}: '{name}' cannot follow {kind}. {suggest(name, known)}")
            if block.kind == "for" or len(stack) > _MAX_DEPTH:
                raise InputError(f"{place}: a for holds no blocks, and ifs nest {_MAX_DEPTH} deep.")
            stack.append(_Block(kind, name, place))
            block.add(stack[-1])
        else:
            block.add(self._slot(tag, place, block))

    def _slot(self, tag: str, place: str, block: _Block) -> _Slot:
        name, _, wanted = (part.strip() for part in tag.partition(":"))
        known = {**self._names.scalars}
        known |= self._names.columns[block.name] if block.kind == "for" else {}
        if name not in known:
            nodal = any(name in columns for columns in self._names.columns.values())
            hint = "It belongs between {{for SIDE}} and {{end}}." if nodal else suggest(name, known)
            raise InputError(f"{place}: unknown placeholder '{name}'. {hint}")
        default = {str: "s", int: "d", float: ".16e"}[type(known[name])]
        fits = (
            default != "s" and _FORMAT.fullmatch(wanted) and (wanted[-1] != "d" or default == "d")
        )
        if wanted and not fits:
            raise InputError(
                f"{place}: '{wanted}' is no format for {name}. Write 8d for whole numbers, and "
                "20.12e, 12.6f or .9g for others."
            )
        self.mentions.add(name)
        return _Slot(name, wanted or default, place)

    def render(self, filling: Filling) -> str:
        """Return the deck for one call."""
        return "".join(_render(self._parts, filling))


def _literal(text: str, source: str, line: int) -> str:
    if broken := _UNCLOSED.search(text):
        line += text.count("\n", 0, broken.start())
        raise InputError(f"{source}, line {line}: '{broken[0]}' is not closed by }}}}.")
    return text


def _render(parts: list[str | _Slot | _Block], filling: Filling) -> Iterator[str]:
    for part in parts:
        if isinstance(part, str):
            yield part
        elif isinstance(part, _Slot):
            part.check_width(np.array([filling.scalars[part.name]]))
            yield f"%{part.format}" % filling.scalars[part.name]
        elif part.kind == "if":
            chosen = part.body if part.name in filling.conditions else part.otherwise
            yield from _render(chosen or [], filling)
        elif part.name in filling.columns:
            yield _render_rows(part, filling)


def _render_rows(block: _Block, filling: Filling) -> str:
    columns = filling.columns[block.name]
    row: list[Column | str] = []
    for part in block.body:
        if not isinstance(part, _Slot) or part.name in filling.scalars:
            row += _render([part], filling)
        elif part.name in columns:
            column, filling.errors[block.name, part.name] = part.print(columns[part.name])
            row.append(column)
        else:
            raise InputError(
                f"{part.place}: side '{block.name}' has no {part.name} in its role. Swap the "
                f"roles, or put the block inside {{{{if {block.name}.dirichlet}}}} or "
                f"{{{{if {block.name}.neumann}}}}."
            )
    return join_columns(row, len(columns["id"]))
