"""Find the cells of two surfaces that lie on each other."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seamline.arrays import Array, Indices, Mask
from seamline.coupling.transfer.geometry.faceting import faceting, sagitta
from seamline.coupling.transfer.geometry.overlap import cut_pairs, lifted
from seamline.coupling.transfer.geometry.search import touching
from seamline.coupling.transfer.geometry.surface import Surface, cross


@dataclass(frozen=True)
class Skin:
    """Cells that may touch others."""

    surface: Surface
    tolerances: Array
    """For each cell, the distance that counts as none."""
    faces_outward: Mask
    """For each cell, whether its order of nodes tells which way is out."""
    in_seam: Mask
    """For each cell, whether it is joined to some neighbour already."""


def cells_in_touch(
    own: Skin, other: Skin, wanted: Callable[[Indices, Indices], Mask], gap: float = 0.0
) -> tuple[Indices, Indices, Array]:
    """Return an own cell, one of the other's and their common area, for each piece of contact.

    Cells that share only an edge or a corner are not in touch. ``wanted`` picks the pairs of
    nearby cells that are worth examining, and ``gap`` is allowed along the normal alone.
    """
    first, second = own.surface, other.surface
    cells, partners = touching(first.centres, 1.2 * first.radii + gap, second)
    chosen = wanted(cells, partners)
    cells, partners = cells[chosen], partners[chosen]
    chosen = ~(own.faces_outward[cells] & other.faces_outward[partners])
    chosen |= _face_each_other(first.frames[cells], second.frames[partners])
    pieces = cut_pairs(first, second, cells[chosen], partners[chosen])
    tolerance = own.tolerances[pieces.own] + other.tolerances[pieces.other]
    radius = np.minimum(first.radii[pieces.own], second.radii[pieces.other])
    is_wide = pieces.sizes > tolerance * radius ** (first.shape.dimension - 1)
    pieces, tolerance = pieces[is_wide], tolerance[is_wide]
    if not len(pieces.own):
        return pieces.own, pieces.other, pieces.sizes

    here, there = lifted(first, second, pieces, pieces.vertices)
    apart = np.linalg.norm(here - there, axis=2).max(axis=1)
    mine = faceting(first).of_cells(first.cells[pieces.own])
    theirs = faceting(second).of_cells(second.cells[pieces.other])
    # Faceting explains a gap only where both are curved: a wheel does not lie on the road.
    bulge = sagitta(
        np.minimum(mine.curvature, theirs.curvature), np.maximum(mine.size, theirs.size)
    )
    # The folds of a jagged cut look like curvature, and bring other seams' cells within it.
    bulge[own.in_seam[pieces.own] & other.in_seam[pieces.other]] = 0.0
    pieces = pieces[apart <= tolerance + gap + bulge]
    return pieces.own, pieces.other, pieces.sizes


def _face_each_other(first: Array, second: Array) -> Mask:
    overlap = first.transpose(0, 2, 1) @ second
    return (overlap[:, 0, 0] if first.shape[2] == 1 else cross(overlap[:, 0], overlap[:, 1])) < 0
