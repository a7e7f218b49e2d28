"""Finds out, as the iteration goes, how far to trust old secants and how hard to step.

A secant taken far from the present iterate, or steps ago, describes the map there and then: its
relative error is about a curvature times that distance. Each new secant is a test that the history
has not seen. The curvature is the one with which the history predicts these tests best, and the
damping is what best explains the part of them that the history could not predict.
"""

import math

import numpy as np

from seamline.acceleration.base import State
from seamline.acceleration.measures import column_norms, norm
from seamline.acceleration.secants.least_squares import fit_doubting
from seamline.arrays import Array

_CURVATURES = np.array([1e-7, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1, 3])  # per longest step
_AGEING = 0.5  # each load or time step in between counts as this share of the longest step
_FADING = 0.7  # the weight of earlier tests against the newest
_CURVED = 0.03
_LEAST_DOUBT = 1e-8
_LEAST_ALIGNMENT = 0.3
_INERTIA = 0.2  # the weight of the last damping against the one that a test suggests


class Calibration:
    """Works on sketches of the iterates, with its secants in the order of the history's."""

    def __init__(self, length: int, memory: int, damping: float) -> None:
        self.memory, self.damping = memory, damping
        self.secants: Array = np.zeros((3, 0, length))
        """The steps, the changes of the residual and the midpoints."""
        self.miss = math.inf
        """How far off a linear model was in the last test, relative to that step."""
        self._is_contradicted = False
        self.last: tuple[Array, Array] | None = None
        """The newest x and residual of this load or time step."""
        self._ages: Array = np.zeros(0)
        self._scores: Array = np.zeros(len(_CURVATURES))
        self._longest_step = 0.0

    @property
    def curvature(self) -> float:
        return float(_CURVATURES[np.argmin(self._scores)])

    @property
    def is_curved(self) -> bool:
        """Whether a setback is due to the map's curvature, not to directions yet unexplored."""
        return self.curvature >= _CURVED or self._is_contradicted

    def begin_step(self) -> None:
        self.last, self.miss, self._ages = None, math.inf, self._ages + 1
        self._is_contradicted = False

    def add(self, x: Array, residual: Array, weights: Array) -> None:
        last, self.last = self.last, (x, residual)
        if last is None:
            return
        step, change = x - last[0], residual - last[1]
        middle = x - step / 2
        self._longest_step = max(self._longest_step, norm(weights * step))
        if step.any() and change.any():
            self._test(step, change, self._distances(middle, weights), weights)
        newest = np.array([step, change, middle])[:, None]
        self.secants = np.concatenate([newest, self.secants[:, : self.memory - 1]], axis=1)
        self._ages = np.append(0, self._ages[: self.memory - 1])

    def doubts(self, x: Array, weights: Array) -> Array:
        """Each secant's relative error, as seen from x."""
        return self.curvature * self._distances(x, weights) + _LEAST_DOUBT

    def save_state(self) -> State:
        return {
            "damping": self.damping,
            "secants": self.secants,
            "ages": self._ages,
            "scores": self._scores,
            "longest_step": self._longest_step,
        }

    def load_state(self, state: State) -> None:
        self.damping, self._longest_step = state["damping"], state["longest_step"]
        self.secants, self.last = state["secants"], None
        self._ages = state.get("ages", np.zeros(self.secants.shape[1]))
        if len(state["scores"]) == len(_CURVATURES):  # release 0.1 tried others
            self._scores = state["scores"]

    def _distances(self, x: Array, weights: Array) -> Array:
        offsets = (self.secants[2] - x) * weights / (self._longest_step or 1.0)
        between = np.maximum(self._ages - 1, 0)
        return np.asarray(np.hypot(np.linalg.norm(offsets, axis=1), _AGEING * between))

    def _test(self, step: Array, change: Array, distances: Array, weights: Array) -> None:
        step, change = weights * step, weights * change
        if not len(distances):
            self.damping = min(1.0, norm(step) / norm(change))
            return
        steps, changes = self.secants[:2] * weights
        reduced = np.asarray(np.linalg.qr(np.vstack([changes, change]).T, mode="r"))
        doubts = np.outer(_CURVATURES, distances) + _LEAST_DOUBT
        shares = fit_doubting(reduced[:, :-1], reduced[:, -1], doubts)
        motions, rests = shares @ steps - step, change - shares @ changes
        misses = column_norms((motions - self.damping * rests).T) / norm(step)
        self._scores = _FADING * self._scores + np.log(misses + 1e-12)
        best = int(np.argmin(self._scores))
        motion, rest, self.miss = motions[best], rests[best], float(misses[0])
        self._is_contradicted = self.miss > _CURVED and norm(rests[0]) < 1e-10 * norm(change)
        if motion.any() and rest.any():
            alignment = float((motion / norm(motion)) @ (rest / norm(rest)))
            if alignment > _LEAST_ALIGNMENT:
                found = norm(motion) / norm(rest)
                self.damping = min(1.0, self.damping**_INERTIA * found ** (1 - _INERTIA))
