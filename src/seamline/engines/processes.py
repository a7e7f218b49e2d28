"""Participants on one machine, over Unix sockets in the session folder."""

import socket
import time
from collections.abc import Mapping
from contextlib import chdir, suppress
from typing import Any

from seamline.coupling.messaging.server import Request
from seamline.engines.channel import Channel
from seamline.engines.remote import ParticipantContext, RemoteEngine

# A socket's path is limited to about 100 bytes, so it is used from within its folder.
_ADDRESS = "leader.socket"


class ProcessEngine(RemoteEngine):
    def __init__(self, context: ParticipantContext) -> None:
        super().__init__(context)
        self._channels: dict[str, Channel] = {}
        with socket.socket(socket.AF_UNIX) as listener, self.waiting():
            with chdir(self.session.folder):
                listener.bind(_ADDRESS)
            listener.listen(len(self.session.members))
            try:
                while len(self._channels) < len(self.session.members) - 1:
                    channel = Channel(listener.accept()[0])
                    self._channels[channel.receive()] = channel
            except ConnectionError:
                raise self.session.broken() from None
        context.on_connected()

    def exchange(self, requests: Mapping[str, Request]) -> Mapping[str, Any]:
        batches = self.by_participant(requests)
        own = batches.pop(self.session.name, {})
        try:
            with self.waiting():
                for member, batch in batches.items():
                    self._channels[member].send(batch)
            replies = self.host.handle(own)
            with self.waiting():
                for member in batches:
                    replies |= self._channels[member].receive()
            return {name: replies[name] for name in requests}
        except ConnectionError:
            raise self.session.broken() from None

    def dismiss(self) -> None:
        for channel in self._channels.values():
            channel.close()


lead = ProcessEngine


def serve(context: ParticipantContext) -> None:
    """Answer the leader until it hangs up."""
    with socket.socket(socket.AF_UNIX) as connection:
        with context.waiting():
            while not _connect(connection, context):
                time.sleep(0.01)
        context.on_connected()
        channel = Channel(connection)
        with suppress(ConnectionError):
            message: Any = context.session.name
            while True:
                with context.waiting():
                    channel.send(message)
                    requests = channel.receive()
                message = context.host.handle(requests)


def _connect(connection: socket.socket, context: ParticipantContext) -> bool:
    with chdir(context.session.folder):
        return connection.connect_ex(_ADDRESS) == 0
