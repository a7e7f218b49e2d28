"""A tiny process that writes a run's summary if the run dies without a word.

It runs as a script, and loads seamline only when that has happened.
"""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any


@contextmanager
def witnessed(folder: Path, labels: Mapping[str, str]) -> Iterator[None]:
    """``labels`` are the case, the engine and the accelerator of the summary."""
    process = subprocess.Popen(
        [sys.executable, "-P", __file__, str(folder), json.dumps(labels), str(os.getpid())],
        stdin=subprocess.PIPE,
        start_new_session=True,
    )
    try:
        yield
    finally:
        process.kill()
        process.communicate()


def _exit_code(pid: str) -> int | None:
    """Linux tells it until the process is reaped."""
    with suppress(OSError, ValueError, IndexError):
        status = Path("/proc", pid, "stat").read_bytes().rpartition(b")")[2].split()[49]
        return os.waitstatus_to_exitcode(int(status))
    return None


def _testify(path: Path, labels: Mapping[str, Any], code: int | None) -> None:
    from seamline.coupling.loop.criteria import Status
    from seamline.coupling.loop.result import Result
    from seamline.errors import SeamlineError
    from seamline.running.output.claims import written_alone
    from seamline.running.output.endings import salvaged, write_summary
    from seamline.running.output.folder import SUMMARY, OutputFolder

    ending = "crashed or was killed"
    if code is not None:
        ending = f"died of {signal.Signals(-code).name}" if code < 0 else f"exited with {code}"
    with suppress(SeamlineError), written_alone(path, patience=0):
        if not (path / SUMMARY).exists():  # else the launcher, or a later run, knows better
            result = Result(Status.SOLVER_FAILED, f"the run's process {ending}", **labels)
            result = salvaged(path, result)
            with suppress(OSError):
                print(f"seamline: {result.status}: {result.message}", file=sys.stderr, flush=True)
            write_summary(OutputFolder(path), result)


if __name__ == "__main__":
    sys.stdin.buffer.read()
    exit_code = _exit_code(sys.argv[3])
    if exit_code == -signal.SIGKILL:  # whoever sent it wants the run's pipes closed now
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    sys.path.append(str(Path(__file__).parents[3]))
    if Path(sys.argv[1]).is_dir():
        _testify(Path(sys.argv[1]), json.loads(sys.argv[2]), exit_code)
