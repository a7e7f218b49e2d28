"""What the problems share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass
class Problem:
    """x = sweep(x) in each step. ``commit`` keeps the state of the last sweep."""

    sweep: Callable
    start: np.ndarray
    rel_tol: float = 1e-8
    steps: int = 1
    commit: Callable = lambda: None


class Memory(dict):
    """What the solvers kept from the last step. A sweep leaves its own state in ``trial``."""

    def __init__(self, **state):
        super().__init__(state)
        self.step, self.trial = 1, {}

    def commit(self):
        self.update(self.trial)
        self.step += 1


def laplacian(size, insulated=False):
    """Minus the second difference on (0, 1), with zero values or zero slopes at the ends."""
    matrix = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    if insulated:
        matrix[0, 0] = matrix[-1, -1] = 1
    return matrix * (size + 1) ** 2


def points(size):
    return np.arange(1, size + 1) / (size + 1)


def by_modes(size, symbol):
    """The operator that multiplies the sine mode of wave number k by symbol(k)."""
    waves = np.pi * np.arange(1, size + 1)
    modes = np.sqrt(2 / (size + 1)) * np.sin(np.outer(points(size), waves))
    return modes * symbol(waves) @ modes.T


def slab(size, thickness):
    """The heat flux that a slab of unit conductivity draws, from its surface temperature."""
    return by_modes(size, lambda waves: waves / np.tanh(waves * thickness))


def with_noise(problem, level, rel_tol):
    """As from an iterative or Monte Carlo solver, which does not say how accurate it is."""
    exact, random = problem.sweep, np.random.default_rng(0)
    problem.sweep = lambda x: exact(x) * (1 + level * random.normal(size=x.size))
    problem.rel_tol = rel_tol
    return problem
