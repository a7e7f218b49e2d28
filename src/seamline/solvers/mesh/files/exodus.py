"""Exodus II, as Cubit and the SEACAS tools write it.

meshio's reader is not used here: it drops side sets and the names of blocks, and fails on TETRA4.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from seamline.arrays import Indices
from seamline.cells import reference_cell
from seamline.solvers.mesh.files.content import (
    Block,
    Content,
    Group,
    MeshFileError,
    dimension_of,
    name_in,
)
from seamline.solvers.mesh.files.node_order import block_of

# By the start of the element's name.
_FAMILIES = {
    **dict.fromkeys(("SPH", "CIR"), "vertex"),
    **dict.fromkeys(("BAR", "BEA", "TRU", "EDG", "ROD"), "line"),
    **dict.fromkeys(("QUA", "SHE"), "quad"),
    **{"TRI": "triangle", "TET": "tetra", "HEX": "hexahedron", "WED": "wedge", "PYR": "pyramid"},
}
# Which of the reference cell's faces the sides 1, 2, ... are, where that differs.
_SIDES = {"tetra": [1, 2, 3, 0], "hexahedron": [2, 3, 4, 5, 0, 1]}


def read_exodus(raw: bytes) -> Content:
    """Make groups of the element blocks, side sets and node sets."""
    import netCDF4

    with netCDF4.Dataset("mesh", memory=raw) as file:
        file.set_auto_mask(False)
        file.set_auto_chartostring(False)
        arrays = file.variables
        axes = [arrays[name][:] for name in ("coordx", "coordy", "coordz") if name in arrays]
        points = np.column_stack(axes) if axes else arrays["coord"][:].T
        blocks, groups = [], defaultdict[str, Group](Group)
        for names, cells in _entries(arrays, "eb", "connect", "block"):
            kind = cells.elem_type.upper()
            family = "triangle" if cells.shape[1] in (3, 6) and kind.startswith("SHELL") else None
            blocks.append(block_of(family or _FAMILIES.get(kind[:3], kind), cells[:] - 1, points))
            for name in names:
                groups[name].blocks.append(blocks[-1])
        for names, elements in _entries(arrays, "ss", "elem_ss", "sideset"):
            sides = arrays[elements.name.replace("elem", "side")][:] - 1
            for name in names:
                groups[name].blocks += _facets(blocks, elements[:] - 1, sides, len(points.T))
        for names, nodes in _entries(arrays, "ns", "node_ns", "nodeset"):
            for name in names:
                groups[name].nodes = nodes[:] - 1
    dimensions = [dimension_of(cell_type) for cell_type, _ in blocks]
    top = max(dimensions, default=0)
    count = sum(0 < dimension < top for dimension in dimensions)
    left_out = f"{count} block(s) of shells or beams. Mesh those parts with {top}D cells"
    return Content(points, blocks, dict(groups), (left_out,) if count else ())


def _entries(arrays: Any, kind: str, prefix: str, word: str) -> Iterator[tuple[list[str], Any]]:
    """Yield each block or set that has members, with its name, if any, and as ``block-7``."""
    numbers = [int(name[len(prefix) :]) for name in arrays if name.startswith(prefix)]
    labels = arrays[f"{kind}_prop1"][:] if numbers else []
    for number in sorted(numbers):
        names = [f"{word}-{labels[number - 1]}"]
        if f"{kind}_names" in arrays:
            names.append(name_in(arrays[f"{kind}_names"][number - 1].tobytes()))
        yield [name for name in names if name], arrays[f"{prefix}{number}"]


def _facets(blocks: list[Block], elements: Indices, sides: Indices, axes: int) -> Iterator[Block]:
    """Yield the corners of these sides. Elements are counted through all blocks."""
    first = 0
    for cell_type, rows in blocks:
        is_here = (elements >= first) & (elements < first + len(rows))
        family = cell_type.rstrip("0123456789")
        if is_here.any() and family in ("line", "triangle", "quad", *_SIDES):
            faces = reference_cell(family).faces
            local = np.array(faces)[_SIDES.get(family, slice(None))]
            # In space, a flat element's first two sides are its top and its bottom.
            edges = sides[is_here] - (2 if axes == 3 and local.shape[1] == 2 else 0)
            if edges.max() >= len(local):
                raise MeshFileError(f"a side set names a side that a {cell_type} lacks")
            cells = rows[elements[is_here] - first]
            kind = ("vertex", "line", "triangle", "quad")[local.shape[1] - 1]
            yield kind, np.take_along_axis(cells[edges >= 0], local[edges[edges >= 0]], axis=1)
            if edges.min() < 0:
                yield cell_type, cells[edges < 0]
        first += len(rows)
