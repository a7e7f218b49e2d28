"""``auto`` for subdomains that offer nothing but solves."""

import math
from collections.abc import Sequence

import numpy as np

from seamline.acceleration.auto import Auto
from seamline.acceleration.base import Part, State
from seamline.acceleration.measures import norm
from seamline.arrays import Array
from seamline.coupling.loop.criteria import Stopping
from seamline.coupling.methods.coarse import CoarseCorrection, CoarseSpace, has_springs
from seamline.coupling.sweep.sweep import SideArrays, Sweep
from seamline.errors import SubdomainError

_LEAST_PROBE = 1e-6  # of the interface values
_LOCKING = 3  # a margin for errors that the coarse model makes look small
_TRIAL = 3  # sweeps that show whether a short chain converges fast by itself
_FAST = 0.3  # by which they must have reduced the residual


class BlackBoxAuto(Auto):
    """Adds a coarse correction, probed once by finite differences, where it pays."""

    def __init__(
        self, sweep: Sweep, stopping: Stopping, memory: int = 100, coarse: bool | None = None
    ) -> None:
        super().__init__(memory)
        self._sweep, self._stopping = sweep, stopping
        space = None if coarse is False else CoarseSpace(sweep)
        is_required = coarse or has_springs(sweep)
        self._space = space if space and (is_required or space.pays) else None
        self._is_urgent = is_required or (self._space and self._space.is_urgent)
        self._correction: CoarseCorrection | None = None
        self._residuals: list[float] = []
        """Of this step, while the correction may still come."""
        self._remark = ""

    def parts(self) -> Sequence[Part]:
        """The sweep has already brought loads to the scale of values."""
        return self._stopping.fields or [slice(None)]

    def start_step(self, x: Array, size: float = 1.0) -> Array:
        self._residuals = []
        return super().start_step(x, size)

    def advance(self, x: Array, tx: Array) -> Array:
        noise = max(response.noise for response in self._sweep.responses.values())
        self.noise = max(self.noise, noise)
        if self._space and not self._fallback:
            motion = max(_LEAST_PROBE, math.sqrt(noise)) * max(norm(x), norm(tx))
            self._residuals.append(norm(tx - x))
            if self._is_time_to_probe(x, motion):
                self._probe(self._space, motion)
        return super().advance(x, tx)

    def preconditioned(self, residual: Array) -> Array:
        return self._correction(residual) if self._correction else residual

    def error_of(self, x: Array, tx: Array) -> Array | None:
        error = super().error_of(x, tx)
        if error is None or not self._correction:
            return error
        # Smooth modes make a slender body too stiff. On springs its bending can hide anywhere in f.
        if not has_springs(self._sweep):
            return _LOCKING * error
        return np.hypot(error, self._correction.gain * (tx - x))

    def choices(self) -> list[str]:
        return super().choices() + ([self._remark] if self._remark else [])

    def save_state(self) -> State:
        correction = self._correction and self._correction.save_state()
        probed = self._space is None
        return {
            **super().save_state(),
            "coarse": correction,
            "probed": probed,
            "remark": self._remark,
            "noise": self.noise,
        }

    def load_state(self, state: State) -> None:
        super().load_state(state)
        self._space, self._remark = None if state["probed"] else self._space, state["remark"]
        self.noise = state.get("noise", self.noise)
        if state["coarse"]:
            self._correction = CoarseCorrection(**state["coarse"])

    def _is_time_to_probe(self, x: Array, motion: float) -> bool:
        bounds, residuals = self._stopping.bounds, self._residuals
        # Without a load there is no size to probe with.
        if not residuals[-1] or (bounds and not bounds.contain(x, motion)):
            return False
        is_slow = len(residuals) == _TRIAL and min(residuals) > _FAST * residuals[0]
        return bool(self._is_urgent or is_slow)

    def _probe(self, space: CoarseSpace, motion: float) -> None:
        self._space = None
        try:
            self._correction = space.correction(
                self._differences, motion / math.sqrt(len(self._sweep.links))
            )
        except SubdomainError as error:
            if not error.retryable:
                raise
            self._remark = f"no coarse correction, as {error.name} failed on a probe"
            return
        self._remark = f"a coarse correction from {space.probes} probes of each subdomain"
        self.first_damping = 1.0
        self._forget()

    def _differences(self, changes: SideArrays) -> SideArrays:
        sweep = self._sweep
        nudged: SideArrays = {
            name: {side: sweep.inputs[name][side] + change for side, change in sides.items()}
            for name, sides in changes.items()
        }
        return {
            name: {side: output - sweep.outputs[name][side] for side, output in sides.items()}
            for name, sides in sweep.probe(nudged).items()
        }
