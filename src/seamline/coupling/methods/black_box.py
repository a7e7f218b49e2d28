"""``auto`` for subdomains that offer nothing but solves."""

import math
from collections.abc import Sequence

from seamline.acceleration.auto import Auto
from seamline.acceleration.base import State
from seamline.acceleration.measures import norm
from seamline.arrays import Array
from seamline.coupling.methods.coarse import CoarseCorrection, CoarseSpace
from seamline.coupling.sweep.sweep import SideArrays, Sweep
from seamline.errors import SubdomainError

_LEAST_PROBE = 1e-6  # of the interface values


class BlackBoxAuto(Auto):
    """Adds a coarse correction, probed once by finite differences, where it pays."""

    def __init__(self, sweep: Sweep, memory: int = 100, coarse: bool | None = None) -> None:
        super().__init__(memory)
        self._sweep = sweep
        self._space = None if coarse is False else CoarseSpace(sweep)
        if self._space and not (self._space.fits if coarse else self._space.pays):
            self._space = None
        self._correction: CoarseCorrection | None = None
        self._remark = ""

    def partition(self, sizes: Sequence[int], fields: Sequence[str] | None = None) -> None:
        """The sweep has already brought loads to the scale of values."""

    def residual_of(self, x: Array, tx: Array) -> Array:
        noise = max(response.noise for response in self._sweep.responses.values())
        self.noise = max(self.noise, noise)
        if self._space and (tx != x).any():  # without a load there is no size to probe with
            self._probe(self._space, max(_LEAST_PROBE, math.sqrt(noise)) * max(norm(x), norm(tx)))
        return self._correction(tx - x) if self._correction else tx - x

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
        }

    def load_state(self, state: State) -> None:
        super().load_state(state)
        self._space, self._remark = None if state["probed"] else self._space, state["remark"]
        if state["coarse"]:
            self._correction = CoarseCorrection(**state["coarse"])

    def _probe(self, space: CoarseSpace, motion: float) -> None:
        self._space = None
        try:
            self._correction = space.correction(
                self._differences, motion / math.sqrt(len(self._sweep.links))
            )
            self.first_damping, self._model = 1.0, None
            self._remark = f"a coarse correction from {space.probes} probes of each subdomain"
        except SubdomainError as error:
            if not error.retryable:
                raise
            self._remark = f"no coarse correction, as {error.name} failed on a probe"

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
