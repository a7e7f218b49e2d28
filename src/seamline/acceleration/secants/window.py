"""An updated QR factorisation without its Q (Björck, 1987), for long vectors.

The residual and its differences are stored as they are, so forgetting one rewrites nothing. That
halves an update's work, but holds only while they are well conditioned. A new vector is projected
twice, first in a sketch and then in full (randomised Gram-Schmidt).
"""

import math

import numpy as np

from seamline.acceleration.measures import norm
from seamline.acceleration.secants.sketch import Sketch
from seamline.arrays import Array

_MAX_CONDITION = 1e7
_ROUGH_CONDITION = 1e4  # up to here, one projection is right to eight digits


class Window:
    """Row 0 is the residual and row 1 + slot a difference. The caller keeps their coordinates."""

    def __init__(self, size: int, memory: int, rough: bool) -> None:
        self.rows = np.empty((memory + 1, size))
        self._rest = np.empty(size)
        self._sketch = Sketch(size, [slice(None)])
        self._sketches = np.zeros((memory + 1, *self._sketch.lengths))
        self._latest: Array = self._sketches[0]
        self._rough = rough

    def store(self, residual: Array, slot: int | None) -> None:
        """Keep the vector whose coordinates were last asked for."""
        for rows, newest in ((self.rows, residual), (self._sketches, self._latest)):
            if slot is not None:
                np.subtract(newest, rows[0], out=rows[1 + slot])
            rows[0] = newest

    def coordinates_of(self, vector: Array, columns: Array) -> Array | None:
        """Given the coordinates of the rows in use, or None if precision would be lost."""
        count, size = columns.shape[1], norm(vector)
        lengths = np.linalg.norm(columns, axis=0)
        if not all(1e-100 < length < 1e100 for length in [size, *lengths]):
            return None
        if not self._rough:
            self._latest = self._sketch(vector)
        if not count:
            return np.pad([size], (0, len(columns) - 1))
        rows = self.rows[:count]
        directions, triangle = np.linalg.qr(columns / lengths, mode="complete")
        triangle = triangle[:count]

        def project(part: Array) -> Array:
            return np.linalg.solve(triangle.T, rows @ part / lengths)

        def condition(along: Array, across: float) -> float:
            extended = np.pad(triangle, (0, 1))
            extended[:, -1] = np.append(along, across) / size
            return float(np.linalg.cond(extended))

        if self._rough:
            along = project(vector)
            across, shares = _remainder(size, along), np.linalg.solve(triangle, along)
        else:
            shares = np.linalg.lstsq(self._sketches[:count].T / lengths, self._latest, rcond=0)[0]
        if not self._rough or condition(along, across) > _ROUGH_CONDITION:
            rest = np.matmul(shares / lengths, rows, out=self._rest)
            missed = project(np.subtract(vector, rest, out=rest))
            along, across = triangle @ shares + missed, _remainder(norm(rest), missed)
            if norm(missed) > across or condition(along, across) > _MAX_CONDITION:
                return None
        return np.asarray(directions[:, : count + 1] @ np.append(along, across))

    def expand(self, coordinates: Array, columns: Array) -> Array:
        """The result lasts until the next call."""
        lengths = np.linalg.norm(columns, axis=0)
        shares = np.linalg.lstsq(columns / lengths, coordinates, rcond=None)[0] / lengths
        return np.asarray(np.matmul(shares, self.rows[: len(shares)], out=self._rest))


def _remainder(length: float, projection: Array) -> float:
    return math.sqrt(max(length**2 - norm(projection) ** 2, 0.0))
