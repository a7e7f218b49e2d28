"""The command that runs an existing preCICE case with its own acceleration and with ours."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from seamline.cli import options


def precice_compare(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder with precice-config.xml.")
    ],
    participants: Annotated[
        list[str] | None,
        typer.Option(
            "--participant",
            metavar="NAME=FOLDER",
            help="The folder in DIR whose run.sh starts this participant; once for each.",
        ),
    ] = None,
    accelerators: Annotated[
        list[str] | None,
        typer.Option(
            "--accelerator",
            metavar="SPEC",
            help="In place of auto; may be repeated. precice-iqn-ils has preCICE's defaults.",
        ),
    ] = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop any run that takes longer.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="DIR", help="Output folder; results/<case>/precice-compare by default."
        ),
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Run copies of a preCICE case with its own acceleration and with seamline's."""
    from seamline.report.terminal import print_report
    from seamline.studies.precice_case.comparison import compare_case
    from seamline.studies.recognition import REPORT

    def say(text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    out = out or Path("results", folder.resolve().name, "precice-compare")
    report, summary = compare_case(
        folder, participants or (), accelerators or (), out, timeout, say
    )
    if as_json:
        print(json.dumps(summary))
    else:
        print_report(report)
        print(f"report in {out / REPORT}")
    raise typer.Exit(0 if report.succeeded else 1)
