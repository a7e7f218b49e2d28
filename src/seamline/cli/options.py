"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

CaseArgument = Annotated[
    str,
    typer.Argument(metavar="CASE", help="A TOML file, a folder with case.toml, or a shipped case."),
]
AcceleratorOption = Annotated[
    str | None,
    typer.Option(
        "--accelerator",
        metavar="SPEC",
        help="auto, relaxation, aitken, anderson, anderson-adaptive, newton, precice-iqn-ils, "
        "precice-iqn-imvj or precice-aitken, with options as in aitken:rho=0.5,n0=2.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a setting, as in coupling.rel_tol=1e-10."
    ),
]
OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Output folder; results/<case> by default."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")]
VerifyOption = Annotated[
    bool, typer.Option("--verify", help="Compare with the solution of the undivided problem.")
]
StrictOption = Annotated[bool, typer.Option("--strict", help="Exit with 1 if there is a warning.")]
ResumeOption = Annotated[
    bool, typer.Option("--resume", help="Go on from the checkpoint in the output folder.")
]
TimeoutOption = Annotated[
    float | None,
    typer.Option(
        "--timeout",
        metavar="SECONDS",
        help="End the run if a participant stays quiet for this long, as in one solve.",
    ),
]
