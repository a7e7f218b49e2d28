"""Share the multipliers of excluded points among their free neighbours."""

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Mask, Sparse
from seamline.coupling.transfer.geometry.surface import Surface

_MAX_RINGS = 3


def sharing_matrix(surface: Surface, excluded: Mask) -> Sparse:
    """Return a column for each excluded point: a stand-in for its function on free points.

    The stand-in has the same integral, and on second-order cells the same first moments, so the
    multipliers that remain still hold every constant, or linear, traction. A point deep inside an
    excluded patch gets none: the force there goes into the support.
    """
    count = len(surface.points)
    shared = sparse.csr_array((count, count))
    waiting = np.flatnonzero(excluded)
    neighbours = (surface.incidence.T @ surface.incidence).tocsr()
    only_free = sparse.diags_array((~excluded).astype(float))
    reached = neighbours[waiting]
    for ring in range(1, _MAX_RINGS + 1):
        free = (reached @ only_free).tocsr()
        free.eliminate_zeros()
        sizes, done = np.diff(free.indptr), np.zeros(len(waiting), dtype=bool)
        moments = surface.moments()
        for size in np.unique(sizes[sizes > 0]):
            rows = np.flatnonzero(sizes == size)
            around = free.indices[free.indptr[rows, None] + np.arange(size)]
            values, good = _stand_ins(surface, moments, waiting[rows], around)
            done[rows] = good = good | (ring == _MAX_RINGS)
            places = (around[good].ravel(), np.repeat(waiting[rows[good]], size))
            shared = shared + sparse.csr_array((values[good].ravel(), places), shape=shared.shape)
        if done.all():
            break
        waiting, reached = waiting[~done], reached[np.flatnonzero(~done)] @ neighbours
    return shared


def _stand_ins(
    surface: Surface, moments: tuple[Array, Array], points: Indices, around: Indices
) -> tuple[Array, Mask]:
    """Return the smallest values around each point that match its moments, and if they do."""
    integrals, first = moments
    cells = surface.incidence.T.tocsr()[points]
    cell = cells.indices[cells.indptr[:-1]]
    rows, wanted = integrals[around][:, None], integrals[points][:, None]
    if surface.shape.order > 1:
        levers = surface.points[around] - surface.points[points, None]
        frames = surface.frames[cell] / surface.radii[cell, None, None]
        turning = (first[around] + integrals[around][..., None] * levers) @ frames
        rows = np.concatenate([rows, turning.transpose(0, 2, 1)], axis=1)
        wanted = np.concatenate([wanted, (first[points, None] @ frames)[:, 0]], axis=1)
    values = np.einsum("pkm,pm->pk", np.linalg.pinv(rows, 1e-6), wanted)
    miss = np.einsum("pmk,pk->pm", rows, values) - wanted
    good = (np.abs(miss).max(axis=1) < 1e-9 * surface.areas[cell]) & (abs(values).max(axis=1) < 10)
    # Where the first moments are out of reach, the integral alone still passes the patch test.
    norms = (rows[:, 0] ** 2).sum(axis=1)
    usable = norms > (1e-6 * surface.areas[cell]) ** 2
    plain = rows[:, 0] * (wanted[:, 0] / np.where(usable, norms, np.inf))[:, None]
    return np.where((good & usable)[:, None], values, plain), good & usable
