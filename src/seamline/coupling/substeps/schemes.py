"""How the interface data of a step is spread over its substeps, and the answers gathered.

Values are always linear in time, and a side that takes loads answers with its last trace. If the
mean load over the substeps equals the neighbour's, no heat or momentum is lost. The work on the
two sides is equal too if the load is constant or the motion uniform, as either makes it the mean
load times the whole motion. This is a mortar method in time with constant multipliers.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from seamline.arrays import Array


class Before(NamedTuple):
    """One side in the step before this one."""

    load: Array
    """Or reaction. Zero before the first step."""
    size_ratio: float
    """That step's size over this one's; zero before the first step."""


class SubstepScheme(ABC):
    """Arrays of substeps have a first axis with one entry for each."""

    def count(self, asked: int, takes_values: bool) -> int:
        return asked

    @abstractmethod
    def loads(self, given: Array, before: Before, count: int) -> Array:
        """Those of the substeps."""

    @abstractmethod
    def reaction(self, reactions: Array, before: Before, last: Array) -> Array:
        """That of the step. ``last`` is the reaction of the substep before these."""

    def weights(self, count: int) -> Array:
        """Of the substeps in the totals of a step."""
        return np.asarray(np.arange(count) == count - 1, dtype=float)


class Static(SubstepScheme):
    """A body in equilibrium: loads belong to the end of a step."""

    def loads(self, given: Array, before: Before, count: int) -> Array:
        return linear(before.load, given, count)

    def reaction(self, reactions: Array, before: Before, last: Array) -> Array:
        return np.asarray(reactions[-1])


class Means(SubstepScheme):
    """The theta method, backward Euler included: loads are means over a step."""

    def __init__(self, theta: float, has_inertia: bool) -> None:
        self._theta, self._has_inertia = theta, has_inertia

    def count(self, asked: int, takes_values: bool) -> int:
        """Under uniform motion, Newmark's velocity is mirrored about the mean in each substep.

        After an even number it is what it was, so the side's mass would never be accelerated.
        """
        return _odd(asked) if takes_values and self._has_inertia and self._theta < 1 else asked

    def loads(self, given: Array, before: Before, count: int) -> Array:
        """A fine mesh feels a staircase of heat flows at order 1.5, so they get a slope."""
        is_sloped = self._theta == 0.5 and not self._has_inertia and before.size_ratio > 0
        slope = (given - before.load) * (2 / (1 + before.size_ratio) if is_sloped else 0.0)
        return np.asarray(given + np.multiply.outer((np.arange(count) + 0.5) / count - 0.5, slope))

    def reaction(self, reactions: Array, before: Before, last: Array) -> Array:
        return np.asarray(reactions.mean(axis=0))

    def weights(self, count: int) -> Array:
        return np.full(count, 1 / count)


class Trapezoidal(SubstepScheme):
    """Newmark or Crank-Nicolson in their usual form, where loads belong to the end of a step.

    The mean of a step is then that of its two ends, and the rule of ``Means`` holds for it.
    """

    def count(self, asked: int, takes_values: bool) -> int:
        return _odd(asked)

    def loads(self, given: Array, before: Before, count: int) -> Array:
        return np.array([before.load if number % 2 else given for number in range(count)])

    def reaction(self, reactions: Array, before: Before, last: Array) -> Array:
        twice_mean = (last + 2 * reactions[:-1].sum(axis=0) + reactions[-1]) / len(reactions)
        return np.asarray(twice_mean - before.load)


def linear(start: Array, end: Array, count: int) -> Array:
    """At the ends of equal substeps. The last is ``end`` exactly."""
    return np.asarray(end - np.multiply.outer(np.arange(count)[::-1] / count, end - start))


def _odd(count: int) -> int:
    return count if count % 2 else count + 1
