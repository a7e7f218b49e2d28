"""Running a case from one process, on any engine."""

import os
import sys
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from seamline.acceleration import Updater
from seamline.case.loading import Case, CaseSource, load_case
from seamline.coupling.loop.result import Result
from seamline.coupling.steps import Observer
from seamline.engines.embedded import EmbeddedEngine
from seamline.engines.precice import library
from seamline.errors import InputError, MissingToolError, SubdomainError
from seamline.running.leader import RunOptions, failed_early, lead
from seamline.running.model import Model, build_model
from seamline.running.output.folder import claimed
from seamline.running.verification import require_verifiable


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
) -> Result:
    """Solve a case. Files are written only if ``out`` names a folder.

    A run that does not converge returns its status; bad input raises InputError.
    """
    spec, own = (accelerator, None) if isinstance(accelerator, str) else (None, accelerator)
    loaded = load_case(case, with_choices(overrides, spec, engine))
    if resume and out is None:
        raise InputError("resume needs out, the folder of the run to take up.")
    folder = None if out is None else Path(out).absolute()
    options = RunOptions(loaded.engine(), folder, verify, resume, observer or Observer(), own)
    require_tools(loaded, options.engine)
    with ExitStack() as stack:
        scratch = folder or Path(tempfile.mkdtemp(prefix="seamline-"))
        if folder:
            stack.enter_context(claimed(folder))
        else:
            stack.callback(remove_if_empty, scratch)  # a failed call's folder stays for its user
        with loaded.naming_errors():
            model = build_model(loaded, scratch / "work")
            if verify:
                require_verifiable(model)
            if options.engine == "embedded":
                return _run_embedded(model, options)
            from seamline.running.launcher import run_launched

            return run_launched(model, options)


def with_choices(
    overrides: Mapping[str, Any] | None, accelerator: str | None, engine: str | None
) -> dict[str, Any]:
    """The overrides, with the two settings that have options of their own."""
    choices = {"coupling.accelerator": accelerator, "coupling.engine": engine}
    return {**(overrides or {}), **{key: v for key, v in choices.items() if v is not None}}


def require_tools(case: Case, engine: str) -> None:
    if engine != "embedded" and sys.platform == "win32":
        raise MissingToolError(f"the {engine} engine needs Linux or macOS. Use WSL, or embedded.")
    if case.spec.needs_precice:
        library.require(case.spec.name)
    if engine == "precice":
        library.require("the precice engine")
        with case.naming_errors():
            library.check_network(case.tables.precice.network)


def remove_if_empty(folder: Path) -> None:
    for path, _, _ in os.walk(folder, topdown=False):
        with suppress(OSError):
            Path(path).rmdir()


def _run_embedded(model: Model, options: RunOptions) -> Result:
    try:
        with model.serving(list(model.tables)) as servers:
            engine = EmbeddedEngine(servers)
            return lead(model, model.layout(engine.descriptions), engine, options)
    except SubdomainError as error:
        return failed_early(model, options, str(error))
