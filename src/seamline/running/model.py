"""The subdomains and interfaces that a case stands for, once meshes are split."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from seamline.case.loading import Case
from seamline.case.tables import SubdomainTable, check_names
from seamline.coupling.messaging.server import Description, Server
from seamline.coupling.topology.interface import Interface, Side
from seamline.coupling.topology.layout import Layout, arrange
from seamline.coupling.topology.patches import divide
from seamline.errors import InputError, suggest
from seamline.running.serving import served
from seamline.schema import Placement

_SIDE_KEYS = ("side", "sets")  # where the tables of outside programs list their sides


@dataclass(frozen=True)
class Model:
    case: Case
    tables: Mapping[str, SubdomainTable]
    interfaces: Sequence[Interface]
    work_folder: Path

    def placement(self, name: str) -> Placement:
        own = tuple(self._sides.get(name, ()))
        return Placement(
            name, own, self.case.folder, self.work_folder / name, self.case.schedule.kind
        )

    @property
    def finds_interfaces(self) -> bool:
        return self.case.tables.coupling.connect == "auto"

    @cached_property
    def _sides(self) -> dict[str, dict[str, None]]:
        """The sides that interfaces name or, if these are found, that a table declares."""
        sides = [side for interface in self.interfaces for side in interface.sides]
        for name, table in self.tables.items() if self.finds_interfaces else ():
            sides += [Side(name, side) for key in _SIDE_KEYS for side in getattr(table, key, ())]
        by_subdomain: dict[str, dict[str, None]] = {}
        for name, side in sides:
            by_subdomain.setdefault(name, {})[side] = None
        return by_subdomain

    def require_member(self, name: str) -> None:
        if name not in self.tables:
            raise InputError(f"there is no subdomain '{name}'. {suggest(name, self.tables)}")

    def is_built_in(self, name: str) -> bool:
        return getattr(self.tables[name], "solver", None) == "scikit-fem"

    def serving(self, names: Sequence[str]) -> AbstractContextManager[dict[str, Server]]:
        """Build subdomains, and close them whatever happens."""
        tables = {self.placement(name): self.tables[name] for name in names}
        return served(tables, self.finds_interfaces, self.case.spec)

    def layout(self, descriptions: Mapping[str, Description]) -> Layout:
        coupling = self.case.tables.coupling
        robin = coupling.transmission == "robin-robin"
        division = divide(self.interfaces, descriptions, self.finds_interfaces, robin)
        # One that offers no side comes first, as it is why its neighbours touch nothing.
        for name in sorted(descriptions, key=lambda name: bool(descriptions[name].sides)):
            if not division.descriptions[name].sides and len(self.tables) > 1:
                raise InputError(
                    f"subdomain.{name} touches no other subdomain, as far as its sides show. Check "
                    "its coordinates and their unit, or name its side in an [[interface]]."
                )
            used = {patch.side for patch in division.patches.get(name, {}).values()}
            if name in division.patches and (idle := self._sides.get(name, {}).keys() - used):
                raise InputError(
                    f"subdomain.{name}: no neighbour was found on its side '{min(idle)}'. "
                    "Name the side in an [[interface]], or remove it."
                )
        layout = arrange(division.interfaces, division.descriptions, coupling.sweep)
        return replace(layout, patches=division.patches)


def build_model(case: Case, work_folder: Path) -> Model:
    if case.tables.exchange:
        raise InputError(
            "[[exchange]] needs the partners of a preCICE case. Use seamline join CASE XML "
            "PARTICIPANT, or remove it to solve the subdomain alone."
        )
    transmission = case.tables.coupling.transmission
    interfaces = [table.interface(transmission) for table in case.tables.interface]
    model = Model(case, case.tables.subdomain, interfaces, work_folder)
    for name, table in case.tables.subdomain.items():
        if getattr(table, "split", None) not in (None, 1):
            model = _split(model, name, table)
    for name in model.tables:
        if len(model.tables) > 1 and not model.placement(name).sides:
            _require_search(model, name)
    return model


def _require_search(model: Model, name: str) -> None:
    """A subdomain that is in no interface must be one whose neighbours are looked for."""
    keys = [key for key in _SIDE_KEYS if hasattr(model.tables[name], key)]
    if keys or not model.finds_interfaces:
        listed = f", and list its sides under subdomain.{name}.{keys[0]}" if keys else ""
        raise InputError(
            f"subdomain.{name} is in no interface. Add an [[interface]] with one of its sides, "
            f'or set coupling.connect = "auto"{listed}.'
        )


def _split(model: Model, name: str, table: Any) -> Model:
    from seamline.solvers.split import plan_split

    split = plan_split(table, model.placement(name))
    kept = {other: table for other, table in model.tables.items() if other != name}
    try:
        check_names([*kept, *split.pieces])
    except ValueError as error:
        raise InputError(f"subdomain.{name}.split: {error}.") from None

    def moved(side: Side) -> Side:
        return Side(split.sides[side.name], side.name) if side.subdomain == name else side

    interfaces = [
        replace(old, dirichlet=moved(old.dirichlet), neumann=moved(old.neumann))
        for old in model.interfaces
    ]
    robin = model.case.tables.coupling.transmission == "robin-robin"
    for seam in split.seams:
        first, second = (Side(*text.split(".", 1)) for text in seam)
        interfaces.append(Interface(first, second, roles_given=False, robin=robin))
    return replace(model, tables={**kept, **split.pieces}, interfaces=interfaces)
