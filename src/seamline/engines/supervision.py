"""A participant's side of its watchdog."""

import json
import math
import os
import signal
import subprocess
import sys
from contextlib import suppress
from typing import Self

from seamline.engines import watchdog
from seamline.engines.session import Session


class Supervision:
    """While this is open, the process ends soon after a peer or its launcher does."""

    def __init__(self, name: str, lifeline: int = -1) -> None:
        self._session: Session | None = None
        signals, self._wakeup = os.pipe()
        os.set_blocking(self._wakeup, False)
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", watchdog.__file__, name, str(signals), str(lifeline)],
            stdin=subprocess.PIPE,
            bufsize=0,
            pass_fds=[fd for fd in (signals, lifeline) if fd >= 0],
            start_new_session=True,
        )
        os.close(signals)

    def __enter__(self) -> Self:
        # The watchdog learns of Ctrl-C this way even while Python is stuck in a library.
        signal.set_wakeup_fd(self._wakeup, warn_on_full_buffer=False)
        signal.signal(signal.SIGUSR1, self._on_nudge)
        return self

    def watch(self, session: Session | None, connect_within: float = math.inf) -> None:
        self._session = session
        order = {"session": session and str(session.folder), "connect_within": connect_within}
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps(order).encode() + b"\n")

    def __exit__(self, *exception: object) -> None:
        signal.set_wakeup_fd(-1)
        self._process.kill()
        self._process.communicate()
        os.close(self._wakeup)

    def _on_nudge(self, *details: object) -> None:
        if self._session and self._session.intact:
            raise self._session.broken()
