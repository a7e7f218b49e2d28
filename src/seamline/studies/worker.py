"""The program of a process that does a study's runs, one after another.

Requests and replies are lines of JSON on the standard streams. The end of the input means that the
study is over, or that its process is gone.
"""

import json
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any, BinaryIO

from seamline.coupling.loop.stepper import Record
from seamline.coupling.steps import Observer
from seamline.errors import InputError, MissingToolError
from seamline.studies.measuring import measure
from seamline.studies.plan import Job, Problem
from seamline.studies.reference import find_reference
from seamline.studies.runs import Store

GRACE_SECONDS = 4.0
_REPORT_SECONDS = 0.25


class _Dismissed(BaseException):
    """Not SystemExit, which inside a solver would be stored as that solver's failure."""


def _leave(number: int, frame: object) -> None:
    raise _Dismissed


class _Replies(Observer):
    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._reported = stream, 0.0

    def send(self, **reply: Any) -> None:
        try:
            self._stream.write(json.dumps(reply).encode() + b"\n")
        except BrokenPipeError:
            raise _Dismissed from None

    def on_record(self, record: Record) -> None:
        if time.monotonic() > self._reported + _REPORT_SECONDS:
            self._reported = time.monotonic()
            self.send(solves=record.solves)


def serve() -> None:
    # Solvers get streams of their own, so that they can neither eat a request nor garble a reply.
    incoming, replies = os.fdopen(os.dup(0), "rb"), _Replies(os.fdopen(os.dup(1), "wb", 0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGTERM, _leave)
    requests: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    while True:
        request = json.loads(requests.get())
        store = Store(Path(request["folder"]))
        with store.path(request["key"], "log").open("wb") as log:
            os.dup2(log.fileno(), 1)
            os.dup2(log.fileno(), 2)
        replies.send(begun=True)
        refusal = None
        try:
            _carry_out(request, store, replies)
        except (InputError, MissingToolError) as error:
            refusal = str(error)
        sys.stdout.flush()
        replies.send(done=True, refusal=refusal)


def _carry_out(request: dict[str, Any], store: Store, observer: Observer) -> None:
    case = Problem.model_validate(request["problem"]).load(request["case"])
    if request["job"]:
        store.save(
            request["key"], measure(Job.model_validate(request["job"]), case, store, observer)
        )
        return
    reference, solution = find_reference(case, observer)
    store.save_solution(request["key"], solution)
    store.save(request["key"], reference)


def _listen(incoming: BinaryIO, requests: "SimpleQueue[bytes]") -> None:
    for line in incoming:
        requests.put(line)
    # The signal unwinds the run, so that its solvers are closed.
    if sys.platform != "win32":
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
        time.sleep(GRACE_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    with suppress(_Dismissed):
        serve()
