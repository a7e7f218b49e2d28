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

    The errors enter as a Tikhonov term, which also controls the rank.
    """
    lengths = column_scales(columns)
    stacked = np.block(
        [[columns / lengths, target[:, None]], [np.diag(doubts), 0 * doubts[:, None]]]
    )
    triangle = np.asarray(np.linalg.qr(stacked, mode="r"))[: len(doubts)]
    return np.asarray(np.linalg.solve(triangle[:, :-1], triangle[:, -1]) / lengths)
