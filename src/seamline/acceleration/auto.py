"""The default accelerator for maps that are known only by their values."""

import math
from itertools import groupby

import numpy as np

from seamline.acceleration.base import Accelerator, State
from seamline.acceleration.measures import norm
from seamline.acceleration.predictor import Predictor
from seamline.acceleration.secants.model import SecantModel
from seamline.arrays import Array

_EXPLOSION = 100  # times the step's largest residual
_RETREAT = 0.25


class Auto(Accelerator):
    """Anderson with a long memory, in which a secant counts for less the staler it is.

    It sets its own damping, weighs fields against each other, steps back from failures and
    explosions, and carries its history and a prediction from one step to the next.
    """

    def __init__(self, memory: int = 100) -> None:
        self.memory = memory
        self.first_damping = 0.25
        self.noise = 1e-16
        """Relative error of T(x), if it is known to be larger."""
        self._model: SecantModel | None = None
        self._predictor = Predictor()
        self._step_size = 1.0
        self._in_step = False
        self._largest_residual = 0.0
        self._safe: Array | None = None
        self._risked: Array | None = None
        self._retreats = 0
        self._taken = self._too_far = 0.0
        """The lengths of the last step and of the last that failed, while that limits them."""

    def start_step(self, x: Array, size: float = 1.0) -> Array:
        if self._in_step:  # the last attempt was given up, and its secants with it
            self._model = None
        elif self._model:
            self._model.interrupt()
        self._step_size, self._largest_residual, self._too_far = size, 0.0, 0.0
        self._risked = self._predictor.predict(size)
        self._safe = None if self._risked is None else x.copy()
        return x if self._risked is None else self._risked

    def advance(self, x: Array, tx: Array) -> Array:
        self._in_step = True
        residual = self.residual_of(x, tx)
        if self._model is None:
            self._model = SecantModel(x.size, self.memory, self._field_blocks(), self.first_damping)
        sizes = self._model.field_sizes(residual)
        if not np.isfinite(sizes).all():
            return x + residual
        size = norm(self._model.weights * sizes)
        # Until each field has felt the others, its residual says nothing of its size.
        is_starting = len(self._model.history) + 1 < len(self._model.fields)
        if size > _EXPLOSION * self._largest_residual > 0 and not is_starting:
            self._risked = x
            return self._step_back(max(self._largest_residual / size, 1e-3))
        following = self._model.step(x, residual, sizes, self.noise)
        if self._too_far:
            following = self._within_reach(x, following)
        self._largest_residual = max(self._largest_residual, norm(self._model.weights * sizes))
        self._safe, self._risked = self._model.history.newest, following.copy()
        self.diagnostics = self._model.diagnostics
        return following

    def residual_of(self, x: Array, tx: Array) -> Array:
        """What the least squares makes small. A subclass may precondition it."""
        return tx - x

    def end_step(self, x: Array, tx: Array) -> None:
        # One more update is free, and a better point to extrapolate from.
        self._predictor.record(self.advance(x, tx) if self._model else x, self._step_size)
        self._in_step = False

    def retreat(self) -> Array | None:
        return None if self._safe is None else self._step_back(_RETREAT)

    def choices(self) -> list[str]:
        damping = (
            f", damping {self._model.calibration.damping:.2g} at the end" if self._model else ""
        )
        said = [f"Anderson with up to {self.memory} secants{damping}"]
        if self._retreats:
            said.append(f"stepped back {self._retreats} times")
        if degree := self._predictor.degree:
            said.append(f"predicted steps by polynomials, the last of degree {degree}")
        return said

    def save_state(self) -> State:
        return {
            "model": self._model and self._model.save_state(),
            "predictor": self._predictor.save_state(),
            "retreats": self._retreats,
        }

    def load_state(self, state: State) -> None:
        self._predictor.load_state(state["predictor"])
        self._retreats = state["retreats"]
        if state["model"]:
            self._model = SecantModel(
                state["model"]["size"], self.memory, self._field_blocks(), self.first_damping
            )
            self._model.load_state(state["model"])

    def _step_back(self, fraction: float) -> Array:
        assert self._safe is not None and self._risked is not None
        self._retreats += 1
        self._too_far = self._length(self._risked - self._safe)
        self._taken = fraction * self._too_far
        self._risked = self._safe + fraction * (self._risked - self._safe)
        self.diagnostics = {"factor": [fraction]}
        return self._risked.copy()

    def _within_reach(self, x: Array, following: Array) -> Array:
        """After a retreat steps grow back gradually, or the same leap would fail again."""
        reach = max(2 * self._taken, math.sqrt(self._taken * self._too_far))
        length = self._length(following - x)
        if length <= reach:
            self._too_far = 0.0
            return following
        self._taken = reach
        return x + reach / length * (following - x)

    def _length(self, step: Array) -> float:
        return norm(self._model.weights * self._model.field_sizes(step)) if self._model else 0.0

    def _field_blocks(self) -> list[slice]:
        runs = groupby(zip(self.fields, self.blocks, strict=True), key=lambda pair: pair[0])
        return [
            slice(blocks[0][1].start, blocks[-1][1].stop)
            for blocks in (list(run) for _, run in runs)
        ]
