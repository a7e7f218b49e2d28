"""Requests and replies as preCICE iterations.

Values, loads and a header of four numbers travel on the meshes. What is rare and has no fixed
size (a step's set-up, whole fields, states, the text of an error) goes by the session's mail.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from seamline.arrays import Array
from seamline.coupling.messaging.server import Action, Request
from seamline.coupling.subdomain import Response, Role
from seamline.engines.precice.config import control_port, takes_turns
from seamline.engines.precice.document import CONTROL
from seamline.engines.precice.endpoint import Endpoint
from seamline.engines.precice.ports import Port, Quantity, find_ports
from seamline.engines.remote import ParticipantContext, RemoteEngine
from seamline.errors import WriteError

_IDLE, _MAIL, _ANSWER, _UNSENT = 0, 1, 2, 3
_CODES: Mapping[Action, int] = {"solve": 2, "respond": 3}
_MAX_IDLE_WINDOWS = 1000


class PreciceEngine(RemoteEngine):
    def __init__(self, context: ParticipantContext) -> None:
        super().__init__(context)
        ports = find_ports(context.layout)
        self._headers = {port.member: port for port in ports if port.side is None}
        self._sides = {name: _side_ports(ports, name) for name in self._headers}
        self._roles = {name: context.layout.roles(name) for name in self._headers}
        self._control_end = control_port(ports).leader
        self._control = 0.0
        self._takes_turns = takes_turns(context.layout)
        self._windows_left = context.windows
        self._endpoint = Endpoint(context, [port.leader for port in ports])
        self.precice_config = self._endpoint.config

    def exchange(self, requests: Mapping[str, Request]) -> Mapping[str, Any]:
        own = self.server.name
        others = {name: request for name, request in requests.items() if name != own}
        if others:
            self._round(others)
        replies = {own: self.server.handle(requests[own])} if own in requests else {}
        if others and not self._takes_turns:
            self._round({})  # in multi, replies come a round after their requests
        return replies | {name: self._read_reply(name) for name in others}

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

    def _round(self, requests: Mapping[str, Request], ends_window: bool = False) -> None:
        for name, port in self._headers.items():
            header = self._write_request(name, requests[name]) if name in requests else [_IDLE, 0]
            self._endpoint.write(port.leader, port.question, np.array([*header, 0, 0], dtype=float))
        self._control += not ends_window
        control = np.full(len(self._control_end.mesh.points), self._control)
        self._endpoint.write(self._control_end, Quantity((CONTROL,)), control)
        self._endpoint.advance()

    def _write_request(self, name: str, request: Request) -> list[float]:
        if request.action not in _CODES:
            self.session.send(f"{name}.request", request)
            return [_MAIL, 0]
        given = {**request.dirichlet, **request.neumann}
        for side, port in self._sides[name].items():
            self._endpoint.write(port.leader, port.question, given[side])
        return [_CODES[request.action], request.accuracy]

    def _read_reply(self, name: str) -> Any:
        header = self._headers[name]
        kind, magnitude, noise, exact = self._endpoint.read(header.leader, header.answer).ravel()
        if kind == _MAIL:
            return self.session.receive(f"{name}.reply")
        if kind == _UNSENT:
            raise WriteError(f"{name} cannot write to {self.session.folder}; its disk may be full.")
        if kind != _ANSWER:  # preCICE may take a closed connection for empty data
            raise self.session.broken()
        answers = {s: self._endpoint.read(p.leader, p.answer) for s, p in self._sides[name].items()}
        reactions, traces = _by_role(answers, self._roles[name])
        return Response(traces, reactions, float(magnitude), float(noise), bool(exact))


lead = PreciceEngine


def serve(context: ParticipantContext) -> None:
    """Take part in every round, and work only when a request has come."""
    name, session = context.server.name, context.session
    ports = [port for port in find_ports(context.layout) if port.member == name]
    header, sides, roles = ports[-1], _side_ports(ports, name), context.layout.roles(name)
    actions = {code: action for action, code in _CODES.items()}
    endpoint = Endpoint(context, [port.own for port in ports])
    with suppress(ConnectionError):
        while endpoint.ongoing:
            code, accuracy, *_ = endpoint.read(header.own, header.question).ravel()
            if code == _MAIL:
                request = session.receive(f"{name}.request")
            elif code != _IDLE:
                given = {side: endpoint.read(p.own, p.question) for side, p in sides.items()}
                request = Request(actions[int(code)], *_by_role(given, roles), float(accuracy))
            reply_header = [_IDLE, 0.0, 0.0, 0.0]
            if code != _IDLE and isinstance(reply := context.server.handle(request), Response):
                for side, values in {**reply.traces, **reply.reactions}.items():
                    endpoint.write(sides[side].own, sides[side].answer, values)
                reply_header = [_ANSWER, reply.magnitude, reply.noise, reply.exact]
            elif code != _IDLE:
                reply_header[0] = _UNSENT
                with suppress(WriteError):
                    session.send(f"{name}.reply", reply)
                    reply_header[0] = _MAIL
            endpoint.write(header.own, header.answer, np.array(reply_header, dtype=float))
            endpoint.advance()
    endpoint.close()


def _side_ports(ports: list[Port], name: str) -> dict[str, Port]:
    return {port.side: port for port in ports if port.member == name and port.side is not None}


def _by_role(
    data: Mapping[str, Array], roles: Mapping[str, Role]
) -> tuple[dict[str, Array], dict[str, Array]]:
    dirichlet = {side: values for side, values in data.items() if roles[side] == "dirichlet"}
    return dirichlet, {side: values for side, values in data.items() if side not in dirichlet}
