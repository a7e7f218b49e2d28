"""The Q of an updated QR factorisation."""

import numpy as np

from seamline.acceleration.measures import norm
from seamline.arrays import Array

_CACHED_VALUES = 60_000  # of a slab that is read twice while it is in the processor's cache


class Basis:
    """Orthonormal vectors that span the residuals of one field.

    Residuals are known by their coordinates, so forgetting one costs nothing. The vectors that
    it leaves behind are removed now and then, all in one matrix product.
    """

    def __init__(self, size: int, capacity: int) -> None:
        self.capacity = capacity
        self.rank = 0
        self._rows = np.empty((min(capacity, size + 1), size))

    @property
    def vectors(self) -> Array:
        return self._rows[: self.rank]

    def restore(self, vectors: Array) -> None:
        self.rank = len(vectors)
        self._rows[: self.rank] = vectors

    def include(self, vector: Array) -> Array:
        """Extend the span by a vector (Gram-Schmidt, twice) and return its coordinates."""
        known, rest = self.vectors, self._rows[self.rank]
        projection = known @ vector
        correction = np.zeros(self.rank)
        for slab in self._slabs():
            np.subtract(vector[slab], projection @ known[:, slab], out=rest[slab])
            correction += known[:, slab] @ rest[slab]
        length = first_length = norm(rest)
        if norm(correction) > 1e-13 * length:
            rest -= correction @ known
            projection += correction
            length = norm(rest)
        coordinates = np.zeros(self.capacity)
        coordinates[: self.rank] = projection
        # What shrinks again in the second pass is rounding error, not a new direction.
        if length > 0.5 * first_length and self.rank < rest.size:
            rest /= length
            coordinates[self.rank] = length
            self.rank += 1
        return coordinates

    def expand(self, coordinates: Array) -> Array:
        return coordinates[: self.rank] @ self.vectors

    def shrink_to(self, columns: Array) -> Array:
        """Keep only the span of these columns of coordinates, and return their new ones."""
        rotation, triangle = np.linalg.qr(columns[: self.rank])
        kept = rotation.shape[1]
        for slab in self._slabs():
            self._rows[:kept, slab] = rotation.T @ self.vectors[:, slab]
        self.rank = kept
        rotated = np.zeros_like(columns)
        rotated[:kept] = triangle
        return rotated

    def _slabs(self) -> list[slice]:
        width = max(_CACHED_VALUES // (self.rank + 1), 256)
        return [slice(start, start + width) for start in range(0, self._rows.shape[1], width)]
