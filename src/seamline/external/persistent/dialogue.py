"""The line protocol with a program that stays alive: a request, rows, then @ok or @error."""

import os
import selectors
import shutil
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass

from seamline.external.numerals import separate
from seamline.external.process.runner import ProgramError, describe_exit, timed_out
from seamline.external.process.workspace import LOG, Workspace, decode_output, printable

_MAX_REPLY_BYTES = 2**30
_PARTING_SECONDS = 2.0


class Refusal(ProgramError):
    """The program answered @error, and is ready for the next request."""


@dataclass(frozen=True)
class Reply:
    """The rows of numbers, and the words after @ok."""

    rows: list[list[str]]
    words: list[str]


class Dialogue:
    """One life of the program, in a folder of its own."""

    def __init__(self, workspace: Workspace, command: Sequence[str]) -> None:
        self._workspace, self._command = workspace, command
        self.folder = workspace.new_folder()
        self.alive, self._failed = True, False
        self._unread = bytearray()
        their_input, self._requests = os.pipe()
        self._replies, their_output = os.pipe()
        os.set_blocking(self._requests, False)
        self._log = (self.folder / LOG).open("ab", buffering=0)
        try:
            streams = [their_input, their_output, self._log.fileno()]
            workspace.runner.start(command, self.folder, streams)
        finally:
            os.close(their_input)
            os.close(their_output)

    def blame(self) -> AbstractContextManager[None]:
        """Add the command, the folder and the log to a failure."""
        return self._workspace.blame(self._command, self.folder)

    def keep_folder(self) -> None:
        """Leave the folder for the user to look into."""
        self._failed = True

    def ask(self, request: str) -> Reply:
        """Send a request and read the whole reply. Any failure but a refusal ends the program."""
        try:
            *rows, last = self._exchange(f"{request}\n".encode())
        except BaseException:
            self.keep_folder()
            self._end()
            raise
        if last.startswith("error"):
            raise Refusal(f"the program reports: {printable(last[5:]).strip()}")
        return Reply([separate(row).split() for row in rows], last.split()[1:])

    def close(self) -> None:
        """Ask the program to end, and see to it that it does."""
        if self.alive:
            try:
                with suppress(OSError, ProgramError):
                    os.write(self._requests, b"quit\n")
                    self._workspace.runner.wait(_PARTING_SECONDS)
            finally:
                self._end()
        if not self._failed:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _end(self) -> None:
        self.alive = False
        self._workspace.runner.stop()
        os.close(self._requests)
        os.close(self._replies)
        self._log.write(self._unread[:4096])
        self._log.close()

    def _exchange(self, request: bytes) -> list[str]:
        """Write and read at once: either pipe may fill while the program is busy with the other."""
        deadline = time.monotonic() + self._workspace.timeout
        unsent, size = memoryview(request), 0
        lines: list[str] = []
        with selectors.DefaultSelector() as selector:
            selector.register(self._requests, selectors.EVENT_WRITE)
            selector.register(self._replies, selectors.EVENT_READ)
            while unsent or not (lines and lines[-1].startswith(("ok", "error"))):
                if time.monotonic() > deadline:
                    cause = timed_out(self._workspace.timeout)
                    raise ProgramError(f"{cause}, and see that it flushes its output", False)
                for ready, _ in selector.select(min(deadline - time.monotonic(), 60.0)):
                    if ready.fd == self._replies:
                        fresh = self._receive()
                        lines += fresh
                        size += sum(map(len, fresh))
                    elif not (unsent := unsent[self._send(unsent) :]):
                        selector.unregister(self._requests)
                if size + len(self._unread) > _MAX_REPLY_BYTES:
                    raise ProgramError("the program's reply is over the limit of 1 GiB", False)
        if any(line.startswith(("ok", "error")) for line in lines[:-1]):
            raise ProgramError("the program answered one request twice", retryable=False)
        return lines

    def _send(self, data: memoryview) -> int:
        try:
            return os.write(self._requests, data)
        except BrokenPipeError:
            return len(data)  # The end of its output follows, and tells more.

    def _receive(self) -> list[str]:
        chunk = os.read(self._replies, 2**16)
        if not chunk:
            raise self._death()
        self._unread += chunk
        if b"\n" not in chunk:
            return []
        complete, _, self._unread = self._unread.rpartition(b"\n")
        lines = [line.strip() for line in decode_output(bytes(complete)).split("\n")]
        self._log.write("".join(f"{line}\n" for line in lines if line[:1] != "@").encode())
        return [line[1:].lstrip() for line in lines if line[:1] == "@"]

    def _death(self) -> ProgramError:
        started = time.monotonic()
        try:
            status = self._workspace.runner.wait(_PARTING_SECONDS)
        except ProgramError as error:
            if time.monotonic() - started < _PARTING_SECONDS:
                return error
            return ProgramError("the program closed its output without answering", False)
        return ProgramError(f"{describe_exit(status)} before it answered")
