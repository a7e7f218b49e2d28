"""The case file's keys for the built-in solver."""

from collections.abc import Iterator
from math import factorial, prod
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
from seamline.schema import CasePath, Count, Number, Positive, SubdomainSettings, TomlTable
from seamline.solvers.limits import MAX_CELLS, MAX_NODES, MAX_PIECES
from seamline.solvers.values import Scalar, Vector

Axis = Literal["x", "y", "z"]
_NotNegative = Annotated[Number, Field(ge=0)]

# The first shape of each dimension is the default.
_SHAPES = {1: ("line",), 2: ("triangle", "quadrilateral"), 3: ("tetrahedron", "hexahedron")}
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


class MeshSettings(TomlTable):
    """A box of equal cells, or a mesh file."""

    box: list[list[Number]] | None = None
    cells: list[Count] | None = None
    element: Literal["line", "triangle", "quadrilateral", "tetrahedron", "hexahedron"] | None = None
    order: Annotated[Count, Field(le=2)] | None = None
    file: CasePath | None = None
    region: str | Annotated[list[str], Field(min_length=1)] | None = None
    scale: Positive | None = None

    @property
    def shape(self) -> str:
        """The shape of a box's elements."""
        return self.element or _SHAPES[len(self.cells or ())][0]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.box is None) == (self.file is None):
            raise ValueError(
                'give either file = "part.msh", or box = [[0, 0], [1, 1]] with cells = [10, 10]'
            )
        kind = "file" if self.file else "box"
        for key in ("cells", "element", "order") if self.file else ("region", "scale"):
            if getattr(self, key) is not None:
                raise ValueError(f"{key} does not apply to a mesh {kind}; remove it")
        if self.box is not None:
            self._check_box(self.box, self.cells or [])
            self._check_size(self.cells or [])
        return self

    def _check_box(self, box: list[list[float]], cells: list[int]) -> None:
        if len(box) != 2 or len(box[0]) != len(box[1]) or len(box[0]) not in _SHAPES:
            raise ValueError(
                "box is the lowest and the highest corner, with 1, 2 or 3 coordinates each, "
                "as in [[0, 0], [2, 1]]"
            )
        dimension = len(box[0])
        if any(low >= high for low, high in zip(*box, strict=True)):
            raise ValueError(
                f"box is empty: each coordinate of the corner {box[0]} must be below "
                f"that of the corner {box[1]}"
            )
        if len(cells) != dimension:
            raise ValueError(f"cells needs a count for each axis of the box, as {[10] * dimension}")
        if self.shape not in _SHAPES[dimension]:
            raise ValueError(
                f"a {dimension}D box cannot have the element '{self.element}'. "
                f"Choose from: {', '.join(_SHAPES[dimension])}"
            )

    def _check_size(self, cells: list[int]) -> None:
        per_cell = factorial(len(cells)) if self.shape == _SHAPES[len(cells)][0] else 1
        nodes = prod(count * (self.order or 1) + 1 for count in cells)
        if prod(cells) * per_cell > MAX_CELLS or nodes > MAX_NODES:
            raise ValueError(
                f"cells is past the limit of {MAX_CELLS:,} elements and {MAX_NODES:,} nodes "
                "in a mesh; use fewer cells or more subdomains"
            )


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
