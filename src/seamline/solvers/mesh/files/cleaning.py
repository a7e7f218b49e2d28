"""From what a file holds to a mesh that can be solved on."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from seamline.arrays import Array, Indices
from seamline.errors import suggest
from seamline.solvers.elements import CELL_TYPES, element
from seamline.solvers.limits import MAX_CELLS, MAX_LOOSE_PARTS, MAX_NODES
from seamline.solvers.mesh.files.content import Block, Content, Group, MeshFileError, dimension_of
from seamline.solvers.mesh.files.groups import named_boundaries, named_regions
from seamline.solvers.mesh.mesh import Mesh, all_facets, drop_unused, label_node_sets, volumes

_FLAT = 1e-9
_NO_VOLUME = 1e-12


def clean_mesh(content: Content, regions: tuple[str, ...], scale: float) -> Mesh:
    """Keep the cells of the highest dimension, or of some groups, and name their boundaries."""
    _require_sound_numbers(content)
    chosen = [_region(content, region) for region in regions]
    blocks = [block for name in chosen for block in content.groups[name].blocks] or content.blocks
    cells = _top_cells(blocks)
    dimension = element(next(iter(cells))).dimension
    used = np.unique(np.concatenate([rows.ravel() for rows in cells.values()]))
    _require_flat(content.points[used], dimension)
    points = np.ascontiguousarray(scale * content.points[:, :dimension].astype(float))
    cells = {cell_type: _oriented(points, cell_type, rows) for cell_type, rows in cells.items()}
    # A chosen region is no boundary, but facets may share its name or its number.
    others = content.groups | {
        name: Group(
            [one for one in content.groups[name].blocks if dimension_of(one[0]) < dimension]
        )
        for name in chosen
    }
    boundaries = named_boundaries(points, _outer_facets(points, cells), cells, others)
    mesh = drop_unused(
        Mesh(
            points,
            cells,
            boundaries,
            _precision(content.points[used]),
            named_regions(cells, content.groups),
        )
    )
    if (parts := mesh.parts.max() + 1) > MAX_LOOSE_PARTS:
        raise MeshFileError(
            f"it falls into {parts} loose parts, and the limit is {MAX_LOOSE_PARTS}. "
            "Merge its coincident nodes"
        )
    touching = {name: part for name, part in mesh.boundaries.items() if len(part.nodes)}
    return replace(mesh, boundaries=touching)


def _require_sound_numbers(content: Content) -> None:
    if not any(len(rows) and dimension_of(cell_type) for cell_type, rows in content.blocks):
        raise MeshFileError("it has no cells. Generate the mesh before saving it")
    if not np.isfinite(content.points).all():
        raise MeshFileError("a coordinate is not a finite number")
    if any(rows.min(initial=0) < 0 for _, rows in content.blocks):
        raise MeshFileError("an element uses a node that the file does not define")


def _region(content: Content, region: str) -> str:
    top = max(dimension_of(cell_type) for cell_type, _ in content.blocks)
    regions = [
        name
        for name, group in content.groups.items()
        if any(dimension_of(cell_type) == top for cell_type, _ in group.blocks)
    ]
    for name in sorted(regions, key=lambda name: name != region):
        if name.casefold() == region.casefold():
            return name
    raise MeshFileError(f"it has no region '{region}' of {top}D cells. {suggest(region, regions)}")


def _top_cells(blocks: list[Block]) -> dict[str, Indices]:
    top = max(dimension_of(cell_type) for cell_type, rows in blocks if len(rows))
    by_type = defaultdict(list)
    for cell_type, rows in blocks:
        if dimension_of(cell_type) == top and len(rows):
            by_type[cell_type].append(rows)
    if unknown := by_type.keys() - set(CELL_TYPES):
        raise MeshFileError(
            f"it has cells of type {min(unknown)}. Use triangles, quadrilaterals, tetrahedra "
            "or hexahedra of first or second order"
        )
    if len({(element(name).facet_type, element(name).order) for name in by_type}) > 1:
        raise MeshFileError(
            f"it mixes {' and '.join(by_type)} cells, whose faces do not fit together. "
            "Make a subdomain of each kind"
        )
    cells: dict[str, Indices] = {
        name: np.concatenate(parts).astype(np.intp) for name, parts in by_type.items()
    }
    # Format 2.2 repeats a cell for each group that it is in.
    for name, rows in cells.items():
        cells[name] = rows[np.sort(np.unique(label_node_sets(rows), return_index=True)[1])]
    if sum(map(len, cells.values())) > MAX_CELLS:
        raise MeshFileError(f"it is past the limit of {MAX_CELLS:,} cells in a mesh")
    return cells


def _require_flat(points: Array, dimension: int) -> None:
    if len(points) > MAX_NODES:
        raise MeshFileError(f"it is past the limit of {MAX_NODES:,} nodes in a mesh")
    extent = np.ptp(points, axis=0)
    if (extent[dimension:] > _FLAT * extent.max()).any():
        place = "along the x axis" if dimension == 1 else "in a plane of constant z"
        raise MeshFileError(
            f"its cells are {dimension}D but do not lie {place}. If these are only its "
            "boundaries, put the inside in a physical group too, and mesh it"
        )


def _oriented(points: Array, cell_type: str, cells: Indices) -> Indices:
    """Turn flipped cells round, and refuse those that no turning can mend."""
    reference = element(cell_type)
    volume = volumes(points, cells, reference.stiffness_rule)
    is_flipped = volume.sum(axis=0) < 0
    size = np.ptp(points[cells], axis=1).max(axis=1) ** reference.dimension
    is_bad = (np.where(is_flipped, -volume, volume) <= _NO_VOLUME * size).any(axis=0)
    is_bad |= (np.diff(np.sort(cells, axis=1), axis=1) == 0).any(axis=1)
    if is_bad.any():
        raise MeshFileError(
            f"{is_bad.sum()} cell(s) are flat, collapsed or tangled, the first near "
            f"{_place(points[cells[is_bad][0]])}. Mesh that spot again"
        )
    return np.where(is_flipped[:, None], cells[:, reference.mirror], cells)


def _outer_facets(points: Array, cells: Mapping[str, Indices]) -> Indices:
    facets, _ = all_facets(cells)
    labels = label_node_sets(facets)
    turn = _senses(facets, element(next(iter(cells))).facet_type)
    # Neighbours see their common facet from opposite sides.
    is_overlap = np.bincount(2 * labels + turn)[2 * labels + turn] > 1
    if is_overlap.any():
        place = _place(points[facets[is_overlap][0]])
        raise MeshFileError(f"cells overlap near {place}. Mesh that spot again")
    return np.asarray(facets[np.bincount(labels)[labels] == 1])


def _senses(facets: Indices, facet_type: str) -> Indices:
    """Tell the two orientations of a facet apart, wherever its list of corners starts."""
    if facet_type == "vertex":
        return np.arange(len(facets)) % 2
    corners = facets[:, : element(facet_type).corner_count]
    if corners.shape[1] == 2:
        return np.asarray(corners[:, 0] < corners[:, 1])
    rows, lowest = np.arange(len(corners)), corners.argmin(axis=1)
    return np.asarray(corners[rows, (lowest + 1) % corners.shape[1]] < corners[rows, lowest - 1])


def _precision(points: Array) -> float:
    """Infer the rounding of coordinates that were printed with 6 to 14 digits, or stored short."""
    if points.dtype.itemsize < 8 and points.dtype.kind == "f":
        return float(np.finfo(points.dtype).eps)
    sample = points.ravel()[:: max(1, points.size // 997)].tolist()
    digits = max(len(np.format_float_scientific(abs(x)).split("e")[0]) - 1 for x in sample)
    return 5 * 10.0**-digits if 6 <= digits <= 14 else 0.0


def _place(points: Array) -> str:
    return f"({', '.join(f'{x:.6g}' for x in points.mean(axis=0))})"
