"""Starts the participants, relays their reports, and leaves none behind."""

import math
import os
import selectors
import signal
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from seamline.engines.channel import Channel
from seamline.engines.cores import thread_limits
from seamline.engines.watchdog import PULSE_SECONDS, Silence, is_stopped, pulses

_FOLLOW_SECONDS = 6.5  # for the others to notice a loss and write what they have
_CLEAN_UP_SECONDS = 2.0
_START_SECONDS = 60.0  # a short timeout is meant for solves, not for loading Python


class Launch:
    """Each command gets, as its last argument, the descriptor of a channel to the launcher.

    A participant reports ``ready`` when it is built, ``joined`` when all have met, and ``left``
    with any failure at its end.
    """

    def __init__(self, logs: Mapping[str, Path], exchange: Path, timeout: float) -> None:
        self._logs, self._exchange, self._timeout = logs, exchange, timeout
        self.lost: dict[str, int] = {}
        """Exit status of those that ended without a word."""
        self.silent: list[str] = []
        """Those that stayed quiet for longer than the timeout."""
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._selector = selectors.DefaultSelector()
        self._stages: dict[str, str] = {}
        self._silence, self._listened_at = Silence(), time.monotonic()

    def __enter__(self) -> Self:
        return self

    def start(self, commands: Mapping[str, Sequence[str]], job: Any) -> None:
        environment = os.environ | thread_limits(len(commands))
        for name, command in commands.items():
            ours, theirs = socket.socketpair()
            self._selector.register(Channel(ours), selectors.EVENT_READ, name)
            with theirs, self._logs[name].open("ab") as log:
                self._processes[name] = subprocess.Popen(
                    [*command, str(theirs.fileno())],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    env=environment,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,  # Ctrl-C is the launcher's to pass on
                )
        for channel in self._channels():
            with suppress(ConnectionError):
                channel.send(job)

    def reports(self) -> Iterator[list[Any]]:
        """Yield every report, until all have left or the run is lost."""
        joined, deadline = False, math.inf
        while self._selector.get_map() and time.monotonic() < deadline and not self.silent:
            for key, _ in self._selector.select(0.2):
                channel, name = key.fileobj, key.data
                assert isinstance(channel, Channel)
                try:
                    kind, content = channel.receive()
                except ConnectionError:
                    self._selector.unregister(channel)
                    channel.close()
                    if self._stages.get(name) != "left":
                        self.lost[name] = self._processes[name].wait()
                        deadline = min(deadline, time.monotonic() + _FOLLOW_SECONDS * joined)
                    continue
                yield [kind, content]
                joined |= kind == "joined"
                if kind in ("ready", "joined", "left"):
                    self._stages[name] = kind
                if kind == "left" and content and (content.bad_input or not joined):
                    return
            if time.monotonic() > self._listened_at + PULSE_SECONDS and not self.lost:
                yield from self._listen()

    def _listen(self) -> Iterator[list[Any]]:
        self._listened_at = now = time.monotonic()
        running = {name: p.pid for name, p in self._processes.items() if p.poll() is None}
        stopped = {name for name, pid in running.items() if is_stopped(pid)}
        building = running.keys() - self._stages.keys() - stopped
        heard = dict.fromkeys(running, now)
        for session in self._exchange.glob("run-*"):
            heard |= {} if (session / "end").exists() else pulses(session)
        self._silence.observe(heard | dict.fromkeys(stopped | building, 0.0))
        if notice := self._silence.notice():
            yield ["note", notice]
        self.silent = self._silence.overdue(max(self._timeout, _START_SECONDS)) or [
            name for name in self._silence.overdue(self._timeout) if name not in building
        ]

    def __exit__(self, *exception: object) -> None:
        running = [process for process in self._processes.values() if process.poll() is None]
        try:
            for process in running if self._selector.get_map() else []:
                process.terminate()
                process.send_signal(signal.SIGCONT)
            deadline = time.monotonic() + _CLEAN_UP_SECONDS
            for process in running:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(max(deadline - time.monotonic(), 0))
        finally:
            for process in running:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)
                    process.wait()
            for channel in self._channels():
                channel.close()
            self._selector.close()

    def _channels(self) -> list[Channel]:
        registered = (key.fileobj for key in self._selector.get_map().values())
        return [channel for channel in registered if isinstance(channel, Channel)]
