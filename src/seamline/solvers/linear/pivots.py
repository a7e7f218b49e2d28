"""Eliminating the pivots of fronts [[A, B], [B^T, C]], given by their upper triangles."""

from dataclasses import dataclass

import numpy as np

from seamline.arrays import Array, Mask
from seamline.errors import SolverError
from seamline.solvers.linear.factor import NotPositiveError
from seamline.solvers.linear.kernels import blas, lapack

_ONE_BY_ONE_FROM = 48


@dataclass(frozen=True)
class Factors:
    """For each front a triangle R with R R^T = A^-1, and R^T B; or else A^-1 and B."""

    corners: Array
    sides: Array
    is_indefinite: Mask

    def __getitem__(self, fronts: slice) -> "Factors":
        return Factors(self.corners[fronts], self.sides[fronts], self.is_indefinite[fronts])


def eliminate(fronts: Array, factors: Factors) -> Array:
    """Fill the factors. Return X, for which X^T times their sides is B^T A^-1 B."""
    height = factors.corners.shape[1]
    corners, sides = fronts[:, :height, :height], fronts[:, :height, height:]
    try:
        (_one_by_one if height >= _ONE_BY_ONE_FROM else _together)(corners, sides, factors)
    except NotPositiveError:
        try:
            inverses = np.linalg.inv(np.triu(corners) + np.triu(corners, 1).swapaxes(1, 2))
        except np.linalg.LinAlgError:
            raise SolverError("the stiffness matrix is singular") from None
        factors.corners[:], factors.sides[:], factors.is_indefinite[:] = inverses, sides, True
        return np.asarray(inverses @ sides)
    return factors.sides


def _together(corners: Array, sides: Array, factors: Factors) -> None:
    try:
        lower = np.linalg.cholesky(corners.swapaxes(1, 2))
    except np.linalg.LinAlgError:
        raise NotPositiveError from None
    # NumPy cannot invert a stack of triangles, so this substitutes row by row.
    scales = 1 / lower.diagonal(axis1=1, axis2=2)[:, :, None]
    lower *= -scales
    inverse = scales * np.eye(lower.shape[1])
    for row in range(1, lower.shape[1]):
        inverse[:, row, None, :row] = lower[:, row, None, :row] @ inverse[:, :row, :row]
    factors.corners[:] = inverse.swapaxes(1, 2)
    np.matmul(inverse, sides, out=factors.sides)


def _one_by_one(corners: Array, sides: Array, factors: Factors) -> None:
    """LAPACK sees the transposes, so upper triangles as lower ones."""
    _, height, length = sides.shape
    np.multiply(corners, ~np.tri(height, k=-1, dtype=bool), out=factors.corners)
    factors.sides[:] = sides
    for corner, side in zip(factors.corners, factors.sides, strict=True):
        if not lapack("dpotrf", b"L", height, corner, height):
            raise NotPositiveError
        lapack("dtrtri", b"L", b"N", height, corner, height)
        if length:
            blas("dtrmm", b"R", b"L", b"T", b"N", length, height, 1.0, corner, height, side, length)
