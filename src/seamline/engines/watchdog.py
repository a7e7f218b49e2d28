"""A tiny process beside each participant, which ends it when the run has broken up.

It cannot be a thread: pyprecice holds the interpreter while it waits, and so may a solver. It
runs as a script, so it imports the standard library only.
"""

import fcntl
import json
import os
import select
import signal
import sys
import time
from pathlib import Path

NUDGE_SECONDS = 1.5
KILL_SECONDS = 6.0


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


def departed(session: Path) -> list[str]:
    """Who broke the run up: the members that are gone, less those that only followed."""
    gone = [path for path in sorted(session.glob("*.member")) if not is_locked(path)]
    gone += session.glob("*.interrupted")
    first = [path for path in gone if not path.with_suffix(".followed").exists()]
    return sorted({path.stem for path in first or gone})


class Watch:
    def __init__(self, name: str, signals: int, lifeline: int) -> None:
        self.name, self.signals, self.lifeline = name, signals, lifeline
        self.parent = os.getppid()
        self.session: Path | None = None
        self.connect_by = float("inf")
        self.pending = b""

    def run(self) -> None:
        while not (trouble := self._trouble()):
            pass
        cause, nudge = trouble
        for pause, number in (
            (NUDGE_SECONDS, nudge),
            (KILL_SECONDS - NUDGE_SECONDS, signal.SIGKILL),
        ):
            deadline = time.monotonic() + pause
            while (left := deadline - time.monotonic()) > 0:
                if select.select([0], [], [], left)[0]:
                    self._take_orders()
            if number == signal.SIGKILL:
                print(f"seamline: ending {self.name}, because {cause}", file=sys.stderr, flush=True)
            if number and os.getppid() == self.parent:
                os.kill(self.parent, number)

    def _trouble(self) -> tuple[str, int] | None:
        watched = [fd for fd in (0, self.signals, self.lifeline) if fd >= 0]
        ready = select.select(watched, [], [], 0.5)[0]
        if 0 in ready:
            self._take_orders()
        if self.signals in ready and {signal.SIGINT, signal.SIGTERM} & set(
            os.read(self.signals, 64)
        ):
            if self.session and self.session.exists():
                (self.session / f"{self.name}.interrupted").touch()
            return "it was interrupted", 0
        if self.lifeline in ready:
            return "the run that started it is gone", signal.SIGTERM
        if time.monotonic() > self.connect_by:
            return "it could not reach the others in time; check the network", signal.SIGUSR1
        if (
            self.session
            and (gone := departed(self.session))
            and not (self.session / "end").exists()
        ):
            return f"{', '.join(gone)} left the run", signal.SIGUSR1
        return None

    def _take_orders(self) -> None:
        if not (received := os.read(0, 65536)):
            sys.exit(0)
        *lines, self.pending = (self.pending + received).split(b"\n")
        for order in map(json.loads, lines):
            self.session = Path(order["session"]) if order["session"] else None
            self.connect_by = time.monotonic() + order["connect_within"]


if __name__ == "__main__":
    Watch(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])).run()
