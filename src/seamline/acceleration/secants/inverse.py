"""How far x is from the solution, judged by secants: a small residual is not a small error."""

from collections.abc import Sequence

import numpy as np

from seamline.acceleration.base import Part, length_of
from seamline.acceleration.measures import column_norms, column_scales, norm
from seamline.acceleration.secants.least_squares import doubting_inverse
from seamline.acceleration.secants.sketch import Sketch
from seamline.arrays import Array

_RECORDED = 50
_RECENT = 10
_DOUBT = 1e-6
_ROUNDING = 5e-17


class SecantInverse:
    """The inverse of I - T', as far as secants show it. They are the rows, newest first."""

    def __init__(self, steps: Array, changes: Array, doubts: Array) -> None:
        self._steps, self._changes = steps, changes
        self._shares = doubting_inverse(changes.T, doubts)

    def correction(self, residual: Array, damping: float) -> Array:
        shares = self._shares @ residual
        return np.asarray(damping * self.unexplained(residual) - shares @ self._steps)

    def unexplained(self, residual: Array) -> Array:
        return np.asarray(residual - self._shares @ residual @ self._changes)

    def error(self, residual: Array, uncertainty: float) -> Array:
        """The size of each entry's error, for a residual that is itself uncertain by a length.

        What the secants cannot explain is taken to be amplified like the worst that they can.
        """
        shares = self._shares @ residual
        reduced = np.asarray(np.linalg.qr(self._steps.T, mode="r"))
        gain = float(np.linalg.norm(reduced @ self._shares, 2)) if len(shares) else 1.0
        # Doubt shrinks that inverse, but must not make the error look small.
        steps, changes = (column_norms(rows[:_RECENT].T) for rows in (self._steps, self._changes))
        gain = (steps / (changes + uncertainty + 1e-300)).max(initial=max(gain, 1.0))
        unknown = np.hypot(self.unexplained(residual), uncertainty / residual.size)
        return np.asarray(np.hypot(shares @ self._steps, gain * unknown))


def spread(error: Array, sketch: Sketch, fields: Sequence[Part], size: int) -> Array:
    """A full vector that is as long in each field as this sketch."""
    whole = np.empty(size)
    for field, part in zip(fields, np.split(error, np.cumsum(sketch.lengths)[:-1]), strict=True):
        whole[field] = norm(part) / np.sqrt(length_of(field, size))
    return whole


def noise_doubts(changes: Array, uncertainty: float) -> Array:
    """The relative error that noise of this length gives each column of changes."""
    return np.asarray(np.minimum(uncertainty / column_scales(changes), 1e8))


class SecantRecord:
    """Sketches of the last iterates, to estimate the error for any accelerator."""

    def __init__(self, size: int, fields: Sequence[Part]) -> None:
        self._size, self._fields = size, fields
        self._sketch = Sketch(size, fields)
        self._pairs: list[Array] = []

    def add(self, x: Array, image: Array) -> None:
        pair = np.array([self._sketch(x), self._sketch(image - x)])
        if np.isfinite(pair).all():
            self._pairs = [pair, *self._pairs[:_RECORDED]]

    def error(self, noise: float) -> Array:
        """Of the last x. With no secant yet, the residual is all that is known."""
        iterates, residuals = np.swapaxes(self._pairs, 0, 1)
        parts = np.split(np.vstack([iterates, residuals]), np.cumsum(self._sketch.lengths)[:-1], 1)
        scales = np.repeat([np.abs(part).max() or 1.0 for part in parts], self._sketch.lengths)
        iterates, residuals = iterates / scales, residuals / scales
        steps, changes = np.diff(iterates, axis=0), np.diff(residuals, axis=0)
        uncertainty = max(noise, _ROUNDING) * norm(iterates[0])
        # A map may change by its own size over the whole way, so far secants count for little.
        distances = np.linalg.norm(iterates[1:] - iterates[0], axis=1)
        doubts = 0.1 * distances / (distances.max(initial=0) or 1.0) + _DOUBT
        inverse = SecantInverse(steps, changes, doubts + noise_doubts(changes.T, uncertainty))
        error = scales * inverse.error(residuals[0], uncertainty)
        return spread(error, self._sketch, self._fields, self._size)
