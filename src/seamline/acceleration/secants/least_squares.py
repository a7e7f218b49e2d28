"""Anderson's small least-squares problem, by QR with column scaling and rank control."""

from bisect import bisect_left

import numpy as np

from seamline.acceleration.measures import column_norms, column_scales, norm
from seamline.arrays import Array


def fit_newest(columns: Array, target: Array, max_condition: float) -> Array:
    """Minimise |target - columns @ shares| over as many leading columns as are well conditioned.

    The columns come newest first, so it is the oldest that get a share of zero.
    """
    shares = np.zeros(columns.shape[1])
    lengths = column_norms(columns)
    usable = np.flatnonzero(lengths > 1e-14 * norm(target))
    if not usable.size:
        return shares
    orthogonal, triangle = np.linalg.qr(columns[:, usable] / lengths[usable])

    def is_ill(count: int) -> bool:
        singular = np.linalg.svd(triangle[:count, :count], compute_uv=False)
        return bool(singular[-1] * max_condition < singular[0])

    count = len(triangle)
    if is_ill(count):
        count = bisect_left(range(1, count), True, key=is_ill)
    scaled = np.linalg.solve(triangle[:count, :count], target @ orthogonal[:, :count])
    shares[usable[:count]] = scaled / lengths[usable[:count]]
    return shares


def iterate_weights(shares: Array) -> list[float]:
    """Turn shares of the differences into the weights alpha of the iterates, oldest first."""
    return [float(weight) for weight in np.diff(np.concatenate([[0.0], shares[::-1], [1.0]]))]


def fit_doubting(columns: Array, target: Array, doubts: Array) -> Array:
    """Minimise the expected |target - columns @ shares| when each column has a relative error.

    The errors enter as a Tikhonov term, which also controls the rank. Several rows of doubts
    give a row of shares each.
    """
    (rows, count), lengths = columns.shape, column_scales(columns)
    stacked = np.zeros((*doubts.shape[:-1], rows + count, count + 1))
    stacked[..., :rows, :count], stacked[..., :rows, count] = columns / lengths, target
    stacked[..., rows + np.arange(count), np.arange(count)] = doubts
    triangle = np.asarray(np.linalg.qr(stacked, mode="r"))[..., :count, :]
    return np.asarray(np.linalg.solve(triangle[..., :-1], triangle[..., -1:])[..., 0] / lengths)


def doubting_inverse(columns: Array, doubts: Array) -> Array:
    """The matrix that takes any target to the shares of ``fit_doubting``."""
    lengths = column_scales(columns)
    orthogonal, triangle = np.linalg.qr(np.vstack([columns / lengths, np.diag(doubts)]))
    return np.asarray(np.linalg.solve(triangle, orthogonal[: len(columns)].T) / lengths[:, None])
