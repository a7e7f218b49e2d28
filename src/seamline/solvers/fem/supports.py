"""Prescribed values, and the supports that hold unknowns at them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from seamline.arrays import Array, Indices, Mask
from seamline.errors import InputError
from seamline.solvers.expressions import parse
from seamline.solvers.values import Values, by_component


class Prescribed:
    """The numbers or formulas under one key of the case file."""

    def __init__(self, values: Values, components: int, key: str) -> None:
        try:
            given = by_component(values, components)
        except ValueError as error:
            raise InputError(f"{key}: {error}.") from None
        self._formulas = {number: parse(str(value)) for number, value in given.items()}
        self.components = components
        self.key = key
        self.given = np.array(list(given))
        self.uses_time = any(formula.uses_time for formula in self._formulas.values())

    def at(self, points: Array, time: float, factor: float = 1.0) -> Array:
        """Return (points, components). The factor scales whatever does not mention t."""
        values = np.zeros((len(points), self.components))
        for number, formula in self._formulas.items():
            values[:, number] = formula(points, time) * (1.0 if formula.uses_time else factor)
        if not np.isfinite(values).all():
            where = ", ".join(f"{x:g}" for x in points[np.isfinite(values).all(axis=1).argmin()])
            raise InputError(
                f"{self.key}: the expression has no finite value at ({where}) and t = {time:g}. "
                "Look for a division by zero, or a root or logarithm of a negative number."
            )
        return values


@dataclass(frozen=True)
class Support:
    """Unknowns with their values, for a time and a load factor."""

    unknowns: Indices
    values: Callable[[float, float], Array]


def support_at(nodes: Indices, points: Array, values: Prescribed) -> Support:
    """Hold the given components of these nodes."""
    unknowns = (nodes[:, None] * values.components + values.given).ravel()
    return Support(unknowns, lambda *when: values.at(points[nodes], *when)[:, values.given].ravel())


class Supports:
    """Named supports of (nodes, components) unknowns. Where they overlap, the later one wins."""

    def __init__(self, supports: Mapping[str, Support], shape: tuple[int, int], ramps: bool):
        self._supports, self._ramps = supports, ramps
        self._holder = np.full(shape, -1)
        for number, support in enumerate(supports.values()):
            self._holder.ravel()[support.unknowns] = number
        self.is_held: Mask = self._holder.ravel() >= 0

    def factor(self, time: float) -> float:
        """Return the factor on values that do not mention the time."""
        return time if self._ramps else 1.0

    def held(self, time: float) -> Array:
        """Return the supports' value for each unknown, NaN where there is none."""
        held = np.full(self._holder.size, np.nan)
        for support in self._supports.values():
            held[support.unknowns] = support.values(time, self.factor(time))
        return held

    def reaction_totals(self, reaction: Array) -> dict[str, list[float]]:
        """Sum nodal reactions by the support that holds each unknown."""
        nodal = reaction.reshape(self._holder.shape)
        return {
            name: np.where(self._holder == number, nodal, 0.0).sum(axis=0).tolist()
            for number, (name, support) in enumerate(self._supports.items())
            if len(support.unknowns)
        }
