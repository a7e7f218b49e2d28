"""An [[interface]] table."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from seamline.case.coupling_table import Transmission
from seamline.coupling.topology.interface import Interface, Side
from seamline.schema import Number, Positive, TomlTable


def _side(text: str) -> str:
    name, _, side = (part.strip() for part in text.partition("."))
    if not name or not side:
        raise ValueError(f"'{text}' names no side. Write Subdomain.side, such as Left.xmax")
    return f"{name}.{side}"


SideName = Annotated[str, AfterValidator(_side)]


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
