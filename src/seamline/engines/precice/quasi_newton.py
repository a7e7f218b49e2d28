"""preCICE's own IQN-ILS, IQN-IMVJ and Aitken, run by the real library on any sweep.

preCICE accelerates only data that one participant sends or receives, and alters every other field
that travels with it. So the whole of T(x) passes between two small participants of their own.
"""

import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from seamline.acceleration import Accelerator, Spec
from seamline.acceleration.base import State
from seamline.arrays import Array
from seamline.engines.precice import library, relay
from seamline.engines.precice.relay import READER, WRITER
from seamline.engines.precice.relay_config import accelerator_config
from seamline.engines.scratch import ScratchFolder
from seamline.errors import MissingToolError, ParticipantError


def _data_name(field: str) -> str:
    """Only ASCII letters and digits of a user's name go into the XML."""
    return "".join(re.findall("[A-Za-z0-9]", field)).capitalize() or "Value"


class PreciceAccelerator(Accelerator):
    """``parallel`` selects preCICE's multi scheme; otherwise it is serial-implicit."""

    def __init__(self, spec: Spec, parallel: bool = False) -> None:
        library.require(spec.name)
        if spec.name == "precice-iqn-imvj" and not library.has_mpi():
            raise MissingToolError("precice-iqn-imvj needs a libprecice that was built with MPI.")
        self.spec, self.parallel = spec, parallel
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._folder: ScratchFolder | None = None
        self._control = 0.0
        self._in_step = False
        self._ended: list[list[Array]] = []
        """For each ended step: its start, every T(x), and so all it takes to replay it."""
        self._current: list[Array] = []

    @property
    def precice_config(self) -> str:
        data = list(dict.fromkeys(_data_name(field) for field in self.fields))
        return accelerator_config(self.spec, data, self.parallel)

    def start_step(self, x: Array, size: float = 1.0) -> Array:
        if self._in_step:  # preCICE cannot take a window back, so it starts over
            self.close()
            self._ended = []
        # The next window starts from the last T(x), not from the x that it came from.
        return self._ended[-1][-1] if self._ended else x

    def advance(self, x: Array, tx: Array) -> Array:
        return self._iterate(x, tx, converged=False)

    def end_step(self, x: Array, tx: Array) -> None:
        # preCICE's IQN cannot end a window before it has seen an iteration.
        if self._processes:
            self._iterate(x, tx, converged=True)

    def save_state(self) -> State:
        return {"steps": [np.array(step) for step in self._ended]}

    def load_state(self, state: State) -> None:
        for start, *images in state["steps"]:
            for number, image in enumerate(images, 1):
                self._iterate(start, image, converged=number == len(images))

    def close(self) -> None:
        for process in self._processes.values():
            process.kill()
            with suppress(BrokenPipeError):
                process.communicate()
        self._processes, self._in_step, self._control = {}, False, 0.0
        if self._folder:
            self._folder.cleanup()

    def _iterate(self, x: Array, tx: Array, converged: bool) -> Array:
        if not self._processes:
            self._launch(x)
        self._current = [*(self._current if self._in_step else [x.copy()]), tx.copy()]
        self._in_step = not converged
        if converged:
            self._ended.append(self._current)
        # The control value is accelerated too, so it is set against what preCICE made of it.
        self._send(tx, self._control if converged else 0.0 if abs(self._control) > 1 else 2.0)
        output = self._processes[READER].stdout
        assert output
        raw = output.read(8 * (x.size + 1))
        if len(raw) < 8 * (x.size + 1):
            raise self._failure()
        reply = np.frombuffer(raw)
        self._control = float(reply[-1])
        return reply[:-1].copy()

    def _launch(self, x: Array) -> None:
        sizes: dict[str, int] = {}
        for block, field in zip(self.blocks, self.fields, strict=True):
            sizes[_data_name(field)] = sizes.get(_data_name(field), 0) + x[block].size
        self._folder = ScratchFolder()
        folder = Path(self._folder.name)
        (folder / relay.CONFIG).write_text(self.precice_config, encoding="utf-8")
        fields = [f"{data}={size}" for data, size in sizes.items()]
        with (folder / "log").open("wb") as log:
            for name in (WRITER, READER):
                self._processes[name] = subprocess.Popen(
                    [sys.executable, "-m", relay.__name__, name, *fields],
                    cwd=folder,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    start_new_session=True,
                )
        self._send(x, 0.0)

    def _send(self, values: Array, control: float) -> None:
        for name, message in ((READER, [0.0]), (WRITER, np.append(values, control))):
            stream = self._processes[name].stdin
            assert stream
            try:
                stream.write(np.asarray(message).tobytes())
                stream.flush()
            except BrokenPipeError:
                raise self._failure() from None

    def _failure(self) -> ParticipantError:
        assert self._folder
        lines = (Path(self._folder.name) / "log").read_text(errors="replace").splitlines()
        errors = [line for line in lines if "Error" in line] or lines or ["it was killed"]
        return ParticipantError(f"{self.spec.name} stopped: {errors[0]}")
