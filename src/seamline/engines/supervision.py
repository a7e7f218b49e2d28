"""A participant's side of its watchdog."""

import json
import math
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

from seamline.engines import watchdog
from seamline.engines.session import Session


class Supervision:
    """While this is open, the process ends soon after a peer or its launcher does.

    So it does when a peer that it waits for has been quiet for ``timeout`` seconds.
    """

    def __init__(self, name: str, lifeline: int = -1, timeout: float = math.inf) -> None:
        self._session: Session | None = None
        self._timeout = timeout
        (signals, self._wakeup), (activity, self._activity) = os.pipe(), os.pipe()
        for end in (self._wakeup, activity, self._activity):
            os.set_blocking(end, False)
        handed = signals, activity, lifeline
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", watchdog.__file__, name, *map(str, handed)],
            stdin=subprocess.PIPE,
            bufsize=0,
            pass_fds=[fd for fd in handed if fd >= 0],
            start_new_session=True,
        )
        os.close(signals)
        os.close(activity)

    def __enter__(self) -> Self:
        # The watchdog learns of Ctrl-C this way even while Python is stuck in a library.
        signal.set_wakeup_fd(self._wakeup, warn_on_full_buffer=False)
        signal.signal(signal.SIGUSR1, self._on_nudge)
        return self

    def watch(self, session: Session, connect_within: float = math.inf) -> None:
        self._session = session
        order = {
            "session": str(session.folder),
            "connect_within": connect_within,
            "timeout": self._timeout,
        }
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps(order).encode() + b"\n")

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Within this block, it is the others who take the time."""
        self._tell(watchdog.WAITING)
        try:
            yield
        finally:
            self._tell(watchdog.WORKING)

    def __exit__(self, *exception: object) -> None:
        signal.set_wakeup_fd(-1)
        self._process.kill()
        self._process.communicate()
        os.close(self._wakeup)
        os.close(self._activity)

    def _tell(self, activity: bytes) -> None:
        with suppress(OSError):
            os.write(self._activity, activity)

    def _on_nudge(self, *details: object) -> None:
        if self._session and self._session.intact:
            raise self._session.broken()
