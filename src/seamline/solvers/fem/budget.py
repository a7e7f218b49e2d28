"""The totals of a solve, for the balance of forces or heat."""

import numpy as np

from seamline.arrays import Array, Mask
from seamline.coupling.subdomain import Budget
from seamline.solvers.fem.equations import Equations


def budget_of(body: Equations, values: Array, residual: Array, is_fixed: Mask) -> Budget:
    """Internal forces sum to zero, so what ``force`` leaves is a load that depends on the field."""

    def total(nodal: Array) -> Array:
        return np.asarray(nodal.reshape(-1, body.components).sum(axis=0))

    stored, exchanged = total(body.stored(values)), body.exchanged(values)
    applied = total(body.load - body.force(values)) + stored
    applied -= np.sum(list(exchanged.values()), axis=0)
    unsolved = total(np.where(is_fixed, 0.0, residual))
    return Budget(
        applied.tolist(),
        stored.tolist(),
        body.conditions.reaction_totals(residual) | exchanged,
        gross_load=float(np.abs(body.external_force(body.step.time)).sum()),
        rounding=float(2 * np.abs(unsolved).sum() + 1e-12 * np.abs(residual).sum()),
    )
