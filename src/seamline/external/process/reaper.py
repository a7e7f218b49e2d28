"""The process that starts a solver, and ends all that the solver started.

It runs as a script in a session of its own, so it outlives a killed parent, and it acts when its
socket closes. On Linux it adopts orphans, so a process that left the solver's group is found too.
"""

import contextlib
import ctypes
import json
import os
import select
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

_SET_CHILD_SUBREAPER = 36
_GRACE_SECONDS = 0.5


def serve(line: socket.socket) -> None:
    """Run one command after another, answering each with its exit status."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    alarm, bell = os.pipe()
    os.set_blocking(bell, False)
    signal.set_wakeup_fd(bell, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    while True:
        mark, streams, _, _ = socket.recv_fds(line, 1, 3)
        if not mark:
            return
        with line.makefile("rb") as text:
            request = json.loads(text.readline())
        try:
            child = _start(request["command"], request["folder"], request["environment"], streams)
        except OSError as error:
            line.sendall(json.dumps(error.strerror).encode() + b"\n")
            continue
        try:
            while child.poll() is None:
                if line.fileno() in select.select([line.fileno(), alarm], [], [])[0]:
                    return
                os.read(alarm, 4096)
        finally:
            _end_family(child)
        line.sendall(b"%d\n" % child.returncode)


def _start(
    command: list[str], folder: str, environment: dict[str, str], streams: list[int]
) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=streams[0],
            stdout=streams[1],
            stderr=streams[2],
            start_new_session=True,
        )
    finally:
        for stream in streams:
            os.close(stream)


def _end_family(child: subprocess.Popen[bytes]) -> None:
    if child.poll() is None:
        # A chance to give back a licence or to stop remote ranks.
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            os.killpg(child.pid, signal.SIGTERM)
            child.wait(_GRACE_SECONDS)
    with contextlib.suppress(OSError):
        os.killpg(child.pid, signal.SIGKILL)
    child.wait()
    deadline = time.monotonic() + 5
    with contextlib.suppress(ChildProcessError):
        while time.monotonic() < deadline:
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                _kill_adopted()
                time.sleep(0.002)


def _kill_adopted() -> None:
    for status in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError, IndexError):
            if int(status.read_bytes().rpartition(b")")[2].split()[1]) == os.getpid():
                os.kill(int(status.parent.name), signal.SIGKILL)


if __name__ == "__main__":
    serve(socket.socket(fileno=0))
