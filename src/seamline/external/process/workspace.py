"""A subdomain's scratch folder and the commands that run in it."""

import os
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from seamline.errors import InputError, MissingToolError, suggest
from seamline.external.process.runner import ProgramError, Runner, describe_exit
from seamline.schema import Placement
from seamline.text import decode

LOG = "seamline.log"
_PLACEHOLDER = re.compile(r"\{\{\s*(\w+)\s*\}\}")
_MAX_LOG_BYTES = 2**26
_PACKAGES = {"ccx": "calculix-ccx", "gfortran": "gfortran", "gcc": "gcc", "cc": "gcc"}
_PACKAGES |= dict.fromkeys(["FreeFem++", "FreeFem++-nw"], "freefem++")


class Workspace:
    """Gives each call a clean folder, which is kept only if it is the last to fail."""

    def __init__(self, placement: Placement, timeout: float) -> None:
        if os.name != "posix":
            raise MissingToolError(
                f"subdomain.{placement.name}.solver: outside programs need Linux, macOS or WSL."
            )
        self.placement, self.timeout = placement, timeout
        self.case_folder = placement.case_folder.absolute()
        self.folder = placement.work_folder.absolute()
        self.runner = Runner()
        self._prepared = self.folder / "prepared"
        self.places = {"case": str(self.case_folder), "work": str(self._prepared)}
        self.places["python"] = sys.executable
        self._files: dict[str, Path] = {}
        self._kept: Path | None = None

    def refuse(self, key: str, cause: str) -> InputError:
        """Make the error for a bad setting."""
        return InputError(f"subdomain.{self.placement.name}.{key}: {cause}")

    def fill(self, text: str, key: str, more: Mapping[str, str] | None = None) -> str:
        """Replace the placeholders in an argument or a path."""
        known = {**self.places, **(more or {})}
        for name in _PLACEHOLDER.findall(text):
            if name not in known:
                raise self.refuse(key, f"unknown placeholder '{name}'. {suggest(name, known)}")
        return _PLACEHOLDER.sub(lambda found: known[found[1]], text)

    def find_program(self, command: Sequence[str], key: str) -> str:
        """Return the full path of a command's program: on the PATH, or relative to the case."""
        name = self.fill(command[0], key).replace("\\", "/")
        found = shutil.which(self.case_folder / name if "/" in name else name)
        if found:
            return str(Path(found).absolute())
        if (self.case_folder / name).is_file():
            remedy = f'To run the file of that name, write "./{name}" and make it executable.'
            if "/" in name:
                remedy = "The file is not executable: use chmod +x, or name its interpreter first."
        elif name in _PACKAGES:
            remedy = f"On Debian or Ubuntu: apt install {_PACKAGES[name]}."
        else:
            remedy = "Install it on the PATH, or give its path relative to the case file."
        place = f"subdomain.{self.placement.name}.{key}"
        raise MissingToolError(f"{place}: cannot find the program '{name}'. {remedy}")

    def stock(self, files: Sequence[str]) -> list[str]:
        """Choose the case's files to copy into every call folder. Return their names there."""
        for name in files:
            outside = Path(name).is_absolute() or ".." in Path(name).parts
            local = Path(name).name if outside else name
            self._files[local] = self.placement.input_file(name, "files").absolute()
        return list(self._files)

    def prepare(self, command: Sequence[str] | None) -> None:
        """Run the command that builds the program, in an empty folder."""
        if command is None:
            return
        filled = [self.fill(argument, "prepare") for argument in command]
        filled[0] = self.find_program(command, "prepare")
        shutil.rmtree(self._prepared, ignore_errors=True)
        self._prepared.mkdir(parents=True)
        try:
            with self.blame(filled, self._prepared):
                self.run(filled, self._prepared)
        except ProgramError as error:
            raise self.refuse("prepare", str(error)) from None

    def new_folder(self) -> Path:
        """Make a folder that holds nothing but the stocked files."""
        self.folder.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="call-", dir=self.folder))
        for name, source in self._files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, folder / name)
            (folder / name).chmod(source.stat().st_mode | 0o600)
        return folder

    @contextmanager
    def call(self, command: Sequence[str], logs: Sequence[str] = ()) -> Iterator[Path]:
        """Lend a clean folder for one run of a command."""
        folder = self.new_folder()
        with self.blame(command, folder, logs):
            yield folder
        shutil.rmtree(folder, ignore_errors=True)

    @contextmanager
    def blame(
        self, command: Sequence[str], folder: Path, logs: Sequence[str] = ()
    ) -> Iterator[None]:
        """Add to a failure what the user needs to look into it."""
        try:
            yield
        except (ProgramError, OSError) as error:
            self._keep(folder)
            lines = [str(error), f"  command: {shlex.join(command)}", f"  kept folder: {folder}"]
            for name in (LOG, *logs):
                tail = [line for line in read_log(folder / name, 8000).splitlines() if line.strip()]
                lines.append(f"  end of {name}:" if tail else f"  {name} is empty")
                lines += [f"    {printable(line)}" for line in tail[-12:]]
            raise ProgramError("\n".join(lines), getattr(error, "retryable", False)) from None

    def _keep(self, folder: Path) -> None:
        """Retries and cut-backs may fail many times, and each folder may be large."""
        if self._kept not in (None, folder):
            shutil.rmtree(str(self._kept), ignore_errors=True)
        self._kept = folder

    def run(self, command: Sequence[str], folder: Path, stdin: str | None = None) -> None:
        """Run a command to its end, with its output in the folder's log."""
        source = folder / stdin if stdin else Path(os.devnull)
        try:
            with source.open("rb") as given, (folder / LOG).open("wb") as log:
                self.runner.start(command, folder, [given.fileno(), log.fileno(), log.fileno()])
            status = self.runner.wait(self.timeout)
        except BaseException:
            self.runner.stop()
            raise
        if status:
            raise ProgramError(describe_exit(status), retryable=status not in (126, 127))

    def close(self) -> None:
        """End all processes, and remove the work folder if nothing is kept in it."""
        self.runner.stop()
        if self._kept is None:  # Otherwise the user may want to run the command again.
            shutil.rmtree(self._prepared, ignore_errors=True)
        with suppress(OSError):
            self.folder.rmdir()


def read_log(path: Path, max_bytes: int = _MAX_LOG_BYTES) -> str:
    """Return the end of a log, which need not exist."""
    try:
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - max_bytes))
            return decode_output(file.read(max_bytes))
    except OSError:
        return ""


def decode_output(raw: bytes) -> str:
    """Decode what a program wrote: as marked, else as UTF-8, else as Latin-1."""
    try:
        return decode(raw, "strict")
    except UnicodeDecodeError:
        return decode(raw.decode("latin-1").encode(), "replace")


def printable(line: str) -> str:
    """Shorten a line of a program's output and blank its control characters."""
    return "".join(c if c.isprintable() else " " for c in line.rstrip()[:200])
