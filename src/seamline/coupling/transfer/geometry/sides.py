"""Check what a solver says about a side, and keep it in the form that the transfer uses."""

from dataclasses import dataclass

import numpy as np

from seamline.arrays import Array
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.transfer.geometry.shapes import SHAPES
from seamline.coupling.transfer.geometry.surface import Surface
from seamline.errors import InputError, suggest

NEGLIGIBLE = 1e-6  # of a side's extent; mesh files often carry no more digits


@dataclass(frozen=True)
class CheckedSide:
    """A checked interface mesh."""

    name: str
    points: Array
    surface: Surface | None
    rounding: float
    """How far rounding may have moved a point."""

    @property
    def extent(self) -> float:
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    @property
    def tolerance(self) -> float:
        """The distance that counts as none."""
        return self.rounding + NEGLIGIBLE * self.extent


def read_side(mesh: InterfaceMesh, name: str) -> CheckedSide:
    """Check one side; ``name`` is what messages call it."""
    points = np.asarray(mesh.points, dtype=float)
    if points.ndim != 2 or not points.size or points.shape[1] > 3:
        raise InputError(
            f"the {name} has points of shape {points.shape}. "
            "Give at least one point, as a row of 1 to 3 coordinates."
        )
    if not np.isfinite(points).all():
        raise InputError(f"the {name} has a coordinate that is not a finite number.")
    rounding = 2 * max(mesh.precision, 1e-15) * float(np.linalg.norm(points, axis=1).max())
    has_cells = mesh.cells is not None and len(mesh.cells) > 0 and points.shape[1] > 1
    return CheckedSide(
        name, points, _read_cells(mesh, points, name) if has_cells else None, rounding
    )


def read_sides(dirichlet: InterfaceMesh, neumann: InterfaceMesh) -> tuple[CheckedSide, CheckedSide]:
    """Check both sides, and that they are of one kind."""
    first, second = read_side(dirichlet, "Dirichlet side"), read_side(neumann, "Neumann side")
    if first.points.shape[1] != second.points.shape[1]:
        raise InputError(
            f"the Dirichlet side is in dimension {first.points.shape[1]} and the Neumann side in "
            f"dimension {second.points.shape[1]}. Give both the same number of coordinates."
        )
    if dirichlet.components != neumann.components:
        raise InputError(
            f"the Dirichlet side has {dirichlet.components} components per point and the Neumann "
            f"side has {neumann.components}. Both must solve for the same field."
        )
    if first.surface and second.surface:
        dimensions = {first.surface.shape.dimension, second.surface.shape.dimension}
        if len(dimensions) > 1:
            raise InputError(
                f"the sides differ in dimension: {dirichlet.cell_type} cells meet "
                f"{neumann.cell_type} cells. Join a curve to a curve, or a surface to a surface."
            )
    return first, second


def _read_cells(mesh: InterfaceMesh, points: Array, name: str) -> Surface:
    if mesh.cell_type not in SHAPES:
        raise InputError(
            f"the {name} has cells of type '{mesh.cell_type}'. "
            f"{suggest(str(mesh.cell_type), SHAPES)}"
        )
    shape, cells = SHAPES[mesh.cell_type], np.asarray(mesh.cells)
    if cells.ndim != 2 or cells.shape[1] != len(shape.nodes) or cells.dtype.kind not in "iu":
        raise InputError(
            f"each {mesh.cell_type} cell of the {name} must be a row of {len(shape.nodes)} "
            f"integers, but the cells are {cells.dtype} of shape {cells.shape}."
        )
    if cells.min() < 0 or cells.max() >= len(points):
        raise InputError(
            f"the cells of the {name} use point numbers {cells.min()} to {cells.max()}. "
            f"Number the side's own points from 0 to {len(points) - 1}."
        )
    surface = Surface(points, cells.astype(np.intp), shape)
    empty = surface.is_flattened
    if empty.any():
        raise InputError(
            f"the {name} has a cell of no size at {place(surface.centres[empty.argmax()])}. "
            "Remove it from the mesh."
        )
    return surface


def place(point: Array) -> str:
    """Write coordinates for a message."""
    return f"({', '.join(f'{coordinate:.6g}' for coordinate in point)})"
