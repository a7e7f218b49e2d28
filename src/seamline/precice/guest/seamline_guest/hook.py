"""The Participant that a solver gets from ``import precice`` under ``seamline precice-run``."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from .drop_in import DropIn
from .link import CoordinatorLink

COMMAND_VARIABLE = "SEAMLINE_COORDINATOR"
WITNESS_VARIABLE = "SEAMLINE_PYTHON_WITNESS"
"""Names a file to create if the solver turns out to be Python. Nothing is then accelerated."""


def install(precice: Any) -> None:
    plain = precice.PlainParticipant = precice.Participant
    if WITNESS_VARIABLE in os.environ:
        Path(os.environ[WITNESS_VARIABLE]).touch()
        return

    class Participant(DropIn):
        def __init__(
            self,
            solver_name: str,
            configuration_file_name: str,
            solver_process_index: int,
            solver_process_size: int,
            communicator: Any = None,
        ) -> None:
            ranks = int(solver_process_index), int(solver_process_size)
            order = {
                "route": "drop-in",
                "config": os.fsdecode(configuration_file_name),
                "participant": os.fsdecode(solver_name),
                "rank": ranks[0],
                "ranks": ranks[1],
                "certain": True,
            }
            link = CoordinatorLink(json.loads(os.environ[COMMAND_VARIABLE]), order)
            participant = plain(solver_name, link.plan["config"], *ranks, communicator)
            super().__init__(participant, link.plan, link.ask)

    precice.Participant = Participant
