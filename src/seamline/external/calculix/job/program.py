"""Running ccx once, and keeping its restart files."""

import re
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal, TypeVar

from seamline.external.process.runner import ProgramError
from seamline.external.process.workspace import LOG, Workspace, read_log

Read = TypeVar("Read")
Restart = Literal["last", "committed", "saved"]

_ERROR = re.compile(r"\*ERROR.*(?:\n[ \t]+\S.*){0,4}")
_CURABLE = re.compile(r"increment|cutback|diverg", re.IGNORECASE)


class Program:
    """Restart files are large, so they are moved and linked, and never copied."""

    def __init__(self, workspace: Workspace, command: Sequence[str]) -> None:
        self._workspace = workspace
        self._command = [*(workspace.fill(word, "command") for word in command), "-i", "job"]
        self._command[0] = workspace.find_program(command, "command")
        self._restarts: Path | None = None
        self._files: dict[Restart, Path] = {}

    def run(
        self,
        text: str,
        read: Callable[[Path], Read],
        start: Restart | None = None,
    ) -> Read:
        """Run an input file in a fresh folder and read that. It may go on from an earlier job."""
        with self._workspace.call(self._command) as folder:
            (folder / "job.inp").write_bytes(text.encode(errors="surrogateescape"))
            if start not in (None, *self._files):
                raise ProgramError("ccx wrote no restart file", retryable=False)
            if start:
                (folder / "job.rin").symlink_to(self._files[start])
            try:
                self._workspace.run(self._command, folder)
            except ProgramError as error:
                raise _reported(folder) or error from None
            if reported := _reported(folder):
                raise reported
            if "Job finished" not in read_log(folder / LOG, 8000):
                raise ProgramError("ccx stopped without finishing the job", retryable=False)
            found = read(folder)
            if (folder / "job.rout").exists():
                self._keep(folder / "job.rout")
            return found

    def name(self, old: Restart, new: Restart) -> bool:
        """Give a restart file another name too, and tell whether there is one."""
        self._files.pop(new, None)
        if old in self._files:
            self._files[new] = self._files[old]
        return old in self._files

    def close(self) -> None:
        """End all processes, and remove the restart files."""
        if self._restarts:
            shutil.rmtree(self._restarts, ignore_errors=True)
        self._workspace.close()

    def _keep(self, written: Path) -> None:
        self._restarts = self._restarts or self._workspace.new_folder()
        self._files.pop("last", None)
        places = (self._restarts / f"{number}.rout" for number in range(3))
        spare = next(place for place in places if place not in self._files.values())
        self._files["last"] = written.replace(spare)


def _reported(folder: Path) -> ProgramError | None:
    """ccx can print an error and still end with status 0."""
    log = read_log(folder / LOG)
    found = _ERROR.search(log)
    if not found:
        return None
    cause = " ".join(found[0].split())[:400]
    has_iterated = "average force" in log  # Then the deck is sound, and milder data may do.
    return ProgramError(f"ccx reports {cause}", has_iterated or bool(_CURABLE.search(cause)))
