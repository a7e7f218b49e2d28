"""Find the subdomains that fill the same space, from their closed boundaries."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seamline.arrays import Array, Indices
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.transfer.geometry.faceting import Faceting, faceting, sagitta
from seamline.coupling.transfer.geometry.search import closest_cells
from seamline.coupling.transfer.geometry.sides import NEGLIGIBLE, read_side
from seamline.coupling.transfer.geometry.surface import Surface, cross

_INWARD = 1e-3  # of a cell's radius: how far behind the cell its probe lies
_MOST_PROBES = 16  # that get the exact test, which costs a pass over a boundary


class Overlap(NamedTuple):
    names: tuple[str, str]
    place: Array
    depth: float
    """How far one boundary lies within the other subdomain; zero if the boundaries coincide."""


@dataclass(frozen=True)
class _Body:
    name: str
    mesh: InterfaceMesh

    @cached_property
    def surface(self) -> Surface | None:
        return read_side(self.mesh, self.name).surface

    @cached_property
    def facets(self) -> Faceting:
        assert self.surface
        return faceting(self.surface).of_cells(self.surface.cells)


def find_overlaps(
    boundaries: Mapping[str, InterfaceMesh], gaps: Mapping[frozenset[str], float]
) -> Iterator[Overlap]:
    """``gaps`` gives the depths that interfaces allow, by pair of subdomains."""
    fields: dict[tuple[int, int], list[_Body]] = {}
    for name, mesh in boundaries.items():
        fields.setdefault((mesh.points.shape[1], mesh.components), []).append(_Body(name, mesh))
    for bodies in fields.values():
        for first, second, tolerance in _pairs_of_boxes(bodies):
            tolerance += gaps.get(frozenset((first.name, second.name)), 0.0)
            within = _within if first.mesh.points.shape[1] > 1 else _within_on_line
            both = within(first, second, tolerance), within(second, first, tolerance)
            if found := [overlap for overlap in both if overlap]:
                yield max(found, key=lambda overlap: overlap.depth)


def _pairs_of_boxes(bodies: list[_Body]) -> Iterator[tuple[_Body, _Body, float]]:
    """Pair the bodies whose bounding boxes share a volume, with the distance that is none."""
    lows = np.array([body.mesh.points.min(axis=0) for body in bodies])
    highs = np.array([body.mesh.points.max(axis=0) for body in bodies])
    precisions = np.array([max(body.mesh.precision, 1e-15) for body in bodies])
    slack = NEGLIGIBLE * np.linalg.norm(highs - lows, axis=1) / 2
    slack += 2 * precisions * np.linalg.norm(np.maximum(highs, -lows), axis=1)
    for one in range(1, len(bodies)):
        common = np.minimum(highs[:one], highs[one]) - np.maximum(lows[:one], lows[one])
        for other in np.flatnonzero(common.min(axis=1) > slack[:one] + slack[one]):
            yield bodies[other], bodies[one], float(slack[one] + slack[other])


def _within(own: _Body, other: _Body, tolerance: float) -> Overlap | None:
    """Look for a cell of the own boundary that lies within the other body."""
    mine, theirs = own.surface, other.surface
    if not (mine and theirs):
        return None
    low, high = theirs.points.min(axis=0) - tolerance, theirs.points.max(axis=0) + tolerance
    cells = np.flatnonzero(((mine.centres >= low) & (mine.centres <= high)).all(axis=1))
    if not len(cells):
        return None
    outward = _normals(mine, cells)
    probes = mine.centres[cells] - _INWARD * mine.radii[cells, None] * outward
    nearest, offsets = closest_cells(theirs, probes)
    facing = _normals(theirs, nearest)
    depths = -np.sum(offsets * facing, axis=1)
    is_behind = depths > 0
    if not is_behind.any():
        return None
    bulge = sagitta(
        np.maximum(own.facets.curvature[cells], other.facets.curvature[nearest]),
        np.maximum(own.facets.size[cells], other.facets.size[nearest]),
    )
    # Two meshes of a curved seam cut into each other a little, but they face each other.
    is_alongside = np.sum(outward * facing, axis=1) > 0.9
    suspects = np.flatnonzero(is_behind & (is_alongside | (depths > tolerance + bulge)))
    for probe in suspects[np.argsort(-depths[suspects])][:_MOST_PROBES]:
        if _encloses(theirs, probes[probe]) and _encloses(mine, probes[probe]):
            place = mine.centres[cells[probe]]
            depth = float(np.linalg.norm(closest_cells(theirs, place[None])[1]))
            return Overlap((own.name, other.name), place, depth if depth > tolerance else 0.0)
    return None


def _within_on_line(own: _Body, other: _Body, tolerance: float) -> Overlap | None:
    mine, theirs = (np.sort(body.mesh.points[:, 0]).reshape(-1, 2) for body in (own, other))
    starts = np.maximum(mine[:, :1], theirs[:, 0]).ravel()
    lengths = np.minimum(mine[:, 1:], theirs[:, 1]).ravel() - starts
    longest = int(lengths.argmax())
    if lengths[longest] <= tolerance:
        return None
    return Overlap((own.name, other.name), starts[[longest]], float(lengths[longest]))


def _normals(surface: Surface, cells: Indices) -> Array:
    frames = surface.frames[cells]
    if frames.shape[2] == 1:
        return np.asarray(frames[:, ::-1, 0] * [1, -1])
    return np.asarray(np.cross(frames[..., 0], frames[..., 1]))


def _encloses(surface: Surface, point: Array) -> bool:
    """By the winding number: the share of all directions in which the surface is seen."""
    corners = (surface.nodes - point)[:, surface.shape.simplices]
    a, b, *rest = np.moveaxis(corners, 2, 0)
    if not rest:
        return bool(np.arctan2(cross(a, b), np.sum(a * b, axis=-1)).sum() > np.pi)
    a, b, c = (corner / np.linalg.norm(corner, axis=-1, keepdims=True) for corner in (a, b, *rest))
    volumes, turns = np.sum(a * np.cross(b, c), axis=-1), np.sum(a * b + b * c + c * a, axis=-1)
    return bool(np.arctan2(volumes, 1 + turns).sum() > np.pi)  # each is half a solid angle
