"""Requests and replies as preCICE iterations."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from seamline.coupling.messaging.server import Request
from seamline.engines.precice.config import control_port, takes_turns
from seamline.engines.precice.document import CONTROL
from seamline.engines.precice.endpoint import Endpoint
from seamline.engines.precice.line import Line
from seamline.engines.precice.ports import Port, Quantity, find_ports, record_lengths
from seamline.engines.remote import ParticipantContext, RemoteEngine

_MAX_IDLE_WINDOWS = 1000


class PreciceEngine(RemoteEngine):
    def __init__(self, context: ParticipantContext) -> None:
        super().__init__(context)
        ports = find_ports(context.layout, self.session.hosts)
        self._control_end = control_port(ports).leader
        self._control = 0.0
        self._takes_turns = takes_turns(context.layout)
        self._windows_left = context.windows
        self._endpoint = Endpoint(context, [port.leader for port in ports])
        self._lines = _lines(context, self._endpoint, ports)
        self.precice_config = self._endpoint.config

    def exchange(self, requests: Mapping[str, Request]) -> Mapping[str, Any]:
        batches = self.by_participant(requests)
        replies: dict[str, Any] = {}
        own = batches.pop(self.session.name, {})
        queues = {member: self._lines[member].portions(batch) for member, batch in batches.items()}
        while queues or own:
            asked = {member: queue.pop(0) for member, queue in queues.items()}
            queues = {member: queue for member, queue in queues.items() if queue}
            if asked:
                self._round(asked)
            replies |= self.host.handle(own)
            own = {}
            if asked and not self._takes_turns:
                self._round({})  # in multi, replies come a round after their requests
            for member, portion in asked.items():
                replies |= self._lines[member].read_replies(portion)
        return {name: replies[name] for name in requests}

    def end_step(self) -> None:
        if self._windows_left > 1:  # the last window stays open for the results
            self._end_window()

    def dismiss(self) -> None:
        if self.session.intact and self._windows_left <= _MAX_IDLE_WINDOWS:
            with suppress(ConnectionError):
                while self._endpoint.ongoing:
                    self._end_window()
        self._endpoint.close()

    def _end_window(self) -> None:
        self._windows_left -= 1
        self._round({}, ends_window=True)

    def _round(self, asked: Mapping[str, Mapping[str, Request]], ends_window: bool = False) -> None:
        for member, line in self._lines.items():
            line.write_requests(asked.get(member, {}))
        self._control += not ends_window
        control = np.full(len(self._control_end.mesh.points), self._control)
        self._endpoint.write(self._control_end, Quantity((CONTROL,)), control)
        self._endpoint.advance()


lead = PreciceEngine


def serve(context: ParticipantContext) -> None:
    """Take part in every round, and work only when a request has come."""
    name, ports = context.session.name, find_ports(context.layout, context.session.hosts)
    endpoint = Endpoint(context, [port.own for port in ports if port.member == name])
    line = _lines(context, endpoint, ports)[name]
    with suppress(ConnectionError):
        while endpoint.ongoing:
            line.write_replies(context.host.handle(line.read_requests()))
            endpoint.advance()
    endpoint.close()


def _lines(context: ParticipantContext, endpoint: Endpoint, ports: list[Port]) -> dict[str, Line]:
    by_member: dict[str, list[Port]] = {}
    for port in ports:
        by_member.setdefault(port.member, []).append(port)
    lengths = record_lengths(context.layout, ports)
    return {member: Line(context, endpoint, own, lengths) for member, own in by_member.items()}
