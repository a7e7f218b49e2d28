"""The balance of forces or heat, kept step by step from the subdomains' budgets."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from seamline.acceleration.measures import norm
from seamline.arrays import Array
from seamline.coupling.loop.balance import Balance
from seamline.coupling.subdomain import Budget
from seamline.errors import RunWarning

_LEAK = 1e-3  # a misfit that matters, where the tolerance cannot explain it
_COARSE = 0.02  # and where it can
_TOLERANCES = 100


class SeamForces(NamedTuple):
    """Totals by component, of what the coupling knows and a budget does not."""

    on_supports: Array | float
    """What the seams put straight into the supports of the subdomains with a budget."""
    outside: Array | float
    """What the other subdomains put into the seams."""


class Ledger:
    """Judges against the run's largest force, so that a step without load raises no alarm."""

    def __init__(self) -> None:
        self._totals: list[Array] = []
        self._imbalance = self._force = self._load = self._rounding = self._stretch = 0.0

    def enter(self, budgets: Mapping[str, Budget], seams: SeamForces, stretch: float) -> None:
        """``stretch`` is the force that would strain the seams by the size of the field."""
        if len({len(budget.applied) for budget in budgets.values()}) != 1:
            return
        applied = np.array([budget.applied for budget in budgets.values()])
        stored = np.array([budget.stored for budget in budgets.values()])
        zero = np.zeros(applied.shape[1])
        reactions = np.array([zero, *(r for b in budgets.values() for r in b.reactions.values())])
        self._totals = [
            applied.sum(axis=0),
            reactions.sum(axis=0) - seams.on_supports,
            zero + seams.outside,
            stored.sum(axis=0),
        ]
        load = sum(budget.gross_load for budget in budgets.values())
        sizes = [np.linalg.norm(terms, axis=1).sum() for terms in (applied, reactions, stored)]
        imbalance = norm(np.sum(self._totals[:3], axis=0) - self._totals[3])
        self._imbalance = max(self._imbalance, imbalance)
        self._force = float(max(self._force, load, *sizes, norm(self._totals[2])))
        self._load = max(self._load, load)
        self._rounding = max(self._rounding, sum(b.rounding for b in budgets.values()))
        self._stretch = max(self._stretch, stretch)

    def balance(self, accuracy: float) -> Balance | None:
        """``accuracy`` is the relative one of the interface values."""
        if not self._totals:
            return None
        applied, reactions, outside, stored = (total.tolist() for total in self._totals)
        return Balance(applied, reactions, outside, stored, self._misfit(accuracy))

    def warnings(self, accuracy: float) -> Iterator[RunWarning]:
        if self._imbalance <= self._rounding:
            return
        misfit = self._misfit(accuracy)
        if misfit > _LEAK and self._imbalance > self._resolution(accuracy):
            remedy = (
                "The tolerance does not explain this, so a seam or a solver loses force. Use "
                'mapping = "auto", and run seamline check on outside solvers.'
            )
        elif misfit > max(_COARSE, _TOLERANCES * accuracy) and self._is_loaded():
            remedy = "The seams are too stiff for this tolerance. Lower rel_tol and abs_tol."
        else:
            return
        yield RunWarning(
            "imbalance",
            f"loads, reactions and storage fail to balance by {self._imbalance:.3g}, which is "
            f"{100 * misfit:.3g}% of the largest force or heat flow. {remedy}",
        )

    def _is_loaded(self) -> bool:
        return self._load > 0.01 * self._force

    def _resolution(self, accuracy: float) -> float:
        """The force that the errors of the iteration and of the solvers can account for."""
        return _TOLERANCES * accuracy * self._stretch + self._rounding

    def _misfit(self, accuracy: float) -> float:
        resolution = self._resolution(accuracy)
        if self._force <= resolution and not self._is_loaded():
            # As in a rigid motion: all forces are errors, and no measure for each other.
            force = resolution / (_TOLERANCES * accuracy)
        else:
            force = self._force
        return self._imbalance / force if force else 0.0
