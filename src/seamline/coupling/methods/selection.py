"""Accelerators for a sweep, which may use what its subdomains offer."""

from collections.abc import Callable

from seamline.acceleration import Accelerator, Spec, create, parse
from seamline.acceleration.base import State
from seamline.arrays import Array
from seamline.coupling.loop.criteria import Stopping
from seamline.coupling.methods.black_box import BlackBoxAuto
from seamline.coupling.methods.newton import InterfaceNewton
from seamline.coupling.sweep.sweep import Sweep
from seamline.errors import InputError, SubdomainError

_MAX_SETBACKS = 3


def accelerator_for(spec: Spec, sweep: Sweep, stopping: Stopping) -> Accelerator:
    if not sweep.links:  # a single subdomain leaves nothing to iterate
        return create(parse("aitken"))
    if spec.name not in ("auto", "newton"):
        return create(spec)
    options = dict(spec.options)
    tangents = options.pop("tangents", spec.name == "newton" or None)
    lacking = sweep.engine.lacking("respond")
    if tangents and lacking:
        raise InputError(
            f"coupling.accelerator: interface Newton needs linear responses, which "
            f"{', '.join(lacking)} cannot give. Use auto."
        )
    if lacking or tangents is False:
        return BlackBoxAuto(sweep, stopping, **options)
    newton = InterfaceNewton(sweep, stopping, options.get("coarse"))
    if spec.name == "newton":
        return newton
    return NewtonFirst(sweep, newton, lambda: BlackBoxAuto(sweep, stopping, **options))


class NewtonFirst(Accelerator):
    """Interface Newton, until linear responses fail or mislead; from then on, solves alone."""

    checks_error = True

    def __init__(
        self, sweep: Sweep, newton: InterfaceNewton, fallback: Callable[[], Accelerator]
    ) -> None:
        self._sweep, self._newton, self._fallback = sweep, newton, fallback
        self._current: Accelerator = newton
        self._reason = ""
        self._step_size = 1.0

    def start_step(self, x: Array, size: float = 1.0) -> Array:
        self._step_size = size
        return self._current.start_step(x, size)

    def advance(self, x: Array, tx: Array) -> Array:
        if not self._reason and self._newton.setbacks > _MAX_SETBACKS:
            self._give_up("it made no progress", x)
        try:
            following = self._current.advance(x, tx)
        except SubdomainError as error:
            if self._reason or not error.retryable:
                raise
            self._give_up(f"{error.name} gave no linear response", x)
            following = self._current.advance(x, tx)
        self.diagnostics = self._current.diagnostics
        return following

    def error_of(self, x: Array, tx: Array) -> Array | None:
        return self._current.error_of(x, tx)

    def is_slowing(self, x: Array, tx: Array) -> bool:
        return self._current.is_slowing(x, tx)

    def retreat(self) -> Array | None:
        return self._current.retreat()

    def end_step(self, x: Array, tx: Array) -> None:
        self._current.end_step(x, tx)

    def choices(self) -> list[str]:
        switch = [f"gave up interface Newton, as {self._reason}"] if self._reason else []
        return switch + self._current.choices()

    def save_state(self) -> State:
        return {"reason": self._reason, "current": self._current.save_state()}

    def load_state(self, state: State) -> None:
        if state["reason"]:
            self._reason, self._current = state["reason"], self._fallback()
        self._current.load_state(state["current"])

    def _give_up(self, reason: str, x: Array) -> None:
        self._reason, self._current, self._sweep.accuracy = reason, self._fallback(), 0.0
        self._current.start_step(x, self._step_size)
