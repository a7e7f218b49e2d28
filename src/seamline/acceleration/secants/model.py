"""What the secants gathered so far say of a map, and the step that follows from it."""

from collections.abc import Sequence

import numpy as np

from seamline.acceleration.base import Part, State
from seamline.acceleration.measures import norm, ratio
from seamline.acceleration.progress import Slowdown
from seamline.acceleration.secants.calibration import Calibration
from seamline.acceleration.secants.history import History
from seamline.acceleration.secants.inverse import SecantInverse, noise_doubts, spread
from seamline.acceleration.secants.least_squares import fit_doubting, iterate_weights
from seamline.acceleration.secants.sketch import Sketch
from seamline.arrays import Array

_ROUNDING = 1e-12  # relative
_ABOVE_NOISE = 10  # a residual below so many times the noise slows down for that reason
_NOISE_SCALE = 1e-3  # of the largest field, given to one that seems to be rounding error


class SecantModel:
    def __init__(self, size: int, memory: int, fields: Sequence[Part], damping: float) -> None:
        self.size, self.fields = size, fields
        self.history = History(size, memory, fields, rough=True)
        self.sketch = Sketch(size, fields)
        self.calibration = Calibration(sum(self.sketch.lengths), memory, damping)
        self.scales: Array = np.zeros(len(fields))
        """The largest residual that each field has had."""
        self._is_noise = np.zeros(len(fields), dtype=bool)
        self._slowdown: Slowdown | None = Slowdown()
        """In the first step only: with older secants the rate is erratic."""
        self.diagnostics: dict[str, object] = {}

    @property
    def weights(self) -> Array:
        if len(self.fields) == 1:
            return np.ones(1)
        scales = np.where(self._is_noise, _NOISE_SCALE * self.scales.max(), self.scales)
        return np.divide(1, scales, out=np.zeros_like(scales), where=scales > 0)

    def field_sizes(self, residual: Array) -> Array:
        return np.array([norm(residual[field]) for field in self.fields])

    def weighted_sketch(self, vector: Array) -> Array:
        return self._sketch_weights() * self.sketch(vector)

    def begin_step(self) -> None:
        self.history.interrupt()
        self.calibration.begin_step()
        self._slowdown = None

    def interrupt(self) -> None:
        """Take no secant from the last pair to the next."""
        self.history.interrupt()
        self.calibration.last = None

    def add(self, x: Array, residual: Array, sizes: Array) -> bool:
        """Return whether x gave a secant. One that is a mere rounding error would mislead."""
        sketched, last = self.sketch(x).copy(), self.calibration.last
        ends = np.cumsum(self.sketch.lengths)[:-1]
        has_moved = last is not None and any(
            norm(now - before) > _ROUNDING * norm(before)
            for now, before in zip(np.split(sketched, ends), np.split(last[0], ends), strict=True)
        )
        if not has_moved:
            self.interrupt()
        self.history.add(x.copy(), residual)
        self.scales = np.maximum(self.scales, sizes)
        # A field that is zero by symmetry holds the others' rounding errors, which never settle.
        if len(self.history) > 2 * len(self.fields):
            is_tiny = self.scales < _ROUNDING * self.scales.max()
            largest = np.argmax(self.scales)
            unsettled = np.clip(10 * ratio(sizes[largest], self.scales[largest]), 0.01, 0.1)
            self._is_noise = is_tiny & (sizes > unsettled * self.scales)
        self.calibration.add(sketched, self.sketch(residual), self._sketch_weights())
        return has_moved

    def step(self, noise: float, behind: int = 0) -> Array:
        """The next x, from the iterate that lies so many behind the newest."""
        history, weights = self.history, self._sketch_weights()
        assert self.calibration.last is not None
        way_back = (np.arange(len(history)) < behind).astype(float)
        sketched = self.calibration.last[0] - way_back @ self.calibration.secants[0]
        rows = np.repeat(self.weights, history.capacity)
        columns = rows[:, None] * history.differences
        doubts = self.calibration.doubts(sketched, weights)
        doubts += noise_doubts(columns, noise * norm(weights * sketched))
        target = rows * history.residual - columns @ way_back
        shares = way_back + fit_doubting(columns, target, doubts)
        damping = self.calibration.damping
        following = history.mixed_iterate(shares)
        unexplained = history.residual - history.differences @ shares
        following += history.expand(damping * unexplained)
        if self._slowdown:
            self._slowdown.add(norm(rows * unexplained))
        self.diagnostics = {
            "factor": [damping],
            "weights": iterate_weights(shares),
            "memory": len(shares),
        }
        return following

    def inverse(self, x: Array, noise: float, residual: Array | None = None) -> SecantInverse:
        """At x, on weighted sketches. With its residual, the secant that leads to x counts too."""
        calibration, weights, sketched = self.calibration, self._sketch_weights(), self.sketch(x)
        secants, doubts = calibration.secants[:2], calibration.doubts(sketched, weights)
        if residual is not None and calibration.last is not None:
            newest = np.subtract([sketched, self.sketch(residual)], calibration.last)
            secants = np.concatenate([newest[:, None], secants], axis=1)
            doubts = np.append(doubts.min(initial=1e-3), doubts)
        steps, changes = secants * weights
        doubts += noise_doubts(changes.T, noise * norm(weights * sketched))
        return SecantInverse(steps, changes, doubts)

    def error_of(self, x: Array, residual: Array, noise: float) -> Array:
        weights, uncertainty = self._sketch_weights(), noise * norm(self.weighted_sketch(x))
        error = self.inverse(x, noise, residual).error(self.weighted_sketch(residual), uncertainty)
        error = np.divide(error, weights, out=self.sketch(residual), where=weights > 0)
        return spread(error, self.sketch, self.fields, self.size)

    def is_slowing(self, x: Array, residual: Array, noise: float) -> bool:
        if self._slowdown is None:
            return False
        left = norm(self.inverse(x, noise, residual).unexplained(self.weighted_sketch(residual)))
        floor = max(_ABOVE_NOISE * noise, _ROUNDING) * norm(self.weighted_sketch(x))
        return left > floor and self._slowdown.shows_in(left)

    def save_state(self) -> State:
        return {
            "size": self.size,
            "scales": self.scales,
            "is_noise": self._is_noise.tolist(),
            "history": self.history.save_state(),
            "calibration": self.calibration.save_state(),
        }

    def load_state(self, state: State) -> None:
        self.scales = state["scales"]
        self._is_noise = np.array(state.get("is_noise", self._is_noise))
        self.history.load_state(state["history"])
        self.calibration.load_state(state["calibration"])

    def _sketch_weights(self) -> Array:
        return np.repeat(self.weights, self.sketch.lengths)
