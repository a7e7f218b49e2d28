"""The subdomain, taken through steps that may be taken back."""

from collections.abc import Mapping
from typing import Any

from seamline.coupling.messaging.server import Request, Server
from seamline.coupling.subdomain import Field, Response, SideData, Step
from seamline.engines.embedded import EmbeddedEngine
from seamline.errors import InputError, RunWarning


class Solver:
    def __init__(self, server: Server, stepping: str) -> None:
        self.name, self.stepping = server.name, stepping
        self.sides = server.description.sides
        self.can_save = "restart" in server.description.abilities
        thetas = (mesh.theta for mesh in self.sides.values() if mesh.theta)
        self.theta = next(thetas, 1.0) if stepping == "time" else 1.0
        """Its loads and reactions are means over a step, with this weight on the end."""
        self.time_order = next(iter(self.sides.values())).time_order
        self._engine = EmbeddedEngine({server.name: server})
        self._begun: Step | None = None
        self._saved: Mapping[str, Any] = {}
        self._has_left_checkpoint = False

    @property
    def solves(self) -> int:
        return self._engine.most_calls("solve")

    def solve(self, step: Step, dirichlet: SideData, neumann: SideData) -> Response:
        step = Step() if self.stepping == "steady" else step
        if step != self._begun:
            self._ask(Request("begin_step", argument=step))
            self._begun = step
        response: Response = self._ask(Request("solve", dirichlet, neumann))
        return response

    def commit(self) -> None:
        self._ask(Request("commit"))
        self._begun, self._has_left_checkpoint = None, True

    def save_checkpoint(self) -> None:
        self._has_left_checkpoint = False
        if self.can_save:
            self._saved = self._ask(Request("save"))

    def load_checkpoint(self) -> None:
        """A solve does not advance, so a window of one step has nothing to take back."""
        if self._has_left_checkpoint:
            self.require_checkpoints()
            self._ask(Request("load", argument={k: v.copy() for k, v in self._saved.items()}))
            self._begun, self._has_left_checkpoint = None, False

    def require_checkpoints(self) -> None:
        if not self.can_save:
            raise InputError(
                f"subdomain.{self.name} cannot save its state, so it cannot repeat a window of "
                "several steps. Make its steps as long as the windows, or let it save its state."
            )

    def field(self) -> Field | None:
        field: Field | None = self._ask(Request("field"))
        return field

    def warnings(self) -> list[RunWarning]:
        return [] if self._engine.lacking("report") else list(self._ask(Request("warnings")))

    def _ask(self, request: Request) -> Any:
        return self._engine.ask_all(request)[self.name]
