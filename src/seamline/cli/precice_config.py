"""The command that prepares an existing preCICE case for seamline's accelerators."""

from pathlib import Path
from typing import Annotated

import typer


def precice_config(
    source: Annotated[Path, typer.Argument(metavar="XML", help="The case's precice-config.xml.")],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="The copy; NAME-seamline.xml by default."),
    ] = None,
    accelerator: Annotated[
        str,
        typer.Option(
            "--accelerator",
            metavar="SPEC",
            help="auto, relaxation, aitken, anderson or anderson-adaptive, with any options.",
        ),
    ] = "auto",
    data: Annotated[
        list[str] | None,
        typer.Option("--data", metavar="NAME", help="Accelerate only this data; may be repeated."),
    ] = None,
    early_prediction: Annotated[
        bool,
        typer.Option(
            "--early-prediction",
            help="Save an iteration a window. Only for a partner that reads at the window's end.",
        ),
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an older copy.")] = False,
    action: Annotated[
        bool, typer.Option("--action", help="For a second participant that is not Python.")
    ] = False,
    serial: Annotated[
        bool, typer.Option("--serial", help="Turn a parallel-implicit scheme into a serial one.")
    ] = False,
) -> None:
    """Copy a preCICE configuration so that its solvers use seamline's accelerators."""
    from seamline.precice.action import action_folder, require_python_actions
    from seamline.precice.document import children, read_document, root_of
    from seamline.precice.rewrite import rewrite_config
    from seamline.precice.scheme import PARALLEL, Scheme

    copy = rewrite_config(
        source,
        out,
        accelerator=accelerator,
        data=data or (),
        early_prediction=early_prediction,
        overwrite=overwrite,
        action=action,
        serial=serial,
    )
    scheme = Scheme(root_of(read_document(copy)))
    print(f"Wrote {copy}. Give it to every participant.")
    if children(root_of(read_document(source)), PARALLEL):
        print(
            f"The scheme was parallel-implicit and is now serial-implicit: {scheme.second} "
            f"waits for {scheme.first} in each iteration."
        )
    if action:
        print(f"Start the solvers as usual. preCICE loads its actions from {action_folder(copy)}.")
        if not require_python_actions():
            print("No libprecice was found here. The solvers' must be built with Python actions.")
    else:
        print(f"Start {scheme.second} with: seamline precice-run -- COMMAND")
        print(
            f"In {scheme.second}'s solver you can instead write: import seamline.precice as precice"
        )
        print(f"If {scheme.second} is not written in Python, make the copy with --action.")
    if early_prediction:
        print(
            f"{scheme.first} must read its data at the end of the window only. At the start, after "
            "advance, and in preCICE's exports and watch points, the values are predictions."
        )
