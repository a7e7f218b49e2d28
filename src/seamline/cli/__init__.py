"""The command line. Commands import what they need when they run, so that all start quickly."""

import atexit
import gc
import signal
import sys
from typing import Annotated

import typer

from seamline import __version__
from seamline.cli.inspecting import check, doctor, init
from seamline.cli.joining import join
from seamline.cli.memory import reuse_freed_memory
from seamline.cli.precice_compare import precice_compare
from seamline.cli.precice_config import precice_config
from seamline.cli.precice_run import precice_run
from seamline.cli.solving import participant, run
from seamline.cli.studying import compare, reproduce, rerun
from seamline.errors import InputError, MissingToolError, SeamlineError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    run,
    participant,
    join,
    compare,
    reproduce,
    rerun,
    init,
    check,
    doctor,
    precice_config,
):
    app.command()(command)
app.command(context_settings={"allow_interspersed_args": False})(precice_run)
app.command()(precice_compare)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"seamline {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Couple independent solvers across the seams of a domain.

    Exit status: 0 converged, 1 not converged or a solver failed, 2 bad input or a missing tool.
    """


def main() -> None:
    reuse_freed_memory()
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # garbage is not worth looking for on the way out
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    try:
        app(prog_name="seamline")
    except SeamlineError as error:
        print(f"seamline: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | MissingToolError) else 1)
    except OSError as error:
        print(
            f"seamline: {error.filename or 'system error'}: {error.strerror or error}",
            file=sys.stderr,
        )
        sys.exit(2)
    except _Interrupted as interruption:
        print("seamline: interrupted", file=sys.stderr)
        sys.exit(128 + interruption.args[0])


class _Interrupted(BaseException):
    """Unwinds like Ctrl-C, past typer, and remembers the signal."""


def _interrupt(number: int, frame: object) -> None:
    raise _Interrupted(number)
