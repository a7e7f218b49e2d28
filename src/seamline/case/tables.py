"""The schema of a case file."""

import re
from typing import Annotated, Any, Literal, Protocol, Self

from pydantic import AfterValidator, Field, PlainValidator, field_validator, model_validator

from seamline.acceleration import parse
from seamline.coupling.loop.criteria import Criterion, Stopping
from seamline.coupling.steps import Schedule
from seamline.coupling.subdomain import Subdomain
from seamline.coupling.topology.interface import Interface, Side
from seamline.coupling.topology.layout import SweepKind
from seamline.errors import suggest
from seamline.schema import Count, Number, Placement, Positive, TomlTable

MAX_SUBDOMAINS = 1024
MAX_STEPS = 1_000_000
MAX_ITERATIONS = 1_000_000

EngineName = Literal["embedded", "processes", "precice"]
Transmission = Literal["dirichlet-neumann", "robin-robin"]
_OUTSIDE = {
    "file": "FileTable",
    "persistent": "PersistentTable",
    "calculix": "CalculixTable",
}


class SubdomainTable(Protocol):
    def build(self, placement: Placement) -> Subdomain: ...

    def input_files(self) -> list[str]: ...


class ReadyMade(TomlTable):
    """A subdomain object, put into a case by a Python program."""

    subdomain: Any = Field(exclude=True)

    def build(self, placement: Placement) -> Subdomain:
        subdomain: Subdomain = self.subdomain
        return subdomain

    def input_files(self) -> list[str]:
        return []


def _subdomain_table(table: Any) -> Any:
    if hasattr(table, "solve"):
        return ReadyMade(subdomain=table)
    if not isinstance(table, dict):
        raise ValueError("expected a table, such as [subdomain.Left]")
    solver = str(table.get("solver", "scikit-fem")).strip()
    if solver.lower() == "scikit-fem":
        from seamline.solvers.table import FiniteElementTable

        return FiniteElementTable.model_validate(table)
    if ":" not in solver and solver.lower() not in _OUTSIDE:
        hint = suggest(solver, ["scikit-fem", *_OUTSIDE, "module:Class"])
        raise ValueError(f"solver cannot be '{solver}'. {hint}")
    from seamline.external import adapters

    return getattr(adapters, _OUTSIDE.get(solver.lower(), "PythonTable")).model_validate(table)


def _side(text: str) -> str:
    name, _, side = (part.strip() for part in text.partition("."))
    if not name or not side:
        raise ValueError(f"'{text}' names no side. Write Subdomain.side, such as Left.xmax")
    return f"{name}.{side}"


SideName = Annotated[str, AfterValidator(_side)]


class CouplingTable(TomlTable):
    accelerator: str = "auto"
    criterion: Criterion = "residual"
    rel_tol: Number = 1e-8
    abs_tol: Number = 0.0
    max_iterations: Annotated[Count, Field(le=MAX_ITERATIONS)] = 200
    divergence_limit: Annotated[float, Field(allow_inf_nan=True)] = Stopping.divergence_limit
    sweep: SweepKind = "serial"
    transmission: Transmission = "dirichlet-neumann"
    engine: EngineName | None = None

    @field_validator("accelerator")
    @classmethod
    def _check_accelerator(cls, spec: str) -> str:
        parse(spec)
        return spec

    @model_validator(mode="after")
    def _check_stopping(self) -> Self:
        self.stopping()
        return self

    def stopping(self) -> Stopping:
        return Stopping(
            self.criterion, self.rel_tol, self.abs_tol, self.max_iterations, self.divergence_limit
        )


class StepsTable(TomlTable):
    kind: Literal["load", "time"]
    count: Annotated[Count, Field(le=MAX_STEPS)]
    end: Positive | None = None
    max_cutbacks: Annotated[int, Field(ge=0, le=20)] | None = None
    output_every: Count = 1

    @model_validator(mode="after")
    def _check_end(self) -> Self:
        if self.kind == "time" and self.end is None:
            raise ValueError("time steps need an end time. Add end = ...")
        if self.kind == "load" and self.end not in (None, 1):
            raise ValueError("load steps end at the full load, factor 1. Remove end")
        return self

    def schedule(self) -> Schedule:
        default = 5 if self.kind == "load" else 0
        cutbacks = default if self.max_cutbacks is None else self.max_cutbacks
        return Schedule(self.kind, self.count, self.end or 1.0, cutbacks)


class InterfaceTable(TomlTable):
    dirichlet: SideName | None = None
    neumann: SideName | None = None
    sides: Annotated[list[SideName], Field(min_length=2, max_length=2)] | None = None
    initial: list[Number] = Field(default=[0.0], min_length=1)
    transmission: Transmission | None = None
    mapping: Literal[
        "auto",
        "mortar",
        "interpolation",
        "precice-nearest-neighbor",
        "precice-nearest-projection",
        "precice-rbf",
    ] = "auto"
    max_gap: Positive | None = None

    @field_validator("initial", mode="before")
    @classmethod
    def _one_or_many(cls, initial: Any) -> Any:
        return initial if isinstance(initial, list | tuple) else [initial]

    @model_validator(mode="after")
    def _check_sides(self) -> Self:
        roles = [self.dirichlet, self.neumann]
        if not (all(roles) and not self.sides) and not (self.sides and not any(roles)):
            raise ValueError(
                'give dirichlet and neumann, or sides = ["A.side", "B.side"] to have them chosen'
            )
        first, second = self.ends()
        if first.subdomain == second.subdomain:
            raise ValueError(f"both sides belong to {first.subdomain}. Name two subdomains")
        return self

    def ends(self) -> list[Side]:
        return [
            Side(*str(text).split(".", 1)) for text in self.sides or (self.dirichlet, self.neumann)
        ]

    def interface(self, transmission: str) -> Interface:
        first, second = self.ends()
        robin = (self.transmission or transmission) == "robin-robin"
        return Interface(
            first, second, not self.sides, robin, self.initial, self.mapping, self.max_gap
        )


class PreciceTable(TomlTable):
    network: str | None = None


class CaseTables(TomlTable):
    coupling: CouplingTable = Field(default_factory=CouplingTable)
    steps: StepsTable | None = None
    precice: PreciceTable = Field(default_factory=PreciceTable)
    subdomain: dict[str, Annotated[Any, PlainValidator(_subdomain_table)]]
    interface: list[InterfaceTable] = Field(default_factory=list)

    @field_validator("subdomain", mode="before")
    @classmethod
    def _check_names(cls, subdomains: Any) -> Any:
        if isinstance(subdomains, dict):
            check_names(list(map(str, subdomains)))
        return subdomains

    @model_validator(mode="after")
    def _check_interfaces(self) -> Self:
        used: set[Side] = set()
        for number, table in enumerate(self.interface):
            for side in table.ends():
                if side.subdomain not in self.subdomain:
                    hint = suggest(side.subdomain, self.subdomain)
                    raise ValueError(f"interface.{number}: no subdomain '{side.subdomain}'. {hint}")
                if side in used:
                    raise ValueError(
                        f"interface.{number}: {side} is in two interfaces. "
                        "Give each neighbour its own named part of the boundary"
                    )
                used.add(side)
            built = table.interface(self.coupling.transmission)
            if built.robin and built.mapped_by_engine:
                raise ValueError(f'interface.{number}: robin-robin needs mapping = "auto"')
        return self


def check_names(names: list[str]) -> None:
    """Names become file names, on systems that may ignore letter case."""
    if not 0 < len(names) <= MAX_SUBDOMAINS:
        raise ValueError(f"a case has 1 to {MAX_SUBDOMAINS} subdomains; this has {len(names)}")
    seen: dict[str, str] = {}
    for name in names:
        if not re.fullmatch(r"\w([\w -]{0,62}\w)?", name):
            raise ValueError(
                f"'{name}' cannot name a subdomain. Use up to 64 letters, digits, spaces, - and _"
            )
        if name.casefold() in seen:
            raise ValueError(f"'{seen[name.casefold()]}' and '{name}' are too alike. Rename one")
        seen[name.casefold()] = name
