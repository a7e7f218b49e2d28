"""A Krylov solver that spends exactly one product an iteration."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seamline.acceleration.measures import norm
from seamline.acceleration.secants.basis import Basis
from seamline.arrays import Array

_MAX_PRODUCTS = 200
_NULL = 1e-11  # a singular value below this is that of a redundant unknown, which has no error


class KrylovSolution(NamedTuple):
    x: Array
    misfit: float
    """Relative."""
    products: int
    gain: float
    """The most that the inverse of the preconditioned operator was seen to amplify."""


def solve_linear(
    product: Callable[[Array], Array],
    target: Array,
    precondition: Callable[[Array], Array],
    tolerance: float,
) -> KrylovSolution:
    """Solve product(x) = target by right-preconditioned GMRES.

    SciPy's spends another product on checking its answer, and here each is a sweep of solves.
    """
    basis = Basis(target.size, _MAX_PRODUCTS + 1)
    wanted = basis.include(target)
    images: list[Array] = []
    shares: Array = np.zeros(0)
    misfit = least = 1.0
    while misfit > tolerance and len(images) < min(basis.rank, _MAX_PRODUCTS):
        images.append(basis.include(product(precondition(basis.vectors[-1]))))
        hessenberg = np.column_stack(images)[: basis.rank]
        shares, _, _, singular = np.linalg.lstsq(hessenberg, wanted[: basis.rank], rcond=1e-14)
        least = float(singular[singular > _NULL * singular[0]].min(initial=1.0))
        misfit = norm(wanted[: basis.rank] - hessenberg @ shares) / norm(wanted)
    x = precondition(shares @ basis.vectors[: len(images)])
    return KrylovSolution(x, misfit, len(images), 1 / least)
