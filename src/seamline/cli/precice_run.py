"""The command that starts a Python solver with the drop-in in place of ``precice``."""

import os
import signal
from typing import Annotated

import typer

from seamline.errors import InputError


def precice_run(
    command: Annotated[
        list[str],
        typer.Argument(metavar="-- COMMAND...", help="What starts the solver, as in ./run.sh."),
    ],
) -> None:
    """Start an unchanged Python solver of a preCICE case with seamline's accelerators."""
    from seamline.precice.launch import drop_in_variables

    for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores them, and that is inherited
        signal.signal(number, signal.SIG_DFL)
    try:
        os.execvpe(command[0], command, os.environ | drop_in_variables())
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot start '{command[0]}': {getattr(error, 'strerror', error)}. Give the program "
            "and its arguments as separate words, as in: seamline precice-run -- python solver.py"
        ) from None
