"""Interfaces as the user states them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple


class Side(NamedTuple):
    subdomain: str
    name: str

    def __str__(self) -> str:
        return f"{self.subdomain}.{self.name}"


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

    def __str__(self) -> str:
        return f"{self.dirichlet} | {self.neumann}"

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.dirichlet, self.neumann

    @property
    def mapped_by_engine(self) -> bool:
        """The engine maps, so the coupling sees both sides on the Neumann side's points."""
        return self.mapping.startswith("precice-")

    def flipped(self) -> "Interface":
        return replace(self, dirichlet=self.neumann, neumann=self.dirichlet)
