"""Cells for a side that lists only points: its nodes, the corners of each face, or face centres.

Without cells nothing tells what part of a uniform load each point should take. A guess is kept
only if it makes the two sides the same surface.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Sparse
from seamline.coupling.transfer.clouds import interpolation_matrix
from seamline.coupling.transfer.gap import check_gap
from seamline.coupling.transfer.geometry.shapes import LINEAR_BY_CORNERS
from seamline.coupling.transfer.geometry.sides import CheckedSide
from seamline.coupling.transfer.geometry.surface import Surface
from seamline.coupling.transfer.matching import pair_points
from seamline.coupling.transfer.ordering import along_curve, grid_cells, in_grid, plane_of
from seamline.errors import InputError


@dataclass(frozen=True)
class Guess:
    """A side as the transfer sees it, and the maps to and from the points that were listed."""

    side: CheckedSide
    spread: Sparse
    """(its points, listed points)."""
    collect: Sparse
    """(listed points, its points)."""
    is_sure: bool = True
    """Whether the points leave no choice of cells."""
    keeps_points: bool = False


def as_listed(side: CheckedSide) -> Guess:
    same = sparse.eye_array(len(side.points), format="csr")
    return Guess(side, same, same, keeps_points=True)


def merged(side: CheckedSide) -> Guess:
    """Let copies of a bare point count as one, and share its load equally."""
    points, numbers, copies = np.unique(
        side.points, axis=0, return_inverse=True, return_counts=True
    )
    if side.surface or len(points) == len(side.points):
        return as_listed(side)
    collect = sparse.eye_array(len(points), format="csr")[numbers.ravel()]
    return Guess(replace(side, points=points), sparse.diags_array(1 / copies) @ collect.T, collect)


def guess_cells(
    own: CheckedSide, other: CheckedSide, max_gap: float | None
) -> tuple[Guess, Guess, float] | None:
    """Return both sides with cells, and their gap."""
    if own.points.shape[1] == 1 or not (own.extent or other.extent):
        return None
    for first, second in product(_guesses(own, other), _guesses(other, own)):
        mine, theirs = first.side.surface, second.side.surface
        if mine and theirs and mine.shape.dimension == theirs.shape.dimension:
            with suppress(InputError):
                return first, second, check_gap(first.side, second.side, max_gap)
    return None


def _guesses(side: CheckedSide, other: CheckedSide) -> Iterator[Guess]:
    if side.surface:
        yield as_listed(side)
        return
    if not side.extent:
        yield from _one_face(side, other)
        return
    unique = merged(side)
    if not unique.keeps_points:
        for cells in _as_written(side):
            yield from _on_nodes(as_listed(side), cells)
    elif other.surface:
        yield from _on_cells_of(other.surface, side)
    points, tolerance = unique.side.points, side.tolerance
    if (curve := along_curve(points, tolerance)) is not None:
        yield from _on_nodes(unique, np.column_stack([curve[:-1], curve[1:]]))
        if unique.keeps_points:
            yield from _centred_on_curve(side, curve, other)
            yield from _centred_in_row(side, curve, other)
    elif (grid := in_grid(points, tolerance)) is not None:
        yield from _on_nodes(unique, grid_cells(grid[0]))
        if unique.keeps_points:
            yield from _centred_in_grid(side, *grid, other)
    elif not (other.surface and other.surface.shape.order > 1):  # else it may be second order too
        yield from _triangulated(unique)


def _as_written(side: CheckedSide) -> Iterator[Indices]:
    """Cells for points that are listed along a path, or face by face."""
    numbers = np.arange(len(side.points))
    steps = np.column_stack([numbers[:-1], numbers[1:]])
    yield steps[np.diff(side.points, axis=0).any(axis=1)]
    for corners in (2, 4, 3)[: 2 * side.points.shape[1] - 3]:
        if len(numbers) % corners == 0:
            yield numbers.reshape(-1, corners)


def _surface(points: Array, cells: Indices) -> Surface | None:
    surface = Surface(points, cells, LINEAR_BY_CORNERS[cells.shape[1]])
    is_sound = len(np.unique(cells)) == len(points) and not surface.is_flattened.any()
    return surface if is_sound else None


def _on_nodes(nodes: Guess, cells: Indices) -> Iterator[Guess]:
    if surface := _surface(nodes.side.points, cells):
        areas = surface.areas  # copies take equal parts only if their faces are equal
        is_sure = nodes.is_sure and (nodes.keeps_points or np.ptp(areas) < 1e-3 * areas.max())
        yield replace(nodes, side=replace(nodes.side, surface=surface), is_sure=is_sure)


def _triangulated(nodes: Guess) -> Iterator[Guess]:
    from scipy.spatial import Delaunay  # slow to import

    points = nodes.side.points
    if (axes := plane_of(points, nodes.side.tolerance)) is not None:
        cells = Delaunay((points - points[0]) @ axes).simplices.astype(np.intp)
        cells = cells[~Surface(points, cells, LINEAR_BY_CORNERS[3]).is_flattened]
        yield from _on_nodes(replace(nodes, is_sure=False), cells)


def _around(side: CheckedSide, faces: Surface | None) -> Iterator[Guess]:
    """Each point holds the mean of a face of its own, and its neighbours give the slope there."""
    if faces:
        shares = sparse.diags_array(faces.moments()[0])
        means = sparse.diags_array(1 / faces.areas) @ faces.incidence @ shares
        sloped = interpolation_matrix(side, faces.points)
        spread = sloped + faces.incidence.T @ (sparse.eye_array(len(side.points)) - means @ sloped)
        yield Guess(replace(side, points=faces.points, surface=faces), spread, means)


def _separate(corners: Array) -> Surface | None:
    numbers = np.arange(corners[..., 0].size).reshape(corners.shape[:2])
    return _surface(corners.reshape(-1, corners.shape[2]), numbers)


def _on_cells_of(surface: Surface, side: CheckedSide) -> Iterator[Guess]:
    centres = replace(side, points=surface.centres, rounding=side.tolerance)
    if (pairs := pair_points(side, centres)) is not None:
        yield from _around(side, _separate(surface.nodes[pairs, : surface.shape.corner_count]))


def _one_face(side: CheckedSide, other: CheckedSide) -> Iterator[Guess]:
    """A single point at the other side's centroid stands for all of it."""
    if other.surface and len(side.points) == 1:
        shares = other.surface.moments()[0] / other.surface.areas.sum()
        if np.linalg.norm(shares @ other.points - side.points) <= other.tolerance + side.rounding:
            spread = sparse.csr_array(np.ones((len(shares), 1)))
            yield Guess(replace(other, name=side.name), spread, sparse.csr_array(shares[None]))


def _centred_in_row(side: CheckedSide, row: Indices, other: CheckedSide) -> Iterator[Guess]:
    """A solver for plane problems that works in space has one row of faces."""
    if (plane := plane_of(other.points, other.tolerance)) is not None:
        x, y = (side.points[row[-1]] - side.points[row[0]]) @ plane
        if length := np.hypot(x, y):
            axes = plane @ np.array([[x, -y], [y, x]]) / length
            yield from _centred_in_grid(side, row[:, None], axes, other)


def _centred_on_curve(side: CheckedSide, curve: Indices, other: CheckedSide) -> Iterator[Guess]:
    centres = side.points[curve]
    options: list[Array] = []
    if curve[0] == curve[-1]:
        between = (centres[:-1] + centres[1:]) / 2
        curve, options = curve[:-1], [np.vstack([between[-1:], between])]
    elif (
        other.extent
        and (rim := along_curve(merged(other).side.points, other.tolerance)) is not None
    ):
        ends = merged(other).side.points[rim[[0, -1]]]
        is_turned = np.linalg.norm(ends - centres[0], axis=1).argmin()
        options = _borders(centres, ends[::-1] if is_turned else ends, side.tolerance)
    for borders in options:
        corners = np.stack([borders[:-1], borders[1:]], axis=1)
        yield from _around(side, _separate(corners[np.argsort(curve)]))


def _centred_in_grid(
    side: CheckedSide, grid: Indices, axes: Array, other: CheckedSide
) -> Iterator[Guess]:
    origin = side.points[grid[0, 0]]
    own, theirs = ((points - origin) @ axes for points in (side.points, other.points))
    ends = np.array([theirs.min(axis=0), theirs.max(axis=0)])
    along, across = (
        _borders(own[line, axis, None], ends[:, axis, None], side.tolerance)
        for axis, line in enumerate((grid[:, 0], grid[0]))
    )
    for first, second in zip(along, across, strict=True):
        nodes = origin + first[:, None] * axes[:, 0] + second[None] * axes[:, 1]
        cells = grid_cells(np.arange(len(first) * len(second)).reshape(len(first), -1))
        yield from _around(side, _separate(nodes.reshape(-1, 3)[cells[np.argsort(grid.ravel())]]))


def _borders(centres: Array, ends: Array, tolerance: float) -> list[Array]:
    """Where faces with these centres meet: if they fill the other side, then if they are equal.

    Faces that fill it follow one from another, and the last must arrive at the far end.
    """
    signs = (-1.0) ** np.arange(len(centres) + 1)[:, None]
    exact = signs * np.cumsum(np.vstack([ends[:1], 2 * signs[1:] * centres]), axis=0)
    if len(centres) == 1:
        return [exact, exact]
    between = (centres[:-1] + centres[1:]) / 2
    even = np.vstack([2 * centres[0] - between[0], between, 2 * centres[-1] - between[-1]])
    if len(centres) > 2 and np.abs(even[:-1] + even[1:] - 2 * centres).max() <= tolerance:
        return [even, even]
    forward = (np.diff(exact, axis=0)[:-1] * np.diff(centres, axis=0)).sum(axis=1) > 0
    arrives = np.linalg.norm(exact[-1] - ends[1]) <= len(centres) * tolerance and forward.all()
    return [np.vstack([exact[:-1], ends[1:]]) if arrives else even, even]
