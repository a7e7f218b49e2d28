"""A model's supports and initial values, in the case file's way or in scikit-fem's."""

from typing import Any

import numpy as np
from skfem.assembly import DofsView

from seamline.arrays import Array
from seamline.errors import InputError
from seamline.solvers.fem.supports import Prescribed, Support, support_at
from seamline.solvers.forms.nodes import BasisNodes
from seamline.solvers.mesh.mesh import find_boundary
from seamline.solvers.values import check_vector


def read_support(name: str, given: Any, nodes: BasisNodes, key: str) -> Support:
    """Take values for the boundary of this name, or a pair of DOFs and their values."""
    points = nodes.mesh.points
    is_pair = isinstance(given, tuple | list) and len(given) == 2
    if not is_pair or not isinstance(given[0], np.ndarray | DofsView):
        held = find_boundary(nodes.mesh, name, key).nodes
        return support_at(held, points, _prescribed(given, nodes.components, key))
    dofs, values = np.ravel(given[0]), given[1]
    if (
        not len(dofs)
        or dofs.dtype.kind not in "iu"
        or dofs.min() < 0
        or dofs.max() >= nodes.basis.N
    ):
        raise InputError(f"{key}: expected some DOFs of the basis, as basis.get_dofs gives them.")
    unknowns = nodes.unknowns[dofs]
    at = points[unknowns // nodes.components]
    if callable(values):
        return Support(unknowns, lambda time, _: _numbers(values(at.T, time), len(dofs), key))
    if isinstance(values, np.ndarray):
        own = _numbers(
            values[dofs] if len(values) == nodes.basis.N > len(dofs) else values, len(dofs), key
        )
        return Support(unknowns, lambda _, factor: factor * own)
    prescribed = _prescribed(values, 1, key)
    return Support(unknowns, lambda time, factor: prescribed.at(at, time, factor).ravel())


def read_field(given: Any, nodes: BasisNodes, key: str) -> Array:
    """Take a value for each DOF, or numbers and expressions for the components."""
    if isinstance(given, np.ndarray):
        return _numbers(given, nodes.basis.N, key)[nodes.dofs]
    prescribed = _prescribed(0 if given is None else given, nodes.components, key)
    return prescribed.at(nodes.mesh.points, 0.0).ravel()


def _prescribed(given: Any, components: int, key: str) -> Prescribed:
    try:
        values = check_vector(
            given.tolist() if isinstance(given, np.ndarray | np.generic) else given
        )
    except ValueError as error:
        raise InputError(f"{key}: {error}.") from None
    return Prescribed(values, components, key)


def _numbers(values: Any, count: int, key: str) -> Array:
    if np.shape(values) not in ((), (count,)) or not np.isfinite(values).all():
        raise InputError(f"{key}: expected {count} finite numbers, one for each DOF.")
    return np.full(count, values, dtype=float)
