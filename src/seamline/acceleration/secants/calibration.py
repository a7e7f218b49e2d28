"""Finds out, as the iteration goes, how far to trust old secants and how hard to step.

A secant taken far from the present iterate describes the map there, not here: its relative error
is about a curvature times that distance. Each new secant is a test that the history has not seen.
The curvature is the one with which the history predicts these tests best, and the damping is what
best explains the part of them that the history could not predict.
"""

import math

import numpy as np

from seamline.acceleration.base import State
from seamline.acceleration.measures import norm
from seamline.acceleration.secants.least_squares import fit_doubting
from seamline.arrays import Array

_CURVATURES = (1e-7, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)  # per longest step
_FADING = 0.7  # the weight of earlier tests against the newest
_LEAST_DOUBT = 1e-8
_LEAST_ALIGNMENT = 0.3


class Calibration:
    """Works on sketches of the iterates, with its secants in the order of the history's."""

    def __init__(self, length: int, memory: int, damping: float) -> None:
        self.memory, self.damping = memory, damping
        self._secants: Array = np.zeros((3, 0, length))
        """The steps, the changes of the residual and the midpoints."""
        self._scores: Array = np.zeros(len(_CURVATURES))
        self._longest_step = 0.0
        self._last: tuple[Array, Array] | None = None

    @property
    def curvature(self) -> float:
        return _CURVATURES[int(np.argmin(self._scores))]

    def interrupt(self) -> None:
        self._last = None

    def add(self, x: Array, residual: Array, weights: Array) -> Array:
        """Learn from an iterate, and return each secant's relative error as seen from it."""
        last, self._last = self._last, (x, residual)
        if last is not None:
            step, change = x - last[0], residual - last[1]
            self._longest_step = max(self._longest_step, norm(weights * step))
            if step.any() and change.any():
                self._test(step, change, self._distances(x, weights), weights)
            newest = np.array([step, change, x - step / 2])[:, None]
            self._secants = np.concatenate([newest, self._secants[:, : self.memory - 1]], axis=1)
        distances = self._distances(x, weights)
        if last is not None:
            distances[0] = 0  # so that in one unknown this is the secant method
        return _doubts(self.curvature, distances)

    def save_state(self) -> State:
        return {
            "damping": self.damping,
            "secants": self._secants,
            "scores": self._scores,
            "longest_step": self._longest_step,
        }

    def load_state(self, state: State) -> None:
        self.damping, self._longest_step = state["damping"], state["longest_step"]
        self._secants, self._scores, self._last = state["secants"], state["scores"], None

    def _distances(self, x: Array, weights: Array) -> Array:
        offsets = (self._secants[2] - x) * weights / (self._longest_step or 1.0)
        return np.asarray(np.linalg.norm(offsets, axis=1))

    def _test(self, step: Array, change: Array, distances: Array, weights: Array) -> None:
        step, change = weights * step, weights * change
        if not len(distances):
            self.damping = min(1.0, norm(step) / norm(change))
            return
        steps, changes = ((rows * weights).T for rows in self._secants[:2])
        reduced = np.asarray(np.linalg.qr(np.column_stack([changes, change]), mode="r"))
        unexplained = []
        for curvature in _CURVATURES:
            shares = fit_doubting(reduced[:, :-1], reduced[:, -1], _doubts(curvature, distances))
            unexplained.append((steps @ shares - step, change - changes @ shares))
        misses = [norm(motion - self.damping * rest) / norm(step) for motion, rest in unexplained]
        self._scores = _FADING * self._scores + np.log(np.add(misses, 1e-12))
        motion, rest = unexplained[int(np.argmin(self._scores))]
        if motion.any() and rest.any():
            alignment = float((motion / norm(motion)) @ (rest / norm(rest)))
            if alignment > _LEAST_ALIGNMENT:
                found = alignment * norm(motion) / norm(rest)
                self.damping = min(1.0, math.sqrt(self.damping * found))


def _doubts(curvature: float, distances: Array) -> Array:
    return curvature * distances + _LEAST_DOUBT
