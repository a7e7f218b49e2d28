"""A drop-in for ``precice.Participant`` that accelerates the data it sends."""

import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from seamline.acceleration import Updater
from seamline.engines.precice.library import require
from seamline.errors import InputError
from seamline.precice.coordinator import Coordinator, Overrides
from seamline.precice.guest.seamline_guest.drop_in import DropIn


def _pyprecice() -> Any:
    require("seamline.precice")
    return import_module("precice")


def get_version_information() -> Any:
    """As in pyprecice."""
    return _pyprecice().get_version_information()


class Participant(DropIn):
    """The second participant of a serial-implicit scheme, with seamline's accelerators.

    The configuration is a copy made by ``seamline precice-config``. ``accelerator`` and ``data``
    default to what that copy records. ``rel_tol`` and ``abs_tol`` replace its measures on the
    outgoing data. ``advance`` raises ConvergenceError rather than leave a window unconverged.
    """

    _refusal = InputError

    def __init__(
        self,
        solver_name: str,
        configuration_file_name: str | os.PathLike[str],
        solver_process_index: int,
        solver_process_size: int,
        communicator: Any = None,
        *,
        accelerator: str | Updater | None = None,
        data: str | Sequence[str] | None = None,
        rel_tol: float | None = None,
        abs_tol: float | None = None,
    ) -> None:
        if solver_process_size != 1:
            raise InputError(
                f"this class needs the whole interface on one rank, but {solver_name} has "
                f"{solver_process_size}. Keep 'import precice', and start the solver with "
                "'seamline precice-run', which joins the ranks."
            )
        path = Path(os.fsdecode(configuration_file_name))
        overrides = Overrides(accelerator, data, rel_tol, abs_tol)
        self._coordinator = coordinator = Coordinator(path, solver_name, False, overrides)
        precice = _pyprecice()
        plain = getattr(precice, "PlainParticipant", precice.Participant)  # under precice-run
        super().__init__(
            plain(solver_name, str(path), solver_process_index, solver_process_size, communicator),
            coordinator.plan,
            lambda request: coordinator.answer([request])[0],
        )

    @property
    def iterations(self) -> list[int]:
        """The number of iterations in each finished window."""
        windows = self._coordinator.windows
        return list(windows.iterations) if windows else []
