"""A tiny process beside each participant. It names those who keep it waiting, and ends it when
the run has broken up.

It cannot be a thread: pyprecice holds the interpreter while it waits, and so may a solver. It
runs as a script, so it imports the standard library only.
"""

import fcntl
import json
import math
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

NUDGE_SECONDS = 1.5
KILL_SECONDS = 6.0
PULSE_SECONDS = 0.5
WAITING, WORKING = b"w", b"."
_FIRST_NOTICE_SECONDS = 5.0
_LONGEST_UNNOTICED_SECONDS = 600.0
_SHORTEST_TIMEOUT_SECONDS = 4 * PULSE_SECONDS


def is_locked(path: Path) -> bool:
    """Whether the process that locked this file is alive."""
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False


def is_stopped(pid: int) -> bool:
    with suppress(OSError, IndexError):
        if sys.platform == "linux":
            return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[0] in b"Tt"
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True).stdout
        return b"T" in state
    return False


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(names[:8]) + more


def timed_out(names: Sequence[str]) -> str:
    return f"{listed(names)} gave no answer within --timeout: it is stopped, hangs, or needs longer"


def break_up(session: Path) -> str | None:
    """Who broke the run up: a silent member, or those that are gone and did not only follow."""
    if silent := sorted(path.stem for path in session.glob("*.silent")):
        return timed_out(silent)
    gone = [path for path in sorted(session.glob("*.member")) if not is_locked(path)]
    gone += session.glob("*.interrupted")
    first = [path for path in gone if not path.with_suffix(".followed").exists()]
    names = sorted({path.stem for path in first or gone})
    return f"{listed(names)} left the run: it was killed or stopped" if names else None


def pulses(session: Path) -> dict[str, float]:
    """A member's watchdog touches its card, unless it is stopped or stays in one piece of work."""
    found = {}
    for path in session.glob("*.member"):
        with suppress(OSError):
            if is_locked(path):  # opening it also refreshes a network file system's view
                found[path.stem] = path.stat().st_mtime
    return found


class Silence:
    """Times how long each participant's pulse has stood still, on this process's own clock."""

    def __init__(self) -> None:
        self._pulses: Mapping[str, float] = {}
        self._seconds: dict[str, float] = {}
        self._notice_after: dict[str, float] = {}
        self._observed = time.monotonic()

    def observe(self, pulses: Mapping[str, float]) -> None:
        now = time.monotonic()
        passed = min(now - self._observed, 4 * PULSE_SECONDS)  # else we were suspended ourselves
        still = [name for name, pulse in pulses.items() if self._pulses.get(name) == pulse]
        self._seconds = {name: self._seconds.get(name, 0.0) + passed for name in still}
        self._pulses, self._observed = pulses, now

    def notice(self) -> str | None:
        """Whom to name now. Each is named after twice as long as before."""
        due = {
            name: seconds
            for name, seconds in self._seconds.items()
            if seconds >= self._notice_after.get(name, _FIRST_NOTICE_SECONDS)
        }
        for name, seconds in due.items():
            self._notice_after[name] = seconds + min(seconds, _LONGEST_UNNOTICED_SECONDS)
        if not due:
            return None
        return (
            f"waiting for {listed(sorted(due))}, quiet for {min(due.values()):.0f} s "
            "(busy, stopped or hung; --timeout sets a limit)"
        )

    def overdue(self, timeout: float) -> list[str]:
        limit = max(timeout, _SHORTEST_TIMEOUT_SECONDS)
        return sorted(name for name, seconds in self._seconds.items() if seconds > limit)


class Watch:
    def __init__(self, name: str, signals: int, activity: int, lifeline: int) -> None:
        self.name, self.signals, self.activity, self.lifeline = name, signals, activity, lifeline
        self.parent = os.getppid()
        self.session: Path | None = None
        self.connect_by = self.timeout = math.inf
        self.pending = b""
        self.waits = False
        self.silence = Silence()

    def run(self) -> None:
        while not (trouble := self._trouble()):
            pass
        cause, nudge = trouble
        # A silent one goes first, which frees those that are stuck in a library's wait for it.
        nudge_at, kill_at = (
            (0, KILL_SECONDS / 2) if self._is_silent() else (NUDGE_SECONDS, KILL_SECONDS)
        )
        self._pause(nudge_at)
        self._signal(nudge)
        self._signal(signal.SIGCONT)
        self._pause(kill_at - nudge_at)
        self._say(f"seamline: ending {self.name}, because {cause}")
        self._signal(signal.SIGKILL)

    def _trouble(self) -> tuple[str, int] | None:
        watched = [fd for fd in (0, self.signals, self.lifeline) if fd >= 0]
        ready = select.select(watched, [], [], PULSE_SECONDS)[0]
        if 0 in ready:
            self._take_orders()
        if self.signals in ready and {signal.SIGINT, signal.SIGTERM} & set(
            os.read(self.signals, 64)
        ):
            self._mark(f"{self.name}.interrupted")
            return "it was interrupted", 0
        if self.lifeline in ready:
            return "the run that started it is gone", signal.SIGTERM
        if time.monotonic() > self.connect_by:
            return "it could not reach the others in time; check the network", signal.SIGUSR1
        if self.session:
            self._listen(self.session)
            cause = break_up(self.session)
            if cause and (self._is_silent() or not (self.session / "end").exists()):
                return cause, signal.SIGUSR1
        return None

    def _listen(self, session: Path) -> None:
        changes = b""
        with suppress(BlockingIOError):
            changes = os.read(self.activity, 2**16)
        self.waits = changes.endswith(WAITING) if changes else self.waits
        if is_stopped(self.parent):
            self.silence.observe({})
            return
        if changes or self.waits:
            with suppress(OSError):
                os.utime(session / f"{self.name}.member")
        self.silence.observe({n: pulse for n, pulse in pulses(session).items() if n != self.name})
        if self.waits:
            if notice := self.silence.notice():
                self._say(notice)
            for name in self.silence.overdue(self.timeout):
                self._mark(f"{name}.silent")

    def _is_silent(self) -> bool:
        return self.session is not None and (self.session / f"{self.name}.silent").exists()

    def _mark(self, name: str) -> None:
        if self.session:
            with suppress(OSError):
                (self.session / name).touch()

    def _say(self, text: str) -> None:
        with suppress(OSError):
            os.write(2, f"{text}\n".encode())

    def _signal(self, number: int) -> None:
        if number and os.getppid() == self.parent:
            os.kill(self.parent, number)

    def _pause(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            if select.select([0], [], [], left)[0]:
                self._take_orders()

    def _take_orders(self) -> None:
        if not (received := os.read(0, 65536)):
            sys.exit(0)
        *lines, self.pending = (self.pending + received).split(b"\n")
        for order in map(json.loads, lines):
            self.session, self.timeout = Path(order["session"]), order["timeout"]
            self.connect_by = time.monotonic() + order["connect_within"]


if __name__ == "__main__":
    Watch(sys.argv[1], *map(int, sys.argv[2:])).run()
