"""The commands that make many runs: compare, reproduce and rerun."""

import json
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Annotated

import typer

from seamline.cli import options
from seamline.cli.solving import RESULTS

if TYPE_CHECKING:
    from seamline.studies.execution import Finished
    from seamline.studies.study import Setup

MAX_JOBS = 256
_QUIET_SECONDS = 30.0

JobsOption = Annotated[
    int | None,
    typer.Option(
        "--jobs", metavar="N", min=1, max=MAX_JOBS, help="Runs at a time; one a core by default."
    ),
]


def _out(default: str) -> object:
    return typer.Option("--out", metavar="DIR", help=f"Output folder; {default} by default.")


def compare(
    case: options.CaseArgument,
    accelerators: Annotated[
        list[str] | None,
        typer.Option(
            "--accelerator",
            metavar="SPEC",
            help="In place of the usual set; may be repeated. Options take lists and ranges, "
            "as in anderson:rho=0.1..0.5:0.2,memory=2,20.",
        ),
    ] = None,
    settings: options.SetOption = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop any run that takes longer.")
    ] = None,
    jobs: JobsOption = None,
    out: Annotated[Path | None, _out("results/<case>/compare")] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Rank accelerators on a case, preCICE's IQN among them."""
    from seamline.case.reading import parse_override
    from seamline.studies.comparison.setting import comparison_plan
    from seamline.studies.execution import run_study

    overrides = dict(map(parse_override, settings or []))
    plan = comparison_plan(case, accelerators or (), overrides, timeout)
    folder = out or RESULTS / plan.jobs[0].case / "compare"
    _watch(lambda setup: run_study(plan, setup), folder, jobs, as_json)


def reproduce(
    part: Annotated[
        str | None,
        typer.Argument(metavar="[PART]", help="laplace-1d, stretch-2d or multi-domain; else all."),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Use coarser meshes in 2D.")] = False,
    jobs: JobsOption = None,
    out: Annotated[Path | None, _out("results/paper")] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Compute the tables and figures of Sambataro and Tezaur's paper."""
    from seamline.studies.execution import run_study
    from seamline.studies.paper.setting import PAPER_ROWS, PARTS, QUICK_ROWS, paper_plan

    parts = PARTS if part is None else [part.strip().lower()]
    plan = paper_plan(parts, QUICK_ROWS if quick else PAPER_ROWS)
    name = "-".join(["paper", *(parts if part else []), *(["quick"] if quick else [])])
    _watch(lambda setup: run_study(plan, setup), out or RESULTS / name, jobs, as_json)


def rerun(
    manifest: Annotated[
        Path, typer.Argument(metavar="MANIFEST", help="A study's manifest.json, or its folder.")
    ],
    case_folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the case's input files are now.")
    ] = None,
    jobs: JobsOption = None,
    out: Annotated[Path | None, _out("the folder rerun beside the manifest")] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Repeat a study from its manifest, and compare the counts."""
    from seamline.studies.execution import manifest_path, repeat

    folder = out or manifest_path(manifest).parent / "rerun"
    _watch(lambda setup: repeat(manifest, setup, case_folder), folder, jobs, as_json)


def _watch(
    work: Callable[["Setup"], "Finished"], folder: Path, jobs: int | None, as_json: bool
) -> None:
    from rich.console import Console
    from rich.text import Text

    from seamline.report.terminal import print_report
    from seamline.studies.recognition import REPORT
    from seamline.studies.study import Setup

    last_line = monotonic()

    def note(text: str) -> None:
        nonlocal last_line
        last_line = monotonic()
        print(text, file=sys.stderr, flush=True)

    def activity(text: str) -> None:
        if status:
            status.update(Text(text[: status.console.width - 3]))
        elif monotonic() > last_line + _QUIET_SECONDS:  # a log hears of a long run now and then
            note(text)

    with ExitStack() as stack:
        live = sys.stderr.isatty()
        status = stack.enter_context(Console(stderr=True).status("starting")) if live else None
        finished = work(Setup(folder, jobs, note, activity))
    if as_json:
        print(json.dumps(finished.summary()))
    else:
        print_report(finished.report)
        print(f"report in {folder / REPORT}")
    raise typer.Exit(0 if finished.report.succeeded else 1)
