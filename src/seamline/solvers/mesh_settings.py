"""The case file's keys for a mesh."""

from math import factorial, prod
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from seamline.schema import CasePath, Count, Number, Positive, TomlTable
from seamline.solvers.limits import MAX_CELLS, MAX_NODES

# The first shape of each dimension is the default.
_SHAPES = {1: ("line",), 2: ("triangle", "quadrilateral"), 3: ("tetrahedron", "hexahedron")}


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
