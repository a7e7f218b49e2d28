"""Box meshes. Every cell is divided in the same way, so the faces of neighbouring boxes match."""

from functools import cache, lru_cache
from math import prod

import numpy as np

from seamline.arrays import Indices
from seamline.solvers.elements import element
from seamline.solvers.mesh.mesh import Boundary, Mesh
from seamline.solvers.values import AXES

CELL_TYPE_BY_ORDER = {
    "line": ("line", "line3"),
    "triangle": ("triangle", "triangle6"),
    "quadrilateral": ("quad", "quad9"),
    "tetrahedron": ("tetra", "tetra10"),
    "hexahedron": ("hexahedron", "hexahedron27"),
}


@lru_cache(maxsize=1)  # the pieces of a split all ask for the same mesh
def box_mesh(
    low: tuple[float, ...], high: tuple[float, ...], counts: tuple[int, ...], cell_type: str
) -> Mesh:
    """Fill a box with cells; its sides are xmin, xmax, ymin and so on."""
    order = element(cell_type).order
    ticks = [np.linspace(a, b, order * n + 1) for a, b, n in zip(low, high, counts, strict=True)]
    points = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, len(counts))
    cells, boundaries = _connectivity(counts, cell_type)
    return Mesh(points, {cell_type: cells}, boundaries)


@lru_cache(maxsize=2)  # the boxes of a chain or a grid differ only in their place
def _connectivity(counts: tuple[int, ...], cell_type: str) -> tuple[Indices, dict[str, Boundary]]:
    reference = element(cell_type)
    lattice = [reference.order * count + 1 for count in counts]
    numbers = np.arange(prod(lattice)).reshape(lattice)
    origins = numbers[(slice(None, -1, reference.order),) * len(counts)]
    offsets = numbers[tuple(np.moveaxis(_unit_cell(cell_type), -1, 0))]
    facets = offsets[:, reference.facets].reshape(-1, reference.facets.shape[1])
    boundaries = {}
    for axis in range(len(counts)):
        for name, end in (("min", 0), ("max", -1)):
            nodes = numbers.take(end, axis).ravel()
            shifted = origins.take(end, axis).reshape(-1, 1, 1) + facets
            on_side = np.isin(shifted[0], nodes).all(axis=1)
            side = shifted[:, on_side].reshape(-1, facets.shape[1])
            boundaries[AXES[axis] + name] = Boundary(nodes, side)
    cells = (origins.reshape(-1, 1, 1) + offsets).reshape(-1, offsets.shape[1])
    return cells, boundaries


@cache
def _unit_cell(cell_type: str) -> Indices:
    """Return the lattice positions (elements, nodes, axes) of the elements in one cell."""
    reference = element(cell_type)
    positions = reference.nodes[None]
    if reference.family in ("triangle", "tetra"):
        import skfem  # slow to load

        kind = skfem.MeshTri if reference.dimension == 2 else skfem.MeshTet
        unit = kind.init_tensor(*[[0.0, 1.0]] * reference.dimension)
        corners = unit.p.T[unit.t.T]
        edges = corners[:, 1:] - corners[:, :1]
        positions = corners[:, :1] + reference.nodes @ edges
        flipped = np.linalg.det(edges) < 0
        positions[flipped] = positions[flipped][:, reference.mirror]
    return np.asarray(np.rint(reference.order * positions), dtype=np.intp)
