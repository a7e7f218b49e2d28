"""The subdomains of one process, which work at the same time where they can."""

import threading
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from seamline.coupling.messaging.server import Request, Server
from seamline.engines.cores import blas_shared_among, usable_cores

THREADS = "threads"
"""The ability of a subdomain that is safe on a thread, and leaves the interpreter free."""

_Result = TypeVar("_Result")


class Host:
    def __init__(self, servers: Mapping[str, Server], cores: int | None = None) -> None:
        self.servers, self._cores = servers, cores or usable_cores()
        self._threaded = {n for n, s in servers.items() if THREADS in s.description.abilities}

    def handle(self, requests: Mapping[str, Request]) -> dict[str, Any]:
        """The others go first and alone, since their code may change the whole process."""
        alone = (name for name in requests if name not in self._threaded)
        replies = {name: self.servers[name].handle(requests[name]) for name in alone}
        if len(replies) < len(requests):
            rest = (name for name in requests if name not in replies)
            jobs = {name: partial(self.servers[name].handle, requests[name]) for name in rest}
            replies |= on_threads(jobs, self._cores)
        return {name: replies[name] for name in requests}


def on_threads(jobs: Mapping[str, Callable[[], _Result]], cores: int) -> dict[str, _Result]:
    """Run jobs, one for each core at a time. Of their errors, the first in order is raised."""
    count = min(cores, len(jobs))
    if count < 2:
        return {name: job() for name, job in jobs.items()}
    waiting, results = deque(jobs), {}
    errors: dict[str, BaseException] = {}

    def work() -> None:
        while not errors:
            try:
                name = waiting.popleft()
            except IndexError:
                return
            try:
                results[name] = jobs[name]()
            except BaseException as error:
                errors[name] = error

    # Unlike a pool's threads, these do not make Ctrl-C wait for the end of a solve.
    threads = [threading.Thread(target=work, daemon=True) for _ in range(count)]
    with blas_shared_among(count):
        try:
            for thread in threads:
                thread.start()
            for thread in threads:
                thread.join()
        finally:
            waiting.clear()
    for name in filter(errors.__contains__, jobs):
        raise errors[name]
    return {name: results[name] for name in jobs}
