"""Project the Neumann side's functions onto each Dirichlet cell, over their exact overlaps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Mask, Sparse
from seamline.coupling.transfer.geometry.clipping import intersect
from seamline.coupling.transfer.geometry.search import batches, closest_cells, touching
from seamline.coupling.transfer.geometry.shapes import LINEAR_BY_CORNERS, Shape
from seamline.coupling.transfer.geometry.surface import Surface, cross, invert, stretch

_MIN_COSINE = 0.4  # cells at a steeper angle do not face each other
_MIN_COVER = 0.5
_WHOLE_COVER = 1 - 1e-10
_EXTRAPOLATION_WEIGHT = 1e-3
_QUADRATURE_ERROR = 1e-10
_MAX_GAUSS_POINTS = 16
_POINTS_PER_BATCH = 20_000


@dataclass(frozen=True)
class Pieces:
    """Segments or triangles that lie in one cell of each side, in the own cell's tangent plane."""

    own: Indices
    other: Indices
    vertices: Array
    sizes: Array

    def __getitem__(self, chosen: Indices | Mask | slice) -> "Pieces":
        return Pieces(*(array[chosen] for array in vars(self).values()))


def cellwise_projection(own: Surface, other: Surface) -> tuple[Sparse, Surface]:
    """Map the other side's values to their best fit in each own cell, (cells * nodes, points).

    Both sides of the fit use one quadrature, so whatever both meshes can represent is
    reproduced exactly, even where a cell is curved or not fully covered. Also returns the own
    side as far as it is covered.
    """
    pieces = _cut(own, other)
    pieces = pieces[~_hidden(own, other, pieces)]
    cover = _cover(own, pieces)
    pairs, pair_of = np.unique(pieces.own * len(other.cells) + pieces.other, return_inverse=True)
    cells, partners = np.divmod(pairs, len(other.cells))

    masses = np.zeros_like(own.masses)
    mixed = np.zeros((len(pairs), own.cells.shape[1], other.cells.shape[1]))
    for chosen, count in _by_quadrature(own, other, pieces):
        mass, mix = _integrate(own, other, pieces[chosen], count)
        np.add.at(masses, pieces.own[chosen], mass)
        np.add.at(mixed, pair_of[chosen], mix)
    rows = np.arange(own.cells.size).reshape(own.cells.shape)
    shape = (own.cells.size, len(other.points))
    # A cell that hangs over the other side's rim has too little overlap for a stable fit. It
    # starts from extrapolated values, and keeps them as far as the overlap does not tell.
    is_scant = cover < _MIN_COVER
    trust = np.where(is_scant, _EXTRAPOLATION_WEIGHT * np.where(cover > 0, cover, 1), 0)
    inverses = np.linalg.inv(masses + trust[:, None, None] * own.masses)
    fits = from_blocks(inverses[cells] @ mixed, rows[cells], other.cells[partners], shape)
    if is_scant.any():
        scant = rows[is_scant]
        kept = (trust[:, None, None] * inverses @ own.masses)[is_scant]
        beyond = evaluation(other, own.nodes[is_scant].reshape(scant.size, -1))
        local = np.arange(scant.size).reshape(scant.shape)
        fits = fits + from_blocks(kept, scant, local, (shape[0], scant.size)) @ beyond
        integrals = from_blocks(
            mixed.sum(axis=1)[:, None], cells[:, None], other.cells[partners], (len(rows), shape[1])
        )
        fits = _with_means(fits, masses.sum(axis=2), integrals, is_scant & (cover > 0))
    is_cut = (cover < _WHOLE_COVER)[:, None, None]
    return fits, replace(own, covered_masses=np.where(is_cut, masses, own.masses))


def _with_means(fits: Sparse, shares: Array, integrals: Sparse, chosen: Mask) -> Sparse:
    """Shift the fits in the chosen cells, so that they have these integrals."""
    cells, rows = np.arange(len(shares))[:, None], np.arange(shares.size).reshape(shares.shape)
    integrate = from_blocks(shares[:, None], cells, rows, (len(shares), shares.size))
    per_area = np.broadcast_to(
        1 / np.where(chosen, shares.sum(axis=1), np.inf)[:, None], rows.shape
    )
    shift = from_blocks(per_area[..., None], rows, cells, (shares.size, len(shares)))
    return fits + shift @ (integrals - integrate @ fits)


def evaluation(surface: Surface, points: Array) -> Sparse:
    """Evaluate a side's functions at the places closest to these points."""
    cells = closest_cells(surface, points)[0]
    values = surface.values_near(cells, points)[:, None]
    rows = np.arange(len(points))[:, None]
    return from_blocks(values, rows, surface.cells[cells], (len(points), len(surface.points)))


def from_blocks(blocks: Array, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Sparse:
    """Sum dense blocks, (blocks, rows, columns), into a sparse matrix."""
    row, column = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
    return sparse.csr_array((blocks.ravel(), (row.ravel(), column.ravel())), shape=shape)


def _cut(own: Surface, other: Surface) -> Pieces:
    gaps = np.linalg.norm(closest_cells(other, own.centres)[1], axis=1)
    return cut_pairs(own, other, *touching(own.centres, own.radii + 2 * gaps, other))


def cut_pairs(own: Surface, other: Surface, cells: Indices, partners: Indices) -> Pieces:
    """Intersect each own cell with the shadow of its partner."""
    if not len(cells):
        dimension = own.shape.dimension
        return Pieces(cells, partners, np.zeros((0, dimension + 1, dimension)), np.zeros(0))
    outlines = own.offsets[:, : own.shape.corner_count] @ own.frames
    found = []
    for part in batches(len(cells), _POINTS_PER_BATCH):
        cell, partner = cells[part], partners[part]
        facing = cosines(own.frames[cell], other.frames[partner]) > _MIN_COSINE
        cell, partner = cell[facing], partner[facing]
        shadows = own.flatten(cell, other.nodes[partner, : other.shape.corner_count])
        pair, vertices, sizes = intersect(outlines[cell], shadows)
        found.append((cell[pair], partner[pair], vertices, sizes))
    pieces = Pieces(*(np.concatenate(arrays) for arrays in zip(*found, strict=True)))
    smaller = np.minimum(own.areas[pieces.own], other.areas[pieces.other])
    return pieces[pieces.sizes > 1e-13 * smaller]


def cosines(first: Array, second: Array) -> Array:
    """The cosine of the angle between tangent frames, whichever way the cells are numbered."""
    overlap = first.transpose(0, 2, 1) @ second
    return np.abs(overlap[:, 0, 0] if first.shape[2] == 1 else cross(overlap[:, 0], overlap[:, 1]))


def is_covered(own: Surface, other: Surface) -> bool:
    """Tell whether the other side covers all own cells wholly."""
    return bool(_cover(own, _cut(own, other)).min() >= _WHOLE_COVER)


def _cover(own: Surface, pieces: Pieces) -> Array:
    """The fraction of each cell's outline that its pieces fill."""
    outlines = own.offsets[:, : own.shape.corner_count] @ own.frames
    if own.shape.dimension == 1:
        whole = np.ptp(outlines[..., 0], axis=1)
    else:
        whole = cross(outlines, np.roll(outlines, -1, axis=1)).sum(axis=1) / 2
    return np.asarray(np.bincount(pieces.own, pieces.sizes, len(whole)) / whole)


def _hidden(own: Surface, other: Surface, pieces: Pieces) -> Mask:
    """Find pieces that belong to a further layer, such as the far face of a thin rib."""
    hidden = np.zeros(len(pieces.own), dtype=bool)
    suspect = (_cover(own, pieces) > 1 + 1e-10)[pieces.own]
    if not suspect.any():
        return hidden
    layered = pieces[suspect]
    middles = layered.vertices.mean(axis=1, keepdims=True)
    ends = [places[:, 0] for places in lifted(own, other, layered, middles)]
    nearest, vectors = closest_cells(other, ends[0])
    least = np.linalg.norm(vectors, axis=1)
    further = np.linalg.norm(ends[0] - ends[1], axis=1) > 3 * least + 1e-6 * own.radii[layered.own]
    hidden[suspect] = further & (nearest != layered.other)
    return hidden


def lifted(own: Surface, other: Surface, pieces: Pieces, flat: Array) -> list[Array]:
    """Return the places on either side that lie over these points of each piece's plane."""
    places: list[Array] = []
    for side, cells in ((own, pieces.own), (other, pieces.other)):
        at = invert(side.shape, own.flatten(pieces.own, side.nodes[cells]), flat)
        places.append(side.shape.values(at) @ side.nodes[cells])
    return places


def _by_quadrature(own: Surface, other: Surface, pieces: Pieces) -> Iterator[tuple[Indices, int]]:
    """Group the pieces by the Gauss points per axis that they need.

    The functions of a distorted cell are no polynomials in space. If its Jacobian varies by the
    fraction d over a piece, each further point gains a factor of about d squared.
    """
    exact = (own.shape.degree + max(own.shape.degree, other.shape.degree) + 3) // 2
    variation = np.maximum(
        _variation(own.shape, own.flatten(pieces.own, own.nodes[pieces.own]), pieces),
        _variation(other.shape, own.flatten(pieces.own, other.nodes[pieces.other]), pieces),
    )
    needed = np.log(_QUADRATURE_ERROR) / (2 * np.log(np.clip(variation, 1e-16, 0.9)))
    counts = np.clip(np.floor(needed) + exact - 1, exact, _MAX_GAUSS_POINTS).astype(int)
    for count in np.unique(counts).tolist():
        group = np.flatnonzero(counts == count)
        for part in batches(len(group), _POINTS_PER_BATCH // count**own.shape.dimension):
            yield group[part], count


def _variation(shape: Shape, flat: Array, pieces: Pieces) -> Array:
    variation = np.zeros(len(flat))
    for part in batches(len(flat) if shape.degree > 1 else 0, _POINTS_PER_BATCH // 4):
        jacobians = stretch(shape, flat[part], invert(shape, flat[part], pieces.vertices[part]))
        total = jacobians.max(axis=1) + jacobians.min(axis=1)
        variation[part] = np.ptp(jacobians, axis=1) / np.maximum(total, np.finfo(float).tiny)
    return variation


def _integrate(own: Surface, other: Surface, pieces: Pieces, count: int) -> tuple[Array, Array]:
    """Integrate own functions times own ones, and times the other side's, over each piece."""
    simplex = LINEAR_BY_CORNERS[own.shape.dimension + 1]
    at, weights = simplex.quadrature(count)
    targets = simplex.values(at) @ pieces.vertices
    own_values, other_values = (
        side.shape.values(invert(side.shape, own.flatten(pieces.own, side.nodes[cells]), targets))
        for side, cells in ((own, pieces.own), (other, pieces.other))
    )
    weighted = own_values * np.outer(pieces.sizes, weights / weights.sum())[..., None]
    return weighted.transpose(0, 2, 1) @ own_values, weighted.transpose(0, 2, 1) @ other_values
