"""The coarse model, factorised as a preconditioner."""

from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from seamline.acceleration.measures import norm
from seamline.arrays import Array, Sparse

_SHIFT = 1e-13  # an eigenvalue well below this is that of a redundant unknown
_FILTER_STEPS = 6
_POWER_STEPS = 12


class CoarseCorrection:
    """An approximate inverse of I - T': exact on the coarse modes, a damping on all else.

    The model's unknowns are the shares of the orthonormal ``basis``, and after them further ones,
    which ``balances @ unknowns = 0`` determines. I - T' takes the modes to ``images @ unknowns``.
    The ``reader`` finds a residual's shares; without one they are its projection.
    """

    def __init__(
        self,
        basis: Array | Sparse,
        images: Array | Sparse,
        balances: Sparse | None = None,
        reader: Sparse | None = None,
    ) -> None:
        self._basis, self._images = sparse.csr_array(basis), sparse.csr_array(images)
        self._size, count = basis.shape[1], images.shape[1]
        self._balances = sparse.csr_array((0, count)) if balances is None else balances
        self._reader = sparse.csr_array(self._basis.T if reader is None else reader)
        matrix = sparse.vstack([self._reader @ self._images, self._balances])
        row_sizes = np.maximum(abs(matrix).sum(axis=1), 1.0)
        self._shifts = np.where(np.arange(count) < self._size, _SHIFT * row_sizes, 0.0)
        shifted = sparse.csc_array(matrix + sparse.diags_array(self._shifts))
        self._factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01)

    @cached_property
    def gain(self) -> float:
        """The most by which it amplifies a residual, by the power method."""
        shares: Array = np.random.default_rng(0).standard_normal((self._size,))
        gain = 0.0
        for _ in range(_POWER_STEPS):
            shares = self._solve(shares / (norm(shares) or 1.0))[: self._size]
            gain = norm(shares)
            shares = self._solve(shares, "T")[: self._size]
        return gain

    def save_state(self) -> dict[str, Sparse]:
        return {
            "basis": self._basis,
            "images": self._images,
            "balances": self._balances,
            "reader": self._reader,
        }

    def __call__(self, residual: Array) -> Array:
        unknowns = self._solve(self._reader @ residual)
        smooth = self._basis @ unknowns[: self._size]
        return np.asarray(smooth + 0.5 * (residual - self._images @ unknowns))

    def _solve(self, target: Array, transposed: Literal["N", "T"] = "N") -> Array:
        """Solve the shifted model, for all of the target that is not in its null space."""
        padded = np.pad(target, (0, self._shifts.size - self._size))
        for _ in range(_FILTER_STEPS):
            padded -= self._shifts * self._factors.solve(padded, transposed)
        return np.asarray(self._factors.solve(padded, transposed))
