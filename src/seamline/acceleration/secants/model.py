"""What the secants gathered so far say of a map, and the step that follows from it."""

import numpy as np

from seamline.acceleration.base import State
from seamline.acceleration.measures import column_scales, norm
from seamline.acceleration.secants.calibration import Calibration
from seamline.acceleration.secants.history import History
from seamline.acceleration.secants.least_squares import fit_doubting, iterate_weights
from seamline.acceleration.secants.sketch import Sketch
from seamline.arrays import Array


class SecantModel:
    def __init__(self, size: int, memory: int, fields: list[slice], damping: float) -> None:
        self.size, self.fields = size, fields
        self.history = History(size, memory, fields, rough=True)
        self.sketch = Sketch(size, fields)
        self.calibration = Calibration(sum(self.sketch.lengths), memory, damping)
        self.scales: Array = np.zeros(len(fields))
        """The largest residual that each field has had."""
        self.diagnostics: dict[str, object] = {}

    @property
    def weights(self) -> Array:
        if len(self.fields) == 1:
            return np.ones(1)
        return np.divide(1, self.scales, out=np.zeros_like(self.scales), where=self.scales > 0)

    def field_sizes(self, residual: Array) -> Array:
        return np.array([norm(residual[field]) for field in self.fields])

    def interrupt(self) -> None:
        self.history.interrupt()
        self.calibration.interrupt()

    def step(self, x: Array, residual: Array, sizes: Array, noise: float) -> Array:
        history, sketched = self.history, self.sketch(x)
        history.add(x.copy(), residual)
        self.scales = np.maximum(self.scales, sizes)
        weights = np.repeat(self.weights, self.sketch.lengths)
        doubts = self.calibration.add(sketched, self.sketch(residual), weights)
        rows = np.repeat(self.weights, history.capacity)
        columns = rows[:, None] * history.differences
        lengths = column_scales(columns)
        doubts += np.minimum(noise * norm(weights * sketched) / lengths, 1e8)
        shares = fit_doubting(columns, rows * history.residual, doubts)
        damping = self.calibration.damping
        following = history.mixed_iterate(shares)
        following += history.expand(damping * (history.residual - history.differences @ shares))
        self.diagnostics = {
            "factor": [damping],
            "weights": iterate_weights(shares),
            "memory": len(shares),
        }
        return following

    def save_state(self) -> State:
        return {
            "size": self.size,
            "scales": self.scales,
            "history": self.history.save_state(),
            "calibration": self.calibration.save_state(),
        }

    def load_state(self, state: State) -> None:
        self.scales = state["scales"]
        self.history.load_state(state["history"])
        self.calibration.load_state(state["calibration"])
