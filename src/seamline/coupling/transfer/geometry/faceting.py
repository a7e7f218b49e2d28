"""How far two meshes of one curved surface can be apart."""

from dataclasses import dataclass

import numpy as np

from seamline.arrays import Array, Indices
from seamline.coupling.transfer.geometry.overlap import cosines
from seamline.coupling.transfer.geometry.shapes import SHAPES
from seamline.coupling.transfer.geometry.surface import Surface

_CORNER_ANGLE = np.radians(65)  # a sharper turn is a real corner, which both meshes have


@dataclass(frozen=True)
class Faceting:
    """The largest values among the cells around each point."""

    curvature: Array
    size: Array
    rim: Array
    """How far the true rim of a surface may lie from its straight edges."""

    def of_cells(self, cells: Indices) -> "Faceting":
        """Take the largest values among the points of each cell."""
        return Faceting(*(values[cells].max(axis=1) for values in vars(self).values()))


def faceting(surface: Surface) -> Faceting:
    """Estimate curvature from the angles between cells."""
    curvature, size = _curvature_and_size(surface)
    rim = _rim(surface)
    slack = sagitta(*_curvature_and_size(rim)) if len(rim.cells) else np.zeros_like(size)
    return Faceting(curvature, size, slack)


def sagitta(curvature: Array, size: Array) -> Array:
    """Twice the height of an arc above its chord, since curvature is only estimated."""
    return np.asarray(np.minimum(curvature * size**2 / 4, 0.3 * size))


def _curvature_and_size(surface: Surface) -> tuple[Array, Array]:
    first, second = (surface.incidence @ surface.incidence.T).nonzero()
    angles = np.arccos(np.minimum(cosines(surface.frames[first], surface.frames[second]), 1))
    apart = np.linalg.norm(surface.centres[first] - surface.centres[second], axis=1)
    bends = np.where(angles < _CORNER_ANGLE, angles, 0) / np.where(apart > 0, apart, np.inf)
    in_plane = surface.offsets @ surface.frames @ surface.frames.transpose(0, 2, 1)
    bulges = np.linalg.norm(surface.offsets - in_plane, axis=2).max(axis=1)
    by_cell = 2 * bulges / surface.radii**2
    np.maximum.at(by_cell, first, bends)
    curvature, size = np.zeros((2, len(surface.points)))
    np.maximum.at(curvature, surface.cells, by_cell[:, None])
    np.maximum.at(size, surface.cells, 2 * surface.radii[:, None])
    return curvature, size


def _rim(surface: Surface) -> Surface:
    """The edges that only one face has."""
    corners = surface.cells[:, : surface.shape.corner_count]
    edges = np.sort(np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2))
    count = len(surface.points)
    keys, uses = np.unique(edges[:, 0] * count + edges[:, 1], return_counts=True)
    edges = np.column_stack(np.divmod(keys[uses == 1], count))
    return Surface(surface.points, edges[edges[:, 0] != edges[:, 1]], SHAPES["line"])
