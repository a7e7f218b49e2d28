"""Messages over a socket: a JSON object, and the arrays of floats under its key "arrays"."""

from __future__ import annotations

import json
import socket
import struct
from typing import Any

import numpy as np

_LENGTH = struct.Struct("<Q")


def send(line: socket.socket, message: dict[str, Any]) -> None:
    arrays = [np.asarray(array, "<f8") for array in message.get("arrays", ())]
    head = json.dumps({**message, "arrays": [array.shape for array in arrays]}).encode()
    line.sendall(b"".join([_LENGTH.pack(len(head)), head, *(a.tobytes() for a in arrays)]))


def receive(line: socket.socket) -> dict[str, Any]:
    (length,) = _LENGTH.unpack(read(line, _LENGTH.size))
    message: dict[str, Any] = json.loads(read(line, length))
    message["arrays"] = [
        np.frombuffer(read(line, 8 * int(np.prod(shape))), "<f8").reshape(shape)
        for shape in message["arrays"]
    ]
    return message


def read(line: socket.socket, length: int) -> bytearray:
    raw = bytearray(length)
    rest = memoryview(raw)
    while rest:
        received = line.recv_into(rest)
        if not received:
            raise ConnectionError("the connection was closed")
        rest = rest[received:]
    return raw
