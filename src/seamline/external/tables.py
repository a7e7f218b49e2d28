"""The inner tables of an outside program's settings: readers and sides."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from seamline.cells import reference_cell
from seamline.schema import CasePath, Count, Number, Positive, TomlTable


def _check_pattern(pattern: str) -> str:
    try:
        re.compile(pattern)
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(
            f"'{pattern}' is not a regular expression ({error}). "
            "Put a backslash before any of * + ? ( ) [ ] that is meant as it stands."
        ) from None
    return pattern


def _check_inside(path: str) -> str:
    if path.startswith("/") or ".." in path.split("/") or "\0" in path or not path.strip("./"):
        raise ValueError(f"'{path}' must name a file inside the folder that the program runs in")
    return path


def _as_list(value: object) -> object:
    return [value] if isinstance(value, int | str) else value


Pattern = Annotated[str, Field(min_length=1, max_length=2000), AfterValidator(_check_pattern)]
LocalPath = Annotated[CasePath, AfterValidator(_check_inside)]
Column = Count | str
Columns = Annotated[list[Column], BeforeValidator(_as_list), Field(min_length=1)]


class Reader(TomlTable):
    """Where a table of nodes stands in a file, and what its columns mean."""

    file: CasePath
    format: Literal["columns", "csv", "regex", "meshio"] = "columns"
    after: Pattern | None = None
    until: Pattern | None = None
    skip: Annotated[int, Field(ge=0)] = 0
    widths: Annotated[list[Count], Field(min_length=1)] | None = None
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    pattern: Pattern | None = None
    id: Column | None = None
    coordinates: Annotated[Columns, Field(max_length=3)] | None = None
    values: Columns | None = None

    @model_validator(mode="after")
    def _check_format(self) -> Self:
        for key, owner in (("widths", "columns"), ("delimiter", "csv"), ("pattern", "regex")):
            if getattr(self, key) is not None and self.format != owner:
                raise ValueError(f'{key} needs format = "{owner}"')
        if self.format == "regex" and self.pattern is None:
            raise ValueError('format = "regex" needs a pattern with a group for each column')
        if self.format == "columns" and any(isinstance(c, str) for c in self.columns()):
            raise ValueError('columns are numbered from 1; names need format = "csv" or "regex"')
        if self.format == "meshio" and (self.after or self.until or self.skip):
            raise ValueError('after, until and skip are for text, not for format = "meshio"')
        return self

    def columns(self) -> list[int | str]:
        """List every column that is read."""
        first = [] if self.id is None else [self.id]
        return [*first, *(self.coordinates or []), *(self.values or [])]


class Held(TomlTable):
    """Interface nodes that the program's own boundary conditions hold."""

    nodes: Annotated[list[int], Field(min_length=1)]
    component: Count = 1
    value: Number = 0.0


class SideHints(TomlTable):
    """What an adapter cannot find out about a side by itself."""

    role: Literal["dirichlet", "neumann"] | None = None
    stiffness: Positive | None = None
    held: list[Held] | None = None
    cells: Annotated[list[list[int]], Field(min_length=1)] | None = None
    cell_type: (
        Literal["line", "line3", "triangle", "triangle6", "quad", "quad8", "quad9"] | None
    ) = None

    @model_validator(mode="after")
    def _check_cells(self) -> Self:
        if (self.cells is None) != (self.cell_type is None):
            raise ValueError("give cells and cell_type together")
        if self.cells and self.cell_type:
            size = len(reference_cell(self.cell_type).nodes)
            if any(len(cell) != size for cell in self.cells):
                raise ValueError(f"each {self.cell_type} in cells must list {size} nodes")
        return self


class FileSide(SideHints):
    """A side of a program that works on files."""

    points: Annotated[list[list[Number]], Field(min_length=1)] | None = None
    ids: list[int] | None = None
    nodes: Reader | None = None
    trace: Reader | None = None
    reaction: Reader | None = None

    @model_validator(mode="after")
    def _check_nodes(self) -> Self:
        if (self.points is None) == (self.nodes is None):
            raise ValueError("give either points (a list of coordinates) or nodes (a reader)")
        if self.points and {len(point) for point in self.points} not in ({1}, {2}, {3}):
            raise ValueError("all points must have the same number of coordinates, 1 to 3")
        if self.ids is not None and len(self.ids) != len(self.points or []):
            raise ValueError("ids must have one entry for each of points")
        if self.nodes and self.nodes.format != "meshio" and not self.nodes.coordinates:
            raise ValueError("nodes needs coordinates: the columns that hold x, y and z")
        return self

    @model_validator(mode="after")
    def _check_readers(self) -> Self:
        if self.trace is None and self.reaction is None:
            raise ValueError(
                "give a reader: reaction for a Dirichlet side, trace for a Neumann one"
            )
        for key, role in (("trace", "neumann"), ("reaction", "dirichlet")):
            reader = getattr(self, key)
            if reader is None and self.role == role:
                raise ValueError(f'role = "{role}" needs a {key} reader')
            if reader is not None:
                check_output_reader(reader, key)
        return self


def check_output_reader(reader: Reader, key: str) -> None:
    """Refuse a reader of results that reads no values, or reads outside the call's folder."""
    if reader.values is None:
        raise ValueError(f"{key} needs values: the columns, or the point data, to read")
    _check_inside(reader.file)
