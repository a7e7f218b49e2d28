"""Adding what is left of eliminated fronts, C - B^T A^-1 B, to their parents (extend-add)."""

import numpy as np

from seamline.arrays import Array, Indices
from seamline.solvers.linear.fronts import Run
from seamline.solvers.linear.kernels import blas

# Updates are formed in strips of rows, which stay in the cache and skip most of the lower triangle.
_STRIP_ENTRIES = 200_000
_LEAST_STRIP_ROWS = 16
_ONE_BY_ONE_FROM = 240


def hand_up(fronts: Array, left: Array, right: Array, run: Run, parents: Array) -> None:
    """Add the upper triangles of C - left^T right. What lands below a diagonal is never read."""
    count, height, length = left.shape
    if length >= _ONE_BY_ONE_FROM and left is right:
        for seat, (front, side) in enumerate(zip(fronts, left, strict=True)):
            rest = front[height:, height:]
            blas("dsyrk", b"L", b"N", length, height, -1.0, side, length, 1.0, rest, len(front))
            start, width = run.parent_starts[seat], run.parent_widths[seat]
            parent = parents[start : start + width**2].reshape(width, width)
            _add_rows(front[height:], run.places[seat, : run.lengths[seat]], parent)
        return
    strip = max(_STRIP_ENTRIES // max(1, count * length), _LEAST_STRIP_ROWS)
    rows = run.parent_starts[:, None] + run.parent_widths[:, None] * run.places
    for start in range(0, length, strip):
        own = slice(start, start + strip)
        update = left[:, :, own].swapaxes(1, 2) @ right[:, :, start:]
        np.subtract(fronts[:, height:, height + start :][:, own], update, out=update)
        targets = rows[:, own, None] + run.places[:, None, start:]
        np.add.at(parents, targets.ravel(), update.ravel())


def _add_rows(rows: Array, places: Indices, parent: Array) -> None:
    """Add a front's border rows. Spread to the parent's width, they need no index for columns."""
    if not len(places):
        return
    # The first column lies below the diagonal, so it can stand for what the front lacks.
    rows[:, 0] = 0.0
    columns = np.zeros(places[-1] + 1, dtype=int)
    columns[places] = rows.shape[1] - len(rows) + np.arange(len(places))
    strip = max(_STRIP_ENTRIES // len(columns), _LEAST_STRIP_ROWS)
    for start in range(0, len(places), strip):
        own = places[start : start + strip]
        spread = rows[start : start + len(own)].take(columns[own[0] :], axis=1, mode="wrap")
        parent[own, own[0] : len(columns)] += spread
