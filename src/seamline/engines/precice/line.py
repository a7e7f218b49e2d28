"""Requests and replies between the leader and one member, as preCICE data.

The header holds a record for each subdomain that is asked: four numbers, and then the values of
those sides that have no mesh of their own. What is rare and has no fixed size (a step's set-up,
whole fields, states, the text of an error) goes by the session's mail.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from seamline.arrays import Array
from seamline.coupling.messaging.server import Action, Request
from seamline.coupling.subdomain import Response, SideData
from seamline.coupling.topology.interface import Side
from seamline.engines.precice.endpoint import Endpoint
from seamline.engines.precice.ports import HEADER_LENGTH, End, Port, Quantity
from seamline.engines.remote import ParticipantContext
from seamline.errors import WriteError

_IDLE, _MAIL, _ANSWER, _UNSENT = 0, 1, 2, 3
_CODES: Mapping[Action, int] = {"solve": 2, "respond": 3}
_ACTIONS = {code: action for action, code in _CODES.items()}


class Line:
    """Both ends have one. The leader writes requests and reads replies; the member the reverse."""

    def __init__(
        self,
        context: ParticipantContext,
        endpoint: Endpoint,
        ports: Sequence[Port],
        lengths: Mapping[str, int],
    ) -> None:
        """``ports`` are the member's, and ``lengths`` those of the subdomains' records."""
        self._layout, self._session, self._leads = context.layout, context.session, context.leads
        self._endpoint, self._lengths = endpoint, lengths
        self._ports = {port.side: port for port in ports}
        self._header = self._ports[None]
        self._member, self._capacity = self._header.member, len(self._header.own.mesh.points)
        self._names = self._session.members[self._member]
        self._numbers = {name: number for number, name in enumerate(self._names)}

    def portions(self, requests: Mapping[str, Request]) -> list[Mapping[str, Request]]:
        """Split requests so that each part fits into the header."""
        if _is_mail(requests):
            return [requests]
        parts: list[dict[str, Request]] = []
        room = 0
        for name, request in requests.items():
            if self._lengths[name] > room:
                parts.append({})
                room = self._capacity
            parts[-1][name] = request
            room -= self._lengths[name]
        return list(parts)

    def write_requests(self, requests: Mapping[str, Request]) -> None:
        if _is_mail(requests):
            self._session.send(f"{self._member}.request", requests)
            return self._write_header([[_MAIL]])
        records: list[Any] = []
        for name, request in requests.items():
            records.append([_CODES[request.action], request.accuracy, self._numbers[name], 0])
            records += self._write_sides(name, {**request.dirichlet, **request.neumann})
        return self._write_header(records)

    def read_requests(self) -> Mapping[str, Request]:
        rest, requests = self._read(self._header).ravel(), {}
        if rest[0] == _MAIL:
            return dict(self._session.receive(f"{self._member}.request"))
        while len(rest) and rest[0] != _IDLE:
            code, accuracy, number, _ = rest[:HEADER_LENGTH]
            name = self._names[int(number)]
            given = self._read_sides(name, rest[HEADER_LENGTH:])
            requests[name] = Request(_ACTIONS[int(code)], *given, float(accuracy))
            rest = rest[self._lengths[name] :]
        return requests

    def write_replies(self, replies: Mapping[str, Any]) -> None:
        """If one is no answer, the leader will raise it, and so needs none of the others."""
        if others := {name: r for name, r in replies.items() if not isinstance(r, Response)}:
            try:
                self._session.send(f"{self._member}.reply", others)
            except WriteError:
                return self._write_header([[_UNSENT]])
            return self._write_header([[_MAIL]])
        records: list[Any] = []
        for name, reply in replies.items():
            records.append([_ANSWER, reply.magnitude, reply.noise, reply.exact])
            records += self._write_sides(name, {**reply.traces, **reply.reactions})
        return self._write_header(records)

    def read_replies(self, requests: Mapping[str, Request]) -> Mapping[str, Any]:
        rest, replies = self._read(self._header).ravel(), {}
        if rest[0] == _MAIL:
            return dict.fromkeys(requests) | dict(self._session.receive(f"{self._member}.reply"))
        if rest[0] == _UNSENT:
            folder = self._session.folder
            raise WriteError(f"{self._member} cannot write to {folder}; its disk may be full.")
        for name in requests:
            kind, magnitude, noise, exact = rest[:HEADER_LENGTH]
            if kind != _ANSWER:  # preCICE may take a closed connection for empty data
                raise self._session.broken()
            reactions, traces = self._read_sides(name, rest[HEADER_LENGTH:])
            replies[name] = Response(traces, reactions, float(magnitude), float(noise), bool(exact))
            rest = rest[self._lengths[name] :]
        return replies

    def _write_sides(self, name: str, data: SideData) -> Iterator[Array]:
        """Write the sides that have a mesh, and yield the others for the header."""
        for side in self._layout.roles(name):
            if port := self._ports.get(Side(name, side)):
                self._endpoint.write(*self._outgoing(port), data[side])
            else:
                yield data[side].ravel()

    def _read_sides(self, name: str, rest: Array) -> tuple[SideData, SideData]:
        """What belongs to the Dirichlet sides, and what to the Neumann sides."""
        data: dict[str, dict[str, Array]] = {"dirichlet": {}, "neumann": {}}
        for side, role in self._layout.roles(name).items():
            if port := self._ports.get(Side(name, side)):
                data[role][side] = self._read(port)
            else:
                mesh = self._layout.descriptions[name].sides[side]
                size = len(mesh.points) * mesh.components
                data[role][side], rest = rest[:size].reshape(-1, mesh.components), rest[size:]
        return data["dirichlet"], data["neumann"]

    def _write_header(self, records: Sequence[Any]) -> None:
        header, filled = np.zeros(self._capacity), np.concatenate([[], *records])
        header[: len(filled)] = filled
        self._endpoint.write(*self._outgoing(self._header), header)

    def _outgoing(self, port: Port) -> tuple[End, Quantity]:
        return (port.leader, port.question) if self._leads else (port.own, port.answer)

    def _read(self, port: Port) -> Array:
        if self._leads:
            return self._endpoint.read(port.leader, port.answer)
        return self._endpoint.read(port.own, port.question)


def _is_mail(requests: Mapping[str, Request]) -> bool:
    return any(request.action not in _CODES for request in requests.values())
