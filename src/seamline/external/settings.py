"""The case file's keys for outside solvers."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from seamline.external.tables import (
    FileSide,
    LocalPath,
    Pattern,
    Reader,
    SideHints,
    check_output_reader,
)
from seamline.schema import CasePath, Count, Number, Positive, SubdomainSettings

_CASE_FILE = re.compile(r"\{\{\s*case\s*\}\}[/\\](.+)")
# A line that starts with ERROR or FATAL, unless it gives an error norm, as in "ERROR = 1.2E-06".
_ERROR_LINE = (
    r"(?i)^[ \t*#!]*(?:error|fatal)\b"
    r"(?![ \t]*(?:norm|estimate|tolerance|[=:]?[ \t]*[-+]?(?:\d*\.\d|\d[ed]-)))"
)


def _refuse_shell_string(command: Any) -> Any:
    if isinstance(command, str):
        raise ValueError(
            'a command is a list of arguments, as in ["solver", "-i", "deck"]; no shell is used'
        )
    return command


def _check_arguments(command: list[str]) -> list[str]:
    if not command or not command[0] or any("\0" in argument for argument in command):
        raise ValueError("a command starts with the name of a program and has no zero bytes")
    return command


def _check_sign(sign: float) -> float:
    if sign not in (1, -1):
        raise ValueError("a sign is 1 or -1; use force_unit to scale")
    return sign


Command = Annotated[
    list[str], BeforeValidator(_refuse_shell_string), AfterValidator(_check_arguments)
]
Sign = Annotated[Number, AfterValidator(_check_sign)]
Seconds = Annotated[Positive, Field(le=1e8)]
Motion = Literal["constant", "x", "y", "z", "rx", "ry", "rz"]


class ProgramSettings(SubdomainSettings):
    """The keys that the file adapter and the persistent adapter share."""

    command: Command
    prepare: Command | None = None
    timeout: Seconds = 3600.0
    files: list[CasePath] = Field(default_factory=list)
    quantity: Literal["displacement", "temperature"] | None = None
    digits: Annotated[Count, Field(le=17)] | None = None
    length_unit: Positive = 1.0
    value_unit: Positive = 1.0
    force_unit: Positive = 1.0
    time_unit: Positive = 1.0
    load_sign: Sign = 1.0
    reaction_sign: Sign = 1.0
    densities: bool | None = None
    free_modes: list[Motion] | None = None

    def input_files(self) -> list[str]:
        """List the case's files that this table names."""
        arguments = [*self.command, *(self.prepare or [])]
        named = [found[1] for found in map(_CASE_FILE.fullmatch, arguments) if found]
        return list(dict.fromkeys([*self.files, *(name.replace("\\", "/") for name in named)]))


class FileSettings(ProgramSettings):
    """A program that reads input files and writes result files, started for every solve."""

    solver: Literal["file"]
    templates: Annotated[dict[LocalPath, CasePath], Field(min_length=1)]
    side: Annotated[dict[str, FileSide], Field(min_length=1)]
    components: Annotated[Count, Field(le=9)] | None = None
    stdin: LocalPath | None = None
    restart: dict[LocalPath, LocalPath] = Field(default_factory=dict)
    logs: list[LocalPath] = Field(default_factory=list)
    steps: list[Literal["load", "time"]] | None = None
    fail_on: Pattern | Literal[""] = _ERROR_LINE
    succeed_on: Pattern | None = None
    field: Reader | None = None

    @model_validator(mode="after")
    def _check_field(self) -> Self:
        if self.field is not None:
            check_output_reader(self.field, "field")
            if self.field.format != "meshio" and not self.field.coordinates:
                raise ValueError("field needs coordinates: the columns that hold x, y and z")
        return self

    def input_files(self) -> list[str]:
        """List the case's files that this table names."""
        nodes = [side.nodes.file for side in self.side.values() if side.nodes]
        own = [name for name in nodes if "{{" not in name]
        return list(dict.fromkeys([*super().input_files(), *self.templates.values(), *own]))


class PersistentSettings(ProgramSettings):
    """A program that stays alive and answers requests on its standard input."""

    solver: Literal["persistent"]
    side: dict[str, SideHints] = Field(default_factory=dict)


class CalculixSettings(SubdomainSettings):
    """The stock ``ccx`` on the user's own deck; a side is a node set."""

    solver: Literal["calculix"]
    deck: CasePath
    command: Command = Field(default_factory=lambda: ["ccx"])
    timeout: Seconds = 3600.0
    sets: dict[str, str] = Field(default_factory=dict)
    forces: Literal["total", "per-thickness"] | None = None
    restart: bool | None = None
    undivided: CasePath | None = None

    def input_files(self) -> list[str]:
        """List the case's files that this table names."""
        return [self.deck]


class PythonSettings(SubdomainSettings):
    """A user's own class, named as ``module:Class``."""

    solver: str
    options: dict[str, Any] = Field(default_factory=dict)
    densities: bool | None = None

    @field_validator("solver")
    @classmethod
    def _check_name(cls, solver: str) -> str:
        module, _, name = solver.partition(":")
        if module.endswith(".py") or not all(p.isidentifier() for p in [*module.split("."), name]):
            raise ValueError(
                f"'{solver}' is not of the form module:Class. "
                'For class Beam in beam.py beside the case file, write "beam:Beam".'
            )
        return solver

    def input_files(self) -> list[str]:
        """Name the module's file. It is absent if the module is an installed one."""
        return [self.solver.partition(":")[0].replace(".", "/") + ".py"]
