"""What the engines with a process per subdomain have in common."""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from seamline.coupling.messaging.engine import Engine
from seamline.coupling.messaging.server import Server
from seamline.coupling.topology.layout import Layout
from seamline.engines.session import Session


@dataclass(frozen=True)
class ParticipantContext:
    """One participant's place in a run."""

    server: Server
    session: Session
    layout: Layout
    on_connected: Callable[[], None]
    waiting: Callable[[], AbstractContextManager[None]]
    """Encloses every wait for another participant."""
    windows: int = 1
    network: str | None = None

    @property
    def leads(self) -> bool:
        return self.server.name == self.layout.last


class RemoteEngine(Engine):
    """The leader's view: its own subdomain is here, and the others are served elsewhere."""

    def __init__(self, context: ParticipantContext) -> None:
        super().__init__(context.layout.descriptions)
        self.server, self.session = context.server, context.session
        self.waiting = context.waiting

    @abstractmethod
    def dismiss(self) -> None:
        """Close the connections, after the session has ended or broken."""
