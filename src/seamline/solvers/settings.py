"""The case file's keys for the built-in solver."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)

from seamline.errors import suggest
from seamline.schema import Count, Number, Positive, SubdomainSettings, TomlTable
from seamline.solvers.limits import MAX_PIECES
from seamline.solvers.mesh_settings import MeshSettings
from seamline.solvers.values import Scalar, Vector

Axis = Literal["x", "y", "z"]
_NotNegative = Annotated[Number, Field(ge=0)]

_HEAT_KEYS = {"conductivity", "capacity", "temperature", "flux", "convection", "source"}
_SOLID_KEYS = {
    *("young", "poisson", "density", "plane"),
    *("displacement", "velocity", "traction", "pressure", "body_force"),
}


def _check_pieces(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    try:
        return check(value.strip().lower() if isinstance(value, str) else value)
    except ValueError:
        raise ValueError(f'expected 1 to {MAX_PIECES} pieces, or "partitions"') from None


_Pieces = Annotated[
    Annotated[Count, Field(le=MAX_PIECES)] | Literal["partitions"], WrapValidator(_check_pieces)
]


class Constants(TomlTable):
    """Constants of a solid or of a conductor."""

    young: Positive | None = None
    poisson: Number | None = None
    density: _NotNegative | None = None
    conductivity: Positive | None = None
    capacity: _NotNegative | None = None

    @field_validator("poisson")
    @classmethod
    def _check_poisson(cls, ratio: float | None) -> float | None:
        if ratio is not None and not -1 < ratio < 0.5:
            raise ValueError(
                "Poisson's ratio must lie between -1 and 0.5: at 0.5 the solid is incompressible "
                "and its bulk modulus infinite. For rubber try 0.49 with second-order elements"
            )
        return ratio


class RegionSettings(Constants):
    """The material of the group of cells that has its name, or of those that ``where`` picks."""

    where: Scalar | None = None

    def with_defaults(self, common: Constants) -> Self:
        """Fill in the constants that the region leaves out."""
        lacking = [key for key in Constants.model_fields if getattr(self, key) is None]
        return self.model_copy(update={key: getattr(common, key) for key in lacking})


class MaterialSettings(Constants):
    """The common constants; each table among them is a region's."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, RegionSettings] = Field(init=False)

    @property
    def regions(self) -> dict[str, RegionSettings]:
        """The regions' tables, in the order given."""
        return self.__pydantic_extra__

    @model_validator(mode="before")
    @classmethod
    def _check_keys_and_choices(cls, table: Any) -> Any:
        if isinstance(table, dict):
            for key, value in table.items():
                if key not in cls.model_fields and not isinstance(value, dict):
                    raise ValueError(f"unknown key '{key}'. {suggest(str(key), cls.model_fields)}")
        return table


class ConvectionSettings(TomlTable):
    """The flux into the body is coefficient * (ambient - temperature)."""

    coefficient: Scalar
    ambient: Scalar


class BoundarySettings(TomlTable):
    """What is prescribed on one named boundary."""

    displacement: Vector | None = None
    traction: Vector | None = None
    pressure: Scalar | None = None
    temperature: Scalar | None = None
    flux: Scalar | None = None
    convection: ConvectionSettings | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("flux", "convection"):
            if self.temperature is not None and getattr(self, key) is not None:
                raise ValueError(f"a boundary takes a temperature or a {key}, not both")
        return self


class InitialSettings(TomlTable):
    """The state at time zero."""

    temperature: Scalar | None = None
    displacement: Vector | None = None
    velocity: Vector | None = None


class PieceSettings(TomlTable):
    """One piece of a mesh, as ``split`` writes it."""

    number: Count
    of: _Pieces
    axis: Axis | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.of, int) and self.number > self.of:
            raise ValueError(f"there is no piece {self.number} of {self.of}")
        return self


class FiniteElementSettings(SubdomainSettings):
    """A subdomain that seamline solves itself."""

    solver: Literal["scikit-fem"] = "scikit-fem"
    physics: Literal["neo-hookean", "st-venant-kirchhoff", "linear-elastic", "diffusion"]
    material: MaterialSettings
    mesh: MeshSettings
    boundary: dict[str, BoundarySettings] = Field(default_factory=dict)
    body_force: Vector | None = None
    source: Scalar | None = None
    initial: InitialSettings | None = None
    plane: Literal["strain", "stress"] | None = None
    theta: Annotated[Number, Field(ge=0.5, le=1)] | None = None
    linear_solver: Literal["auto", "banded", "multifrontal", "iterative", "superlu", "pardiso"] = (
        "auto"
    )
    split: _Pieces | None = None
    split_axis: Axis | None = None
    piece: PieceSettings | None = None

    @property
    def is_solid(self) -> bool:
        """Whether the field is a displacement."""
        return self.physics != "diffusion"

    def missing_constant(self, constants: Constants) -> str | None:
        """Name a constant that the physics needs and a table lacks."""
        needed = ("young", "poisson") if self.is_solid else ("conductivity",)
        return next((key for key in needed if getattr(constants, key) is None), None)

    def input_files(self) -> list[str]:
        """Return the files that this table names, relative to the case."""
        stem, _, suffix = (self.mesh.file or "").rpartition(".")
        arrays = [f"{stem}.h5"] if suffix.lower() in ("xdmf", "xmf") else []
        return [self.mesh.file, *arrays] if self.mesh.file else []

    @model_validator(mode="after")
    def _check(self) -> Self:
        foreign = _HEAT_KEYS if self.is_solid else _SOLID_KEYS
        for prefix, table in self._tables():
            for key, value in table:
                if key in foreign and value is not None and key in type(table).model_fields:
                    raise ValueError(
                        f"{prefix}{key} does not apply to physics '{self.physics}'; "
                        "remove it or change the physics"
                    )
        materials: dict[str, Constants] = {
            f"material.{name}": table.with_defaults(self.material)
            for name, table in self.material.regions.items()
        }
        for prefix, constants in (materials or {"material": self.material}).items():
            if missing := self.missing_constant(constants):
                raise ValueError(f"physics '{self.physics}' needs {prefix}.{missing}")
        if self.split_axis and not isinstance(self.split, int):
            raise ValueError("split_axis needs split, the number of pieces")
        if self.split and self.piece:
            raise ValueError("a piece cannot be split again; remove split or piece")
        return self

    def _tables(self) -> Iterator[tuple[str, TomlTable]]:
        yield "", self
        yield "material.", self.material
        yield from ((f"material.{name}.", table) for name, table in self.material.regions.items())
        yield from ((f"boundary.{name}.", table) for name, table in self.boundary.items())
        if self.initial:
            yield "initial.", self.initial
