"""The totals of a step, from those of its substeps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from seamline.arrays import Array
from seamline.coupling.subdomain import Budget


def combined(budgets: Sequence[Budget], weights: Array) -> Budget:
    def weighted(entries: list[Any]) -> Any:
        return (weights @ np.array(entries, dtype=float)).tolist()

    return Budget(
        weighted([budget.applied for budget in budgets]),
        weighted([budget.stored for budget in budgets]),
        {name: weighted([b.reactions[name] for b in budgets]) for name in budgets[-1].reactions},
        max(budget.gross_load for budget in budgets),
        max(budget.rounding for budget in budgets),
    )
