"""What the engines of several processes have in common."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass

from seamline.coupling.messaging.engine import Engine
from seamline.coupling.messaging.server import Request
from seamline.coupling.topology.layout import Layout
from seamline.engines.host import Host
from seamline.engines.session import Session


@dataclass(frozen=True)
class ParticipantContext:
    """One participant's place in a run."""

    host: Host
    session: Session
    layout: Layout
    on_connected: Callable[[], None]
    waiting: Callable[[], AbstractContextManager[None]]
    """Encloses every wait for another participant."""
    windows: int = 1
    network: str | None = None

    @property
    def leader(self) -> str:
        return self.session.hosts[self.layout.last]

    @property
    def leads(self) -> bool:
        return self.session.name == self.leader


class RemoteEngine(Engine):
    """The leader's view: its own subdomains are here, and the others are served elsewhere."""

    def __init__(self, context: ParticipantContext) -> None:
        super().__init__(context.layout.descriptions)
        self.host, self.session, self.waiting = context.host, context.session, context.waiting

    def by_participant(self, requests: Mapping[str, Request]) -> dict[str, dict[str, Request]]:
        batches: dict[str, dict[str, Request]] = {}
        for name, request in requests.items():
            batches.setdefault(self.session.hosts[name], {})[name] = request
        return batches

    @abstractmethod
    def dismiss(self) -> None:
        """Close the connections, after the session has ended or broken."""
