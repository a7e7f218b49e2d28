"""libprecice's sockets, watched for a partner that has gone.

The library takes the end of a connection for data, and then waits for more for ever, holding
the interpreter. So a process of its own, which runs this file, wakes it up.
"""

import os
import select
import signal
import socket
import stat
import subprocess
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress

_PAUSE_SECONDS = 0.5


def open_sockets() -> set[int]:
    found = set()
    for number in map(int, os.listdir("/dev/fd")):  # noqa: PTH208
        with suppress(OSError):
            if stat.S_ISSOCK(os.fstat(number).st_mode):
                found.add(number)
    return found


def has_ended(connection: socket.socket) -> bool:
    """Whether the other end is closed, and all that it sent has been read."""
    try:
        return not connection.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT)
    except OSError as error:
        return isinstance(error, ConnectionError | TimeoutError)


class Connections:
    """While these are open, no call waits for a closed connection, or through Ctrl-C."""

    def __init__(self, numbers: Iterable[int]) -> None:
        self._sockets = [socket.socket(fileno=os.dup(number)) for number in numbers]
        copies = [connection.fileno() for connection in self._sockets]
        self._watcher = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, *map(str, copies)],
            stdin=subprocess.PIPE,
            pass_fds=copies,
            start_new_session=True,
        )
        self._earlier_wakeup: int | None = None
        if self._watcher.stdin and threading.current_thread() is threading.main_thread():
            os.set_blocking(self._watcher.stdin.fileno(), False)
            self._earlier_wakeup = signal.set_wakeup_fd(self._watcher.stdin.fileno())

    def ended(self) -> list[bool]:
        return [has_ended(connection) for connection in self._sockets]

    def close(self) -> None:
        if self._earlier_wakeup is not None:
            signal.set_wakeup_fd(self._earlier_wakeup)
        self._watcher.communicate()
        for connection in self._sockets:
            connection.close()


def _watch(connections: list[socket.socket]) -> None:
    """Standard input brings the participant's signals, and ends with it."""
    is_interrupted = False
    while True:
        if select.select([0], [], [], _PAUSE_SECONDS)[0]:
            if not (signals := os.read(0, 64)):
                return
            is_interrupted |= bool({signal.SIGINT, signal.SIGTERM} & set(signals))
        for connection in connections:
            if is_interrupted or has_ended(connection):
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_RD)


if __name__ == "__main__":
    _watch([socket.socket(fileno=int(number)) for number in sys.argv[1:]])
