"""The schema of a case file."""

import re
from typing import Annotated, Any, Protocol, Self

from pydantic import Field, PlainValidator, field_validator, model_validator

from seamline.case.coupling_table import CouplingTable
from seamline.case.exchange_table import ExchangeTable
from seamline.case.interface_table import InterfaceTable
from seamline.case.steps_table import StepsTable
from seamline.coupling.subdomain import Subdomain
from seamline.coupling.topology.interface import Side
from seamline.errors import suggest
from seamline.schema import Number, Placement, TomlTable

MAX_SUBDOMAINS = 1024
MAX_PROBES = 100

_OUTSIDE = {
    "file": "FileTable",
    "persistent": "PersistentTable",
    "calculix": "CalculixTable",
}


class SubdomainTable(Protocol):
    def build(self, placement: Placement) -> Subdomain: ...

    def input_files(self) -> list[str]: ...


class ReadyMade(TomlTable):
    """A subdomain object, or a model that builds one, put into a case by a Python program."""

    subdomain: Any = Field(exclude=True)

    def build(self, placement: Placement) -> Subdomain:
        given = self.subdomain
        subdomain: Subdomain = given if hasattr(given, "solve") else given.build(placement)
        return subdomain

    def input_files(self) -> list[str]:
        return []


def _subdomain_table(table: Any) -> Any:
    if hasattr(table, "solve") or hasattr(table, "build"):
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


class PreciceTable(TomlTable):
    network: str | None = None


class CaseTables(TomlTable):
    coupling: CouplingTable = Field(default_factory=CouplingTable)
    steps: StepsTable | None = None
    precice: PreciceTable = Field(default_factory=PreciceTable)
    subdomain: dict[str, Annotated[Any, PlainValidator(_subdomain_table)]]
    interface: list[InterfaceTable] = Field(default_factory=list)
    exchange: list[ExchangeTable] | None = None
    probe: dict[str, Annotated[list[Number], Field(min_length=1, max_length=3)]] = Field(
        default_factory=dict, max_length=MAX_PROBES
    )

    @field_validator("probe")
    @classmethod
    def _check_probe_names(cls, probes: dict[str, list[float]]) -> dict[str, list[float]]:
        for name in probes:
            _check_name(name, "probe")
        return probes

    @field_validator("subdomain", mode="before")
    @classmethod
    def _check_names(cls, subdomains: Any) -> Any:
        if isinstance(subdomains, dict):
            check_names(list(map(str, subdomains)))
        return subdomains

    @model_validator(mode="after")
    def _check_interfaces(self) -> Self:
        used: set[frozenset[Side]] = set()
        for number, table in enumerate(self.interface):
            for side in table.ends():
                if side.subdomain not in self.subdomain:
                    hint = suggest(side.subdomain, self.subdomain)
                    raise ValueError(f"interface.{number}: no subdomain '{side.subdomain}'. {hint}")
            built = table.interface(self.coupling.transmission)
            if frozenset(built.sides) in used:
                raise ValueError(f"interface.{number}: {built} is given twice. Remove one")
            used.add(frozenset(built.sides))
            if built.robin and built.mapped_by_engine:
                raise ValueError(f'interface.{number}: robin-robin needs mapping = "auto"')
        return self


def check_names(names: list[str]) -> None:
    """Names become file names, on systems that may ignore letter case."""
    if not 0 < len(names) <= MAX_SUBDOMAINS:
        raise ValueError(f"a case has 1 to {MAX_SUBDOMAINS} subdomains; this has {len(names)}")
    seen: dict[str, str] = {}
    for name in names:
        _check_name(name, "subdomain")
        if name.casefold() in seen:
            raise ValueError(f"'{seen[name.casefold()]}' and '{name}' are too alike. Rename one")
        seen[name.casefold()] = name


def _check_name(name: str, kind: str) -> None:
    if not re.fullmatch(r"\w([\w -]{0,62}\w)?", name):
        raise ValueError(
            f"'{name}' cannot name a {kind}. Use up to 64 letters, digits, spaces, - and _"
        )
