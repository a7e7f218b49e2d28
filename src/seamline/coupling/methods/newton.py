"""Interface Newton-Krylov, for subdomains that offer linear responses."""

import math
from dataclasses import dataclass

from seamline.acceleration import Accelerator
from seamline.acceleration.base import State
from seamline.acceleration.krylov import KrylovSolution, solve_linear
from seamline.acceleration.measures import norm, ratio
from seamline.acceleration.predictor import Predictor
from seamline.arrays import Array
from seamline.coupling.loop.criteria import Stopping
from seamline.coupling.methods.coarse import CoarseCorrection, CoarseSpace, has_springs
from seamline.coupling.sweep.sweep import Sweep

_LOOSEST_FORCING = 1e-3
_LOOSEST_ACCURACY = 1e-3
_PATIENCE = 3  # full steps that may fail to improve on the best
_EXPLOSION = 100
_RETREAT = 0.25
_MISLEADING = 1e3  # the error that a coarse correction estimates, over the step that GMRES finds


@dataclass
class _Move:
    origin: Array
    step: Array
    residual: float = math.inf

    def shortened(self) -> Array:
        self.step = _RETREAT * self.step
        return self.origin + self.step


class InterfaceNewton(Accelerator):
    """Solves (I - T') d = f by GMRES, each product a sweep of linear responses.

    Neither GMRES nor the subdomains are asked for more accuracy than the next residual can show.
    That is foreseen from how far the last step fell short of its linear model (Eisenstat-Walker).
    """

    checks_error = True

    def __init__(self, sweep: Sweep, stopping: Stopping, coarse: bool | None = None) -> None:
        self._sweep, self._stopping = sweep, stopping
        wanted = len(sweep.links) > 1 or has_springs(sweep) if coarse is None else coarse
        self._space = CoarseSpace(sweep) if wanted else None
        self._correction: CoarseCorrection | None = None
        self._is_stale = False
        self._is_optional = coarse is None and not has_springs(sweep)
        """Whether the iteration may still try to do without the correction."""
        self._gain = 1.0
        """How much larger an error may be than its preconditioned residual."""
        self._leniency = 1 / len(sweep.links) ** 2  # errors add up along a chain, and grow
        self._predictor = Predictor()
        self._curvature = 1.0
        """The next relative residual is about this times the square of the present one."""
        self.setbacks = 0
        """How often this step has gone back to its best iterate."""
        self._step_size, self._idle = 1.0, 0
        self._last: _Move | None = None
        self._best: _Move | None = None
        self._promise: tuple[float, float] | None = None

    def start_step(self, x: Array, size: float = 1.0) -> Array:
        self._step_size, self._idle, self.setbacks = size, 0, 0
        self._best = self._promise = None
        predicted = self._predictor.predict(size)
        self._sweep.accuracy = self._leniency * _LOOSEST_ACCURACY if predicted is None else 0.0
        self._last = None if predicted is None else _Move(x, predicted - x)
        return x if predicted is None else predicted

    def advance(self, x: Array, tx: Array) -> Array:
        residual = tx - x
        size, scale = norm(residual), max(norm(tx), norm(x))
        if not size:
            self._sweep.accuracy = 0.0
            return x.copy()
        best = self._best.residual if self._best else math.inf
        self._idle = 0 if size < best else self._idle + 1
        if self._best and (self._idle > _PATIENCE or size > _EXPLOSION * best):
            self.setbacks += 1
            self._last, self._promise, self._sweep.accuracy = self._best, None, 0.0
            self.diagnostics = {"factor": [_RETREAT]}
            return self._best.shortened()
        self._last = _Move(x.copy(), self._newton_step(residual, scale), size)
        if size < best:
            self._best = self._last
        self.diagnostics = {"factor": [1.0]}
        return x + self._last.step

    def error_of(self, x: Array, tx: Array) -> Array:
        return self._gain * self._preconditioned(tx - x)

    def retreat(self) -> Array | None:
        self._promise = None
        return self._last.shortened() if self._last else None

    def end_step(self, x: Array, tx: Array) -> None:
        self._learn_curvature(ratio(norm(tx - x), max(norm(tx), norm(x))))
        self._predictor.record(x, self._step_size)

    def choices(self) -> list[str]:
        coarse = ", preconditioned by a coarse correction" if self._space else ""
        return [f"interface Newton-Krylov on the subdomains' linear responses{coarse}"]

    def save_state(self) -> State:
        return {
            "predictor": self._predictor.save_state(),
            "curvature": self._curvature,
            "coarse": self._correction and self._correction.save_state(),
            "stale": self._is_stale,
            "gain": self._gain,
            "optional": self._is_optional,
            "dropped": self._space is None,
        }

    def load_state(self, state: State) -> None:
        self._predictor.load_state(state["predictor"])
        self._curvature = state["curvature"]
        self._is_stale, self._gain = state.get("stale", False), state.get("gain", 1.0)
        self._is_optional = state.get("optional", self._is_optional)
        self._space = None if state.get("dropped") else self._space
        self._correction = state["coarse"] and CoarseCorrection(**state["coarse"])

    def _preconditioned(self, residual: Array) -> Array:
        return self._correction(residual) if self._correction else residual

    def _newton_step(self, residual: Array, scale: float) -> Array:
        sweep, relative = self._sweep, norm(residual) / scale
        self._learn_curvature(relative)
        if self._space and (self._is_stale or not self._correction):
            self._correction = self._space.correction(sweep.respond)
        error = self._gain * norm(self._preconditioned(residual)) / norm(residual)
        tolerances = (self._stopping.rel_tol, self._stopping.abs_tol / scale)
        goal = max(0.1 * min(filter(None, tolerances), default=0.0) / max(1, error / 10), 1e-15)
        foreseen = min(self._curvature, 1.0) * relative**2
        useful = min(_LOOSEST_FORCING, 0.1 * foreseen / relative)
        forcing = min(max(useful, goal / relative, 1e-10), 0.1)
        sweep.linearise(self._leniency * forcing / max(1.0, error))
        step, misfit, products, self._gain = self._solve(residual, forcing)
        # While the Jacobian is still changing, a fresh correction is cheaper.
        is_slow = self._space is not None and products > self._space.probes
        self._is_stale = is_slow and self._curvature * relative > 1e-2
        self._promise = relative, misfit * relative
        expected = max(foreseen, misfit * relative)
        field = max(response.magnitude for response in sweep.responses.values())
        share = self._leniency * min(1.0, ratio(scale, field * math.sqrt(residual.size)))
        may_end = expected < 1e3 * goal
        sweep.accuracy = 0.0 if may_end else share * min(_LOOSEST_ACCURACY, 0.01 * expected)
        return step

    def _solve(self, residual: Array, forcing: float) -> KrylovSolution:
        """Smooth modes can make slender pieces so stiff that GMRES does better without them."""

        def product(direction: Array) -> Array:
            return direction - self._sweep.derivative(direction)

        found = solve_linear(product, residual, self._preconditioned, forcing)
        if not (self._correction and self._is_optional):
            return found
        if found.gain * norm(self._correction(residual)) > _MISLEADING * norm(found.x):
            self._is_optional = False
            plain = solve_linear(product, residual, lambda vector: vector, forcing)
            if plain.misfit <= forcing:
                self._space = self._correction = None
                return plain
        return found

    def _learn_curvature(self, relative: float) -> None:
        if self._promise:
            before, promised = self._promise
            self._curvature, self._promise = abs(relative - promised) / before**2, None
