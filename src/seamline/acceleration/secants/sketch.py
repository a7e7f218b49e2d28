"""Short stand-ins for long vectors, which keep lengths and angles to a few percent."""

from collections.abc import Sequence

import numpy as np

from seamline.acceleration.base import Part, length_of
from seamline.arrays import Array

_LENGTH = 1024


class Sketch:
    """Folds each field with fixed random signs (a CountSketch). A short field stays as it is."""

    def __init__(self, size: int, fields: Sequence[Part]) -> None:
        self._fields = fields
        sizes = [length_of(field, size) for field in fields]
        self.lengths = [min(length, _LENGTH) for length in sizes]
        rows = max(sizes) // _LENGTH if max(sizes) > _LENGTH else 0
        self._signs = np.random.default_rng(0).choice([-1.0, 1.0], (rows, _LENGTH))

    def __call__(self, vector: Array) -> Array:
        return np.concatenate([self._fold(vector[field]) for field in self._fields])

    def _fold(self, values: Array) -> Array:
        if values.size <= _LENGTH:
            return values
        rows, rest = divmod(values.size, _LENGTH)
        body = values[rest:].reshape(rows, _LENGTH)
        folded: Array = np.einsum("ij,ij->j", body, self._signs[:rows])
        folded[:rest] += values[:rest]
        return folded
