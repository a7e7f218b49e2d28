"""Measure the distance between two sides, and refuse sides that are not the same surface."""

from dataclasses import dataclass

import numpy as np

from seamline.arrays import Array
from seamline.coupling.transfer.clouds import heights_above, is_straight
from seamline.coupling.transfer.geometry.faceting import Faceting, faceting, sagitta
from seamline.coupling.transfer.geometry.search import closest_cells, nearest_points
from seamline.coupling.transfer.geometry.sides import NEGLIGIBLE, CheckedSide, place
from seamline.coupling.transfer.geometry.surface import Surface
from seamline.coupling.transfer.ordering import in_grid
from seamline.errors import InputError

_SLIGHT = 0.05  # of a cell: so small an overhang is a misfit, which max_gap may allow
_UNITS = {
    1e3: "millimetres and metres",
    1e2: "centimetres and metres",
    10.0: "millimetres and centimetres",
    1e6: "micrometres and metres",
    25.4: "millimetres and inches",
    2.54: "centimetres and inches",
    1 / 0.0254: "inches and metres",
    12.0: "inches and feet",
    304.8: "millimetres and feet",
    1 / 0.3048: "feet and metres",
}


@dataclass(frozen=True)
class _Probes:
    """Places on one side, with their distances from the other side."""

    places: Array
    distances: Array
    excess: Array
    """By how much each distance is more than faceting explains."""
    overhang: Array
    """How far each place lies beyond the other side's rim, which ``max_gap`` does not excuse."""


def check_gap(first: CheckedSide, second: CheckedSide, max_gap: float | None) -> float:
    """Return the largest distance between the sides, if it is small enough."""
    if max_gap is not None and not max_gap >= 0:
        raise InputError(f"max_gap is {max_gap}. Give a distance of zero or more.")
    extent = min(first.extent, second.extent)
    tolerance = first.rounding + second.rounding + NEGLIGIBLE * extent
    probes, area_slack = _probe_both(first, second, tolerance)
    apart = [
        probe.excess > tolerance
        if max_gap is None
        else (probe.excess > tolerance) & (probe.overhang > tolerance)
        | (probe.distances > max_gap + tolerance)
        for probe in probes
    ]
    if any(mask.any() for mask in apart):
        worst = [np.where(mask, p.distances, 0) for p, mask in zip(probes, apart, strict=True)]
        at = int(worst[1].max() > worst[0].max())
        own, other = (first, second) if at == 0 else (second, first)
        problem = "do not touch" if all(mask.all() for mask in apart) else "overlap only partly"
        advice = "Check that the right sides are named."
        if not any((probe.overhang > tolerance).any() for probe in probes):
            advice += " If this gap is meant, raise max_gap."
        raise InputError(
            f"the sides {problem}: the {own.name} at {place(probes[at].places[worst[at].argmax()])}"
            f" is {worst[at].max():.3g} away from the {other.name}. "
            f"{unit_advice(first, second) or advice}"
        )
    gap = max(float(probe.distances.max()) for probe in probes)
    if first.surface and second.surface:
        _check_areas(first.surface, second.surface, area_slack, max(gap, tolerance))
    return gap


def _probe_both(
    first: CheckedSide, second: CheckedSide, tolerance: float
) -> tuple[list[_Probes], float]:
    """Also return the difference in area that faceting explains."""
    sides = [(first, second), (second, first)]
    if min(first.extent, second.extent) == 0 or first.points.shape[1] == 1:
        apart = [nearest_points(other.points, own.points, 1)[0][:, 0] for own, other in sides]
        pairs = zip((first, second), apart, strict=True)
        return [_Probes(own.points, d, d, np.zeros_like(d)) for own, d in pairs], 0
    if not (first.surface and second.surface):
        return [_probe_cloud(own, other, tolerance) for own, other in sides], 0
    meshes = [(surface, faceting(surface)) for surface in (first.surface, second.surface)]
    slack = 0.0
    for surface, facets in meshes:
        cells = facets.of_cells(surface.cells)
        slack += _band(surface, sagitta(cells.curvature, cells.size) + cells.rim)
    return [_probe_cells(*meshes[0], *meshes[1]), _probe_cells(*meshes[1], *meshes[0])], slack


def _probe_cells(own: Surface, mine: Faceting, other: Surface, theirs: Faceting) -> _Probes:
    places = np.concatenate([own.points, own.centres])
    cells, vectors = closest_cells(other, places)
    centres, there = mine.of_cells(own.cells), theirs.of_cells(other.cells[cells])
    curvature, size, rim = (
        np.maximum(np.concatenate([vars(mine)[name], vars(centres)[name]]), vars(there)[name])
        for name in ("curvature", "size", "rim")
    )
    frames = other.frames[cells]
    along = (vectors[:, None] @ frames @ frames.transpose(0, 2, 1))[:, 0]
    distances, heights = np.linalg.norm([vectors, vectors - along], axis=2)
    bulge = sagitta(curvature, size)
    overhang = np.linalg.norm(along, axis=1) - rim - bulge - heights - _SLIGHT * there.size
    return _Probes(places, distances, np.maximum(heights, distances - rim) - bulge, overhang)


def _probe_cloud(own: CheckedSide, other: CheckedSide, tolerance: float) -> _Probes:
    """Without cells, the rim of a side is known only to about half the spacing of its points."""
    heights = heights_above(other, own.points, tolerance)
    centre = other.points.mean(axis=0)
    cloud = other.points - centre
    axes = np.hstack([np.eye(len(centre)), np.linalg.eigh(cloud.T @ cloud)[1]])
    mine, theirs = (own.points - centre) @ axes, cloud @ axes
    beyond = np.maximum(mine - theirs.max(axis=0), theirs.min(axis=0) - mine).max(axis=1)
    spacing = max(nearest_points(s.points, s.points, 2)[0].max() for s in (own, other))
    if is_straight(own, tolerance) and is_straight(other, tolerance):
        spacing = 0
    elif not other.surface and len(centre) == 3 and not in_grid(other.points, tolerance):
        # Its points may be the centres of triangles.
        spacing = max(spacing, 2 * nearest_points(other.points, other.points, 4)[0].max())
    overhang = beyond - spacing / 2
    distances = np.where(overhang > tolerance, np.maximum(beyond, heights), heights)
    slight = heights + _SLIGHT * own.extent / len(own.points)
    return _Probes(own.points, distances, np.maximum(heights, overhang), overhang - slight)


def _band(surface: Surface, width: Array | float) -> float:
    """The area of a band around every cell."""
    return float(np.sum(4 * width * surface.radii ** (surface.shape.dimension - 1)))


def _check_areas(first: Surface, second: Surface, slack: float, gap: float) -> None:
    """A hole in one side can lie between all the points of the other."""
    areas = first.areas.sum(), second.areas.sum()
    if abs(areas[0] - areas[1]) > slack + _band(first, gap) + _band(second, gap):
        measure = "length" if first.shape.dimension == 1 else "area"
        raise InputError(
            f"the sides overlap only partly: the Dirichlet side has {measure} {areas[0]:.6g} and "
            f"the Neumann side {areas[1]:.6g}. Look for missing or repeated cells."
        )


def unit_advice(first: CheckedSide, second: CheckedSide, least: float = 1.0) -> str | None:
    """Name the factor, if scaling one side by a ratio of units lays it on the other."""
    for large, small in ((first, second), (second, first)):
        boxes = [np.array([s.points.min(axis=0), s.points.max(axis=0)]) for s in (large, small)]
        scale = large.extent or 0.01 * float(np.abs(boxes[0]).max())
        for factor, units in _UNITS.items():
            if factor >= least and np.abs(boxes[0] - factor * boxes[1]).max() < 0.03 * scale:
                return (
                    f"The coordinates of the {large.name} are {factor:.4g} times those of the "
                    f"{small.name}, as with {units}: give both meshes the same unit."
                )
    return None
