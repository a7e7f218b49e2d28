"""Loading matplotlib takes as long as a small solve, so a spare core does it meanwhile."""

import json
import os
import subprocess
import sys
from pathlib import Path

from seamline.coupling.loop.result import Result
from seamline.engines.cores import ONE_THREAD, usable_cores
from seamline.running.output import plot


class Plotter:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def prepare(self) -> None:
        if not self._process and "matplotlib" not in sys.modules and usable_cores() > 1:
            self._process = subprocess.Popen(
                [sys.executable, "-P", plot.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | ONE_THREAD,
            )

    def draw(self, path: Path, result: Result) -> None:
        rows = [(record.iteration, record.residual) for record in result.history]
        order = str(path), f"{result.case}, {result.accelerator}: {result.status}", rows
        if self._process:
            self._process.communicate(json.dumps(order).encode())
        if not self._process or self._process.returncode:
            plot.draw(*order)

    def close(self) -> None:
        if self._process and self._process.returncode is None:
            self._process.kill()
            self._process.communicate()
