"""Running a program so that no process is left behind, whatever happens to this one."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import weakref
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from seamline.errors import SolverError


class ProgramError(SolverError):
    """An outside program gave no usable answer."""

    def __init__(self, message: str, retryable: bool = True) -> None:
        super().__init__(message)
        self.retryable = retryable


class Runner:
    """Runs one program at a time, through a reaper process that lives until ``stop``."""

    def __init__(self) -> None:
        self._reaper: _Reaper | None = None

    def start(self, command: Sequence[str], folder: Path, streams: Sequence[int]) -> None:
        """Start a program with these descriptors as its input, output and error streams."""
        self._reaper = self._reaper or _Reaper()
        # Fortran otherwise holds back the lines that explain a crash or a hang.
        environment = {"GFORTRAN_UNBUFFERED_PRECONNECTED": "y", **os.environ, "PWD": str(folder)}
        request = {"command": list(command), "folder": str(folder), "environment": environment}
        try:
            socket.send_fds(self._reaper.line, [b"!"], streams)
            self._reaper.line.sendall(json.dumps(request).encode() + b"\n")
        except OSError:
            raise ProgramError("the process that watches the program was ended", False) from None

    def wait(self, timeout: float) -> int:
        """Return the exit status, once every process that the program started is gone."""
        assert self._reaper is not None
        if not select.select([self._reaper.line], [], [], timeout)[0]:
            self.stop()
            raise timed_out(timeout)
        answer = self._reaper.line.recv(4096)
        if not answer:
            raise ProgramError("the process that watches the program was ended", False)
        status = json.loads(answer)
        if isinstance(status, str):
            raise ProgramError(f"the program could not be started: {status}", False)
        return int(status)

    def fileno(self) -> int:
        """Readable once the program has ended, so that several can be awaited together."""
        assert self._reaper is not None
        return self._reaper.line.fileno()

    def stop(self) -> None:
        """End the program, if it still runs, and the reaper."""
        if self._reaper is not None:
            self._reaper.end()
            self._reaper = None


class _Reaper:
    def __init__(self) -> None:
        self.line, theirs = socket.socketpair()
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-I", "-S", "-B", str(Path(__file__).with_name("reaper.py"))],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        self.end = weakref.finalize(self, _hang_up, self.line, process)


def _hang_up(line: socket.socket, process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError):
        line.shutdown(socket.SHUT_RDWR)  # closing alone does nothing while a thread waits on it
    line.close()
    process.wait()


def timed_out(timeout: float) -> ProgramError:
    """Make the error for a program that took too long."""
    cause = f"the program timed out after {timeout:g} s and was ended; raise timeout if it is slow"
    return ProgramError(cause, retryable=False)


def describe_exit(status: int) -> str:
    """Say how a program ended."""
    if status >= 0:
        return f"the program ended with exit status {status}"
    return f"the program crashed with signal {-status} ({signal.strsignal(-status)})"
