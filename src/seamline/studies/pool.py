"""Runs side by side, each in a process that may crash without harming the others."""

import json
import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias

from seamline.engines.cores import ONE_THREAD
from seamline.errors import InputError
from seamline.studies.plan import Job, Problem
from seamline.studies.runs import CRASHED, TIMED_OUT, Store, reference_key

_PATIENCE_SECONDS = 6.0
_POLL_SECONDS = 0.25

_Inbox: TypeAlias = "SimpleQueue[tuple[_Worker, dict[str, Any] | None]]"


@dataclass(frozen=True)
class Task:
    """A job, or without one the search for the case's reference solution."""

    case: str
    problem: Problem
    job: Job | None = None

    @property
    def key(self) -> str:
        return self.job.key if self.job else reference_key(self.case)

    @property
    def label(self) -> str:
        return self.job.label if self.job else f"{self.case} reference"

    @property
    def leaves_state(self) -> bool:
        """A user's class may keep something in its module, which the next run must not see."""
        return any(":" in table["solver"] for table in self.problem.tables["subdomain"].values())


@dataclass(frozen=True)
class WorkerFailure:
    """Why a task left no result."""

    status: str
    message: str


class _Worker:
    def __init__(self, inbox: _Inbox) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "seamline.studies.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
            start_new_session=True,  # Ctrl-C goes to the study alone, which ends its workers
        )
        self.solves, self.started = 0, math.inf
        threading.Thread(target=self._forward, args=(inbox,), daemon=True).start()

    def begin(self, task: Task, store: Store) -> None:
        self.solves, self.started = 0, math.inf  # Python's start is not the run's time
        order = {
            "folder": str(store.study_folder),
            "key": task.key,
            "case": task.case,
            "problem": task.problem.model_dump(),
            "job": task.job and task.job.model_dump(),
        }
        assert self.process.stdin
        with suppress(BrokenPipeError):  # its death is reported by the end of its output
            self.process.stdin.write(json.dumps(order).encode() + b"\n")
            self.process.stdin.flush()

    def dismiss(self) -> None:
        assert self.process.stdin
        with suppress(BrokenPipeError):
            self.process.stdin.close()

    def wait(self, seconds: float = _PATIENCE_SECONDS) -> int:
        try:
            return self.process.wait(max(seconds, 0))
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()

    def _forward(self, inbox: _Inbox) -> None:
        assert self.process.stdout
        with self.process.stdout as lines, suppress(ValueError):
            for line in lines:
                inbox.put((self, json.loads(line)))
        inbox.put((self, None))


class Pool:
    def __init__(self, store: Store, size: int, timeout: float | None = None) -> None:
        self._store, self._size, self._timeout = store, size, timeout
        self._inbox: _Inbox = SimpleQueue()
        self._workers: list[_Worker] = []
        self._busy: dict[_Worker, Task] = {}

    def work(
        self, tasks: Iterable[Task], on_activity: Callable[[str], None]
    ) -> Iterator[tuple[Task, WorkerFailure | None]]:
        """Yield each task as it ends. A fault of the case itself raises InputError."""
        waiting = deque(tasks)
        while waiting or self._busy:
            while waiting and len(self._busy) < self._size:
                self._start(waiting.popleft())
            on_activity(
                "; ".join(f"{task.label}: {w.solves} solves" for w, task in self._busy.items())
            )
            with suppress(Empty):
                yield from self._take(*self._inbox.get(timeout=_POLL_SECONDS))
            for worker in list(self._busy):
                if self._timeout and time.monotonic() > worker.started + self._timeout:
                    self._retire(worker)
                    message = f"stopped after {self._timeout:g} s"
                    yield self._busy.pop(worker), WorkerFailure(TIMED_OUT, message)

    def close(self) -> None:
        for worker in self._workers:
            worker.dismiss()
        deadline = time.monotonic() + _PATIENCE_SECONDS
        for worker in self._workers:
            worker.wait(deadline - time.monotonic())

    def _start(self, task: Task) -> None:
        self._store.path(task.key, "log").parent.mkdir(exist_ok=True)
        worker = next((idle for idle in self._workers if idle not in self._busy), None)
        if worker is None:
            self._workers.append(worker := _Worker(self._inbox))
        self._busy[worker] = task
        worker.begin(task, self._store)

    def _take(
        self, worker: _Worker, reply: dict[str, Any] | None
    ) -> Iterator[tuple[Task, WorkerFailure | None]]:
        if worker not in self._workers:
            return
        if reply is None:
            code = self._retire(worker)
            if task := self._busy.pop(worker, None):
                yield task, WorkerFailure(CRASHED, self._last_words(task, code))
        elif "begun" in reply:
            worker.started = time.monotonic()
        elif "solves" in reply:
            worker.solves = reply["solves"]
        else:
            task = self._busy.pop(worker)
            if reply["refusal"]:
                raise InputError(reply["refusal"])
            if task.leaves_state:
                self._retire(worker)
            with suppress(OSError):
                if not (log := self._store.path(task.key, "log")).stat().st_size:
                    log.unlink()
            yield task, None

    def _retire(self, worker: _Worker) -> int:
        worker.dismiss()
        code = worker.wait()
        self._workers.remove(worker)
        return code

    def _last_words(self, task: Task, code: int) -> str:
        cause = f"{signal.strsignal(-code)} (signal {-code})" if code < 0 else f"exit status {code}"
        log, tail = self._store.path(task.key, "log"), ""
        with suppress(OSError), log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - 500))
            tail = file.read().decode(errors="replace").strip().rpartition("\n")[2]
        ended = f"its process ended: {cause}"
        return f"{ended}. The last line of {log} is: {tail}" if tail else ended
