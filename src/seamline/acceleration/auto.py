"""The default accelerator for maps that are known only by their values."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from seamline.acceleration.base import Accelerator, Part, State
from seamline.acceleration.fallback import Fallback
from seamline.acceleration.late_start import LateStart
from seamline.acceleration.measures import norm
from seamline.acceleration.predictor import Predictor
from seamline.acceleration.progress import MapWatch
from seamline.acceleration.secants.model import SecantModel
from seamline.acceleration.trust import TrustRegion
from seamline.arrays import Array

_EXPLOSION = 100  # times the step's largest residual
_RETREAT = 0.25
_WINDOW_DAMPING = 0.1  # preCICE's default first step, as added mass makes a longer one overshoot
_MAX_FAILURES = 6  # in a row, which is as many as the stepper allows


class Auto(Accelerator):
    """Anderson with a long memory, in which a secant counts for less the staler it is.

    It sets its own damping, weighs fields against each other, steps back from failures and
    explosions, and carries its history and a prediction from one step to the next.
    """

    checks_error = True

    def __init__(self, memory: int = 100) -> None:
        self.memory = memory
        self.first_damping = 0.5
        self.noise = 1e-16
        """Relative error of T(x), if it is known to be larger."""
        self._model: SecantModel | None = None
        self._predictor, self._late_start, self._trust = Predictor(), LateStart(), TrustRegion()
        self._step_size, self._largest_residual = 1.0, 0.0
        self._in_step = False
        self._watch: MapWatch | None = MapWatch()
        """Until the caller announces a step."""
        self._safe: Array | None = None
        self._risked: Array | None = None
        self._origin: Array | None = None
        """The last step's solution, or the start."""
        self._fallback: Fallback | None = None
        self._has_fallen_back = False
        self._retreats = self._failures = self._fallbacks = 0

    def start_step(self, x: Array, size: float = 1.0) -> Array:
        if self._in_step:  # the last attempt was given up, and its secants with it
            self._model = None
        self._begin_at(x)
        self._step_size, self._watch = size, None
        self._late_start.opening = self._late_start.rivals = None
        self._failures, self._largest_residual = 0, 0.0
        self._risked = self._predictor.predict(size)
        self._safe = None if self._risked is None else self._origin
        return x if self._risked is None else self._risked

    def advance(self, x: Array, tx: Array) -> Array:
        self._in_step, self._failures = True, 0
        has_changed = self._watch is not None and self._watch.has_changed(x, tx - x, self._length)
        if has_changed or self._origin is None:
            self._begin_at(x)
        if self._fallback:
            following = self._fallback.advance(x, tx)
            self.diagnostics = self._fallback.diagnostics
            return self._resume() if following is None else following
        following = self._secant_step(x, tx)
        is_lost = self._trust.is_stuck and self._trust.is_far(self._length(x))
        return self._fall_back() if is_lost and not self._has_fallen_back else following

    def _secant_step(self, x: Array, tx: Array) -> Array:
        raw = tx - x
        residual = self.preconditioned(raw)
        if self._model is None:
            self._model = self._new_model(x.size)
        model, trust = self._model, self._trust
        sizes = model.field_sizes(residual)
        if not np.isfinite(sizes).all():
            return x + residual
        size = norm(raw)
        growth = size / self._largest_residual if self._largest_residual else 0
        # Until each field has felt the others, its residual says nothing of its size.
        is_starting = len(model.history) + 1 < len(model.fields)
        if growth > _EXPLOSION and not is_starting:
            self._risked = x
            return self._step_back(max(1 / growth, 1e-3))
        self._largest_residual = max(self._largest_residual, size)
        has_way_back = model.add(x, residual, sizes) and trust.behind < len(model.history)
        is_curved = has_way_back and model.calibration.is_curved
        centre = trust.visit(model.history.newest, norm(model.weights * sizes), is_curved)
        following = model.step(self.noise, trust.behind)
        length = self._length(following - centre)
        allowed = trust.allowed(length, model.calibration.miss)
        if allowed < length:
            following = centre + allowed / length * (following - centre)
        self._safe, self._risked = centre, following.copy()
        self.diagnostics = model.diagnostics
        return following

    def update_late(self, x: Array, tx: Array, prediction: Array) -> Array:
        model, late, residual = self._model, self._late_start, self.preconditioned(tx - x)
        late.opening, self.first_damping = (x.copy(), residual), _WINDOW_DAMPING
        foreseen = late.foresee(model, x, self._step_size, self.noise) if model else None
        if model is None or foreseen is None:
            following = self.update(x, tx)
        else:
            change, rest = foreseen[0], residual - foreseen[1]
            model.add(x + change, rest, model.field_sizes(residual))
            following = model.step(self.noise)
            model.interrupt()
            self.diagnostics = model.diagnostics
        # A prediction that merely repeats x would cost an iteration and tell nothing.
        moves = self._predictor.recurs or self._predictor.degree > 0
        late.rivals = (following.copy(), prediction.copy()) if moves else None
        if moves and late.lead > 0 and self._model:
            # The pair is dropped: a secant across a whole step would spoil the local ones.
            self._model.interrupt()
            following, self._trust = prediction, TrustRegion()
        self._in_step, self._safe, self._risked = True, x.copy(), following.copy()
        return following

    def preconditioned(self, residual: Array) -> Array:
        """What the least squares makes small. A subclass may have a better measure."""
        return residual

    def parts(self) -> Sequence[Part]:
        """The fields of x, which are weighed against each other."""
        runs = groupby(zip(self.fields, self.blocks, strict=True), key=lambda pair: pair[0])
        return [
            slice(blocks[0][1].start, blocks[-1][1].stop)
            for blocks in (list(run) for _, run in runs)
        ]

    def error_of(self, x: Array, tx: Array) -> Array | None:
        return (
            self._model.error_of(x, self.preconditioned(tx - x), self.noise)
            if self._model
            else None
        )

    def is_slowing(self, x: Array, tx: Array) -> bool:
        model = self._model
        return model is not None and model.is_slowing(x, self.preconditioned(tx - x), self.noise)

    def end_step(self, x: Array, tx: Array) -> None:
        # One more update is free, and a better point to extrapolate from.
        solution = self._secant_step(x, tx) if self._model else x
        self._predictor.record(solution, self._step_size)
        self._late_start.record(solution, self._step_size)
        self._in_step = False

    def retreat(self) -> Array | None:
        if self._fallback:
            return self._resume()
        self._failures += 1
        if self._failures == _MAX_FAILURES and not self._has_fallen_back and self._safe is not None:
            return self._fall_back()
        return None if self._safe is None else self._step_back(_RETREAT)

    def choices(self) -> list[str]:
        damping = (
            f", damping {self._model.calibration.damping:.2g} at the end" if self._model else ""
        )
        said = [f"Anderson with up to {self.memory} secants{damping}"]
        if self._retreats:
            said.append(f"stepped back {self._retreats} times")
        if self._fallbacks:
            said.append(f"began again with plain Anderson {self._fallbacks} times")
        if self._predictor.recurs:
            said.append("predicted steps, the last by a fitted recurrence")
        elif degree := self._predictor.degree:
            said.append(f"predicted steps by polynomials, the last of degree {degree}")
        return said

    def save_state(self) -> State:
        return {
            "model": self._model and self._model.save_state(),
            "predictor": self._predictor.save_state(),
            "late_start": self._late_start.save_state(),
            "retreats": self._retreats,
            "fallbacks": self._fallbacks,
        }

    def load_state(self, state: State) -> None:
        self._predictor.load_state(state["predictor"])
        if "late_start" in state:
            self._late_start.load_state(state["late_start"])
        self._retreats, self._fallbacks = state["retreats"], state.get("fallbacks", 0)
        if saved := state["model"]:
            self._model = self._new_model(saved["size"])
            self._model.load_state(saved)

    def _begin_at(self, x: Array) -> None:
        if self._model:
            self._model.begin_step()
        self._origin, self._trust = x.copy(), TrustRegion()
        self._fallback, self._has_fallen_back = None, False

    def _forget(self) -> None:
        """Drop all that rests on ``preconditioned``, which has changed."""
        self._model, self._trust, self._largest_residual = None, TrustRegion(), 0.0

    def _new_model(self, size: int) -> SecantModel:
        return SecantModel(size, self.memory, self.parts(), self.first_damping)

    def _fall_back(self) -> Array:
        assert self._origin is not None
        self._fallback, self._has_fallen_back, self._model = Fallback(), True, None
        self._fallbacks += 1
        return self._origin.copy()

    def _resume(self) -> Array:
        """Plain Anderson did no better: go on from the best point, with no secants."""
        best = self._origin if self._trust.best is None else self._trust.best
        assert best is not None
        self._fallback, self._trust, self._safe = None, TrustRegion(), None
        return best.copy()

    def _step_back(self, fraction: float) -> Array:
        assert self._safe is not None and self._risked is not None
        self._retreats += 1
        self._trust.retreat(self._length(self._risked - self._safe), fraction)
        self._risked = self._safe + fraction * (self._risked - self._safe)
        self.diagnostics = {"factor": [fraction]}
        return self._risked.copy()

    def _length(self, step: Array) -> float:
        return norm(self._model.weights * self._model.field_sizes(step)) if self._model else 0.0
