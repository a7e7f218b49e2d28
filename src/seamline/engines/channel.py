"""Messages over a Unix socket."""

import socket
import struct
from typing import Any

from seamline.coupling.messaging.packing import from_bytes, to_bytes

_LENGTH = struct.Struct("<Q")


class Channel:
    """Sends and receives whole messages. A closed peer raises ConnectionError."""

    def __init__(self, connection: socket.socket) -> None:
        self.connection = connection

    def send(self, message: Any) -> None:
        raw = to_bytes(message)
        self.connection.sendall(_LENGTH.pack(len(raw)) + raw)

    def receive(self) -> Any:
        (length,) = _LENGTH.unpack(self._read(_LENGTH.size))
        return from_bytes(self._read(length))

    def fileno(self) -> int:
        return self.connection.fileno()

    def close(self) -> None:
        self.connection.close()

    def _read(self, length: int) -> bytearray:
        raw = bytearray(length)
        rest = memoryview(raw)
        while rest:
            if not (received := self.connection.recv_into(rest)):
                raise ConnectionError("the connection was closed")
            rest = rest[received:]
        return raw
