"""What preCICE's Python actions call in the second participant.

An action is called once for each time sample of one field, the window's start included. The
actions on the exchanged fields only take note. The last, on the control field, asks the
coordinator and writes its answer into preCICE's own arrays, which are still in place.
"""

from __future__ import annotations

import ctypes
import os
import sys
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from .link import CoordinatorLink, CouplingError

if TYPE_CHECKING:
    from collections.abc import Callable

# An action is not told its rank, but the launchers of Open MPI, MPICH, MVAPICH and Slurm tell.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)


class Actions:
    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings
        self._samples: list[list[tuple[float, Any]]] = [
            [] for _ in range(settings["outgoing"] + settings["incoming"])
        ]
        self._link: CoordinatorLink | None = None
        self._window_start: float | None = None
        self._signal = 0.0

    def action(self, number: int) -> Callable[[float, Any, Any], None]:
        """The outgoing fields come first, then the incoming ones, then the control field."""
        if number == len(self._samples):
            return self._control
        # preCICE moves incoming samples before they are needed here.
        keep = np.asarray if number < self._settings["outgoing"] else np.array
        return lambda time, values, _: self._samples[number].append((time, keep(values)))

    def _control(self, time: float, _: Any, control: Any) -> None:
        if self._samples[0]:
            try:
                if self._link:
                    self._iterate(self._link)
                else:
                    self._link = self._connect()
            except Exception as error:
                _end_solver(error)
            for samples in self._samples:
                samples.clear()
        control[:] = self._signal

    def _connect(self) -> CoordinatorLink:
        if "cyprecice" in sys.modules:
            raise CouplingError(
                "this solver is written in Python, whose interpreter preCICE's actions would shut "
                "down. Make the copy without --action, and start it with 'seamline precice-run'."
            )
        found = [names for names in _LAUNCHERS if all(name in os.environ for name in names)]
        rank, ranks = (int(os.environ[name]) for name in found[0]) if found else (0, 1)
        stated = os.environ.get("SEAMLINE_RANKS", "")
        if stated and not (stated.isdigit() and int(stated)):
            raise CouplingError(f"SEAMLINE_RANKS is '{stated}'. Give a whole number above 0.")
        ranks = int(stated or ranks)
        order = {"route": "action", "rank": rank, "ranks": ranks, "certain": bool(stated)}
        return CoordinatorLink(self._settings["command"], {**self._settings["order"], **order})

    def _iterate(self, link: CoordinatorLink) -> None:
        count = self._settings["outgoing"]
        outgoing, incoming = self._samples[:count], self._samples[count:]
        start = outgoing[0][0][0]
        if self._window_start is None:
            link.ask({"call": "start", "arrays": [[field[0][1]] for field in self._samples]})
        elif start != self._window_start:
            link.ask({"call": "moved_on"})
        self._window_start = start
        written = [[values for _, values in field[1:]] for field in outgoing]
        reply = link.ask(
            {
                "call": "iterate",
                "times": [time - start for time, _ in outgoing[0][1:]],
                "arrays": written + [[field[-1][1]] for field in incoming],
            }
        )
        for number, field in enumerate(written):
            for substep, values in enumerate(field):
                values[:] = reply["arrays"][number][substep]
        self._signal = reply["signal"]


def _end_solver(error: Exception) -> NoReturn:
    """preCICE would garble the message, and a solver that catches its error might exit with 0."""
    cause = error if isinstance(error, CouplingError) else repr(error)
    ctypes.CDLL(None).fflush(None)
    print(f"seamline: {cause}", file=sys.stderr, flush=True)
    os._exit(1)
