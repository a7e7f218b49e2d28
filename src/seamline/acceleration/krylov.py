"""A Krylov solver that spends exactly one product an iteration."""

from collections.abc import Callable

import numpy as np

from seamline.acceleration.measures import norm
from seamline.acceleration.secants.basis import Basis
from seamline.arrays import Array

_MAX_PRODUCTS = 200


def solve_linear(
    product: Callable[[Array], Array],
    target: Array,
    precondition: Callable[[Array], Array],
    tolerance: float,
) -> tuple[Array, float, int]:
    """Solve product(x) = target by right-preconditioned GMRES.

    Returns x, the relative misfit and the number of products.
    SciPy's spends another product on checking its answer, and here each is a sweep of solves.
    """
    basis = Basis(target.size, _MAX_PRODUCTS + 1)
    wanted = basis.include(target)
    images: list[Array] = []
    shares: Array = np.zeros(0)
    misfit = 1.0
    while misfit > tolerance and len(images) < min(basis.rank, _MAX_PRODUCTS):
        images.append(basis.include(product(precondition(basis.vectors[-1]))))
        hessenberg = np.column_stack(images)[: basis.rank]
        shares = np.linalg.lstsq(hessenberg, wanted[: basis.rank], rcond=1e-14)[0]
        misfit = norm(wanted[: basis.rank] - hessenberg @ shares) / norm(wanted)
    return precondition(shares @ basis.vectors[: len(images)]), misfit, len(images)
