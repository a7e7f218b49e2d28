"""Interfaces as the user states them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from seamline.coupling.messaging.server import Description
from seamline.coupling.subdomain import InterfaceMesh

Descriptions: TypeAlias = Mapping[str, Description]


class Side(NamedTuple):
    subdomain: str
    name: str

    def __str__(self) -> str:
        return f"{self.subdomain}.{self.name}"


def mesh_of(side: Side, descriptions: Descriptions) -> InterfaceMesh:
    return descriptions[side.subdomain].sides[side.name]


@dataclass(frozen=True)
class Interface:
    """Two sides that touch. With Robin transmission the ``dirichlet`` side just solves first."""

    dirichlet: Side
    neumann: Side
    roles_given: bool = True
    robin: bool = False
    initial: float | Sequence[float] = 0.0
    mapping: str = "auto"
    max_gap: float | None = None
    partial: bool = False
    """A side ends within cells of the other."""
    is_oriented: bool = False
    """The geometry has decided open roles as they stand."""
    pinned: bool = False
    """The ``neumann`` side would float, so it takes values too (Dirichlet-Dirichlet)."""

    def __str__(self) -> str:
        return f"{self.dirichlet} | {self.neumann}"

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.dirichlet, self.neumann

    @property
    def holding(self) -> tuple[Side, ...]:
        """The sides that get values or springs, so that they cannot float."""
        if self.robin or self.pinned:
            return self.sides
        return (self.dirichlet,) if self.roles_given else ()

    @property
    def transmission(self) -> str:
        second = "Dirichlet" if self.pinned else "Neumann"
        return "Robin | Robin" if self.robin else f"Dirichlet | {second}"

    @property
    def mapped_by_engine(self) -> bool:
        """The engine maps, so the coupling sees both sides on the Neumann side's points."""
        return self.mapping.startswith("precice-")

    def flipped(self) -> "Interface":
        return replace(self, dirichlet=self.neumann, neumann=self.dirichlet)
