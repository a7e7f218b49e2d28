"""What a run leaves when it ends, however it ends."""

import json
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from seamline.coupling.loop.criteria import Status, Stopping
from seamline.coupling.loop.result import Result
from seamline.errors import InputError, SeamlineError, WriteError
from seamline.running.output import folder as names
from seamline.running.output.checkpoint import read_checkpoint
from seamline.running.output.fields import write_vtu
from seamline.running.output.folder import OutputFolder
from seamline.running.output.history import read_history
from seamline.running.output.page import page_files
from seamline.running.output.recognition import series_step

_REMEDIES = {
    Status.MAX_ITERATIONS: "raise coupling.max_iterations or choose another accelerator, and ",
    Status.INTERRUPTED: "",
}


def require_room(folder: OutputFolder, subdomains: Collection[str], stepped: bool) -> None:
    """Refuse before the run, not after it."""
    wanted = [names.SUMMARY, names.HISTORY, *(f"{name}.vtu" for name in subdomains)]
    if stepped:
        files = (f"{names.SERIES}/{path.name}" for path in folder.path.glob(f"{names.SERIES}/*"))
        wanted += [names.CHECKPOINT, *(f"{name}.pvd" for name in subdomains)]
        wanted += [file for file in files if (step := series_step(file)) and step[0] in subdomains]
        wanted += [] if (folder.path / names.SERIES).is_dir() else [names.SERIES]
    folder.require_free(wanted)


def clear_the_way(
    folder: OutputFolder, subdomains: Collection[str], stepped: bool, say: Callable[[str], None]
) -> None:
    require_room(folder, subdomains, stepped)
    if shelf := folder.set_aside():
        say(f"moved the earlier result to {shelf}")


def write_result(folder: OutputFolder, result: Result, stopping: Stopping) -> None:
    """The summary comes last, so that it vouches for the other files."""
    for name, field in result.fields.items():
        with folder.writing(f"{name}.vtu") as draft:
            write_vtu(draft, field)
    for name, text in page_files(result, stopping).items():
        folder.write(name, text)
    write_summary(folder, result)


def write_summary(folder: OutputFolder, result: Result) -> None:
    folder.write(names.SUMMARY, _summary_text(result))


def is_summarised(path: Path, result: Result) -> bool:
    """Whether the folder's summary is that of this result."""
    try:
        return (path / names.SUMMARY).read_text(encoding="utf-8") == _summary_text(result)
    except (OSError, ValueError):
        return False


def with_way_on(result: Result, path: Path, saved: int) -> Result:
    """Add to the message of an unfinished run how to go on from its ``saved`` steps."""
    remedy = _REMEDIES.get(result.status, "remove the cause, and ")
    way = (
        f"The run is saved in {path} up to step {saved}; {remedy}run it again with --resume."
        if saved
        else f"No step is saved in {path}, so --resume would start anew; {remedy}run it again."
    )
    return replace(result, message=f"{result.message}\n{way}")


def salvaged(path: Path, result: Result) -> Result:
    """Complete the result of a run that could not report, from the files that it left."""
    history, saved = [], 0
    with suppress(OSError, InputError):
        history = read_history(path / names.HISTORY)
    with suppress(InputError):
        saved = read_checkpoint(path / names.CHECKPOINT)["state"]["steps_done"]
    solves, begun = (history[-1].solves, history[-1].step) if history else (0, 1)
    seconds = sum(record.seconds for record in history)
    result = replace(result, history=history, solves=solves, seconds=seconds)
    return with_way_on(replace(result, steps=saved or begun - 1), path, saved)


def verdict_on(error: BaseException) -> tuple[Status, str]:
    """The status and the message of a run that this ended."""
    if isinstance(error, WriteError):
        return Status.INTERRUPTED, str(error)
    if isinstance(error, SeamlineError):
        return Status.SOLVER_FAILED, str(error)
    if isinstance(error, Exception | SystemExit):
        return Status.SOLVER_FAILED, f"the run crashed with {type(error).__name__}: {error}"
    return Status.INTERRUPTED, "the run was stopped from outside"


def attach(error: BaseException, result: Result) -> None:
    """Let an error carry the result of the run that it ended."""
    vars(error)["result"] = result


def result_of(error: BaseException) -> Result | None:
    found = vars(error).get("result")
    return found if isinstance(found, Result) else None


def _summary_text(result: Result) -> str:
    return json.dumps(result.summary(), indent=2) + "\n"
