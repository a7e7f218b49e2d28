"""The commands that solve: run and participant."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seamline.cli import options
from seamline.errors import (
    InputError,
    ParticipantError,
    RunWarning,
    SeamlineError,
    SolverError,
    WriteError,
)
from seamline.text import open_log

if TYPE_CHECKING:
    from seamline.case.loading import Case
    from seamline.coupling.loop.result import Result
    from seamline.running.leader import RunOptions
    from seamline.running.model import Model

RESULTS = Path("results")


def run(
    case: options.CaseArgument,
    accelerator: options.AcceleratorOption = None,
    engine: Annotated[
        str | None, typer.Option(metavar="NAME", help="embedded (default), processes or precice.")
    ] = None,
    settings: options.SetOption = None,
    verify: options.VerifyOption = False,
    out: options.OutOption = None,
    resume: options.ResumeOption = False,
    as_json: options.JsonOption = False,
    strict: options.StrictOption = False,
    timeout: options.TimeoutOption = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Share the subdomains among N processes, not one each."),
    ] = None,
) -> None:
    """Solve a case."""
    from seamline.cli.progress import output_kept_clean, progress
    from seamline.running import api
    from seamline.running.output.claims import FolderBusyError

    loaded = load(case, settings, accelerator, engine)
    with (
        last_words(as_json),
        output_kept_clean(),
        progress(loaded.tables.steps is not None) as observer,
    ):
        chosen = loaded.engine("processes" if workers else "embedded")
        observer.on_note(f"{loaded.name}: {loaded.tables.coupling.accelerator}, {chosen} engine")
        for number in count(1):
            folder = out or RESULTS / (loaded.name if number == 1 else f"{loaded.name}-{number}")
            try:
                result = api.run(
                    loaded,
                    verify=verify,
                    out=folder,
                    resume=resume,
                    observer=observer,
                    timeout=timeout,
                    workers=workers,
                )
                break
            except FolderBusyError:
                if out or resume:
                    raise
                observer.on_note(f"another run is writing to {folder}; taking the next folder")
    conclude(result, folder, as_json, strict)


def participant(
    case: options.CaseArgument,
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="NAME...",
            help="The subdomains that this process solves, or patterns: 'Beam1*'.",
        ),
    ],
    engine: Annotated[
        str | None, typer.Option(metavar="NAME", help="processes (default) or precice.")
    ] = None,
    connect_timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="How long to wait for the others.")
    ] = 300,
    out: options.OutOption = None,
    accelerator: options.AcceleratorOption = None,
    settings: options.SetOption = None,
    verify: options.VerifyOption = False,
    resume: options.ResumeOption = False,
    as_json: options.JsonOption = False,
    launcher: Annotated[int | None, typer.Option(hidden=True)] = None,
    strict: options.StrictOption = False,
    timeout: options.TimeoutOption = None,
) -> None:
    """Be one or more subdomains of a case. Start the others elsewhere, with the same --out."""
    if launcher is not None:
        raise typer.Exit(_be_launched(names[0], launcher))
    from seamline.cli.progress import show_warnings
    from seamline.running import api, workers
    from seamline.running.leader import RunOptions, unwritten
    from seamline.running.model import build_model
    from seamline.running.verification import require_verifiable

    loaded = load(case, settings, accelerator, engine)
    if (chosen := loaded.engine("processes")) == "embedded":
        if engine:
            raise InputError("a participant runs on processes or precice. For embedded, use run.")
        chosen = "processes"
    api.require_tools(loaded, chosen)
    folder = (out or RESULTS / loaded.name).absolute()
    with loaded.naming_errors():
        model = build_model(loaded, folder / "work")
        hosted = workers.chosen(model, names)
        if verify:
            require_verifiable(model)
    run_options = RunOptions(chosen, folder, verify, resume, timeout=api.seconds_or_ever(timeout))
    warnings: list[RunWarning] = []
    with last_words(as_json):
        try:
            result = _take_part(model, hosted, run_options, connect_timeout, warnings.append)
        except WriteError as error:
            result = unwritten(error, model, run_options)
    if result:
        conclude(result, folder, as_json, strict)
    print(
        json.dumps({"format": 1, "status": "converged"})
        if as_json
        else f"converged; results in {folder}"
    )
    show_warnings(warnings)
    raise typer.Exit(1 if strict and warnings else 0)


def load(
    case: str, settings: list[str] | None, accelerator: str | None = None, engine: str | None = None
) -> "Case":
    from seamline.case.loading import load_case
    from seamline.case.reading import parse_override
    from seamline.running.api import with_choices

    return load_case(
        case, with_choices(dict(map(parse_override, settings or [])), accelerator, engine)
    )


def _take_part(
    model: "Model",
    hosted: list[str],
    run_options: "RunOptions",
    connect_timeout: float,
    warn: Callable[[RunWarning], None],
) -> "Result | None":
    from seamline.cli.progress import output_kept_clean, progress
    from seamline.engines.scratch import clear_abandoned
    from seamline.running.output.claims import claimed
    from seamline.running.output.folder import LOGS
    from seamline.running.output.recognition import opened
    from seamline.running.participant import ParticipantOptions, participate
    from seamline.running.workers import participant_name

    case, folder, name = model.case, run_options.out, participant_name(hosted)
    assert folder
    clear_abandoned()
    with (
        claimed(folder, hosted, results=False),
        open_log(opened(folder, model.tables).reserve(f"{LOGS}/{name}.log")) as log,
        output_kept_clean(),
        progress(case.tables.steps is not None, log) as observer,
    ):
        observer.on_note(f"{name} of {case.name}, on the {run_options.engine} engine")
        own = ParticipantOptions(
            hosted, folder / "exchange", connect_timeout, observer.on_note, warn=warn
        )
        try:
            with case.naming_errors():
                result = participate(model, replace(run_options, observer=observer), own)
        except SeamlineError as error:
            observer.keep(str(error))
            raise
        observer.keep(f"{result.status} {result.message}" if result else "converged")
    return result


@contextmanager
def last_words(as_json: bool) -> Iterator[None]:
    """Tell how a run ended also when an error or a signal leaves it."""
    from seamline.running.output.endings import result_of, verdict_on

    try:
        yield
    except BaseException as error:
        if result := result_of(error):
            print(result.message.rpartition("\n")[2], file=sys.stderr)  # the way on
            print(f"{json.dumps(result.summary())}\n" if as_json else "", end="")
        elif as_json and isinstance(error, ParticipantError | SolverError):
            status, message = verdict_on(error)
            print(json.dumps({"format": 1, "status": status, "message": message}))
        raise


def _be_launched(name: str, launcher: int) -> int:
    from seamline.cli.progress import PlainProgress, account
    from seamline.running.launcher import run_as_launched

    sys.stdout, sys.stderr = open_log(1), open_log(2)
    result = run_as_launched(name, launcher, PlainProgress(stepped=True))
    print(f"{account(result)}\n{result.message}".strip() if result else "converged")
    return int(result is not None and not result.converged)


def conclude(result: "Result", folder: Path, as_json: bool, strict: bool) -> None:
    from seamline.cli.progress import account, show_warnings
    from seamline.running.output.endings import is_summarised

    if as_json or not is_summarised(folder, result):
        print(json.dumps(result.summary()))
    else:
        print(f"{account(result)}\nresults in {folder}")
    if not result.converged:
        print(f"seamline: {result.status}: {result.message}", file=sys.stderr)
    show_warnings(result.warnings)
    raise typer.Exit(1 if not result.converged or (strict and result.warnings) else 0)
