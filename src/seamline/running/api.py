"""Running a case from one process, on any engine."""

import math
import os
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from seamline.acceleration import Updater
from seamline.case.loading import Case, CaseSource, load_case
from seamline.coupling.loop.result import Result
from seamline.coupling.steps import Observer
from seamline.engines.embedded import EmbeddedEngine
from seamline.engines.precice import library
from seamline.engines.scratch import ScratchFolder, clear_abandoned
from seamline.errors import InputError, MissingToolError, SubdomainError, WriteError
from seamline.running.leader import RunOptions, ended_by, lead, unwritten
from seamline.running.model import Model, build_model
from seamline.running.output.claims import claimed
from seamline.running.output.endings import attach
from seamline.running.verification import require_verifiable
from seamline.running.workers import require_workers


def run(
    case: CaseSource,
    accelerator: str | Updater | None = None,
    engine: str | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    verify: bool = False,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    observer: Observer | None = None,
    timeout: float | None = None,
    workers: int | None = None,
) -> Result:
    """Solve a case. Files are written only if ``out`` names a folder.

    A run that does not converge returns its status; bad input raises InputError.
    ``timeout`` is for how many seconds a separate participant may stay quiet, and ``workers``
    how many of them share the subdomains.
    """
    spec, own = (accelerator, None) if isinstance(accelerator, str) else (None, accelerator)
    loaded = load_case(case, with_choices(overrides, spec, engine))
    if resume and out is None:
        raise InputError("resume needs out, the folder of the run to take up.")
    folder = None if out is None else Path(out).absolute()
    chosen = loaded.engine("processes" if workers else "embedded")
    patience = seconds_or_ever(timeout)
    options = RunOptions(
        chosen, folder, verify, resume, observer or Observer(), own, patience, workers
    )
    require_workers(workers, chosen)
    require_tools(loaded, options.engine)
    if timeout and options.engine == "embedded":
        options.observer.on_note("the timeout is for separate participants; embedded has none")
    with ExitStack() as stack:
        if folder:
            clear_abandoned()
        else:
            scratch = ScratchFolder()
            stack.callback(scratch.keep_files)  # a failed call's folder stays for its user
        with loaded.naming_errors():
            model = build_model(loaded, (folder or Path(scratch.name)) / "work")
            if verify:
                require_verifiable(model)
        try:
            if folder:
                stack.enter_context(claimed(folder, model.tables))
        except WriteError as error:
            return unwritten(error, model, options)
        with loaded.naming_errors():
            return _run_model(model, options)


def with_choices(
    overrides: Mapping[str, Any] | None, accelerator: str | None, engine: str | None
) -> dict[str, Any]:
    """The overrides, with the two settings that have options of their own."""
    choices = {"coupling.accelerator": accelerator, "coupling.engine": engine}
    return {**(overrides or {}), **{key: v for key, v in choices.items() if v is not None}}


def seconds_or_ever(timeout: float | None) -> float:
    if timeout is not None and not timeout > 0:
        raise InputError(f"the timeout must be above 0 seconds, not {timeout:g}.")
    return timeout or math.inf


def require_tools(case: Case, engine: str) -> None:
    if engine != "embedded" and sys.platform == "win32":
        raise MissingToolError(f"the {engine} engine needs Linux or macOS. Use WSL, or embedded.")
    if case.spec.needs_precice:
        library.require(case.spec.name)
    if engine == "precice":
        library.require("the precice engine")
        with case.naming_errors():
            library.check_network(case.tables.precice.network)


def _run_model(model: Model, options: RunOptions) -> Result:
    result = None
    try:
        if options.engine != "embedded":
            from seamline.running.launcher import run_launched

            return run_launched(model, options)
        with model.serving(list(model.tables)) as servers:
            engine = EmbeddedEngine(servers)
            result = lead(model, model.layout(engine.descriptions), engine, options)
    except (SubdomainError, WriteError) as error:
        return ended_by(error, model, options)
    except BaseException as error:
        if not (result or isinstance(error, InputError | MissingToolError)):
            # Also during set-up, or an earlier run's summary would pass for this one's.
            attach(error, ended_by(error, model, options))
        raise
    return result
