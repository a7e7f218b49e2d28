"""A case folder in the layout of preCICE's tutorials, and copies of it that may be run."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from seamline.errors import InputError, suggest
from seamline.precice.document import attribute, children, naming, read_document, root_of
from seamline.precice.scheme import Data, Scheme, data_of, is_copy, make_serial

CONFIG = "precice-config.xml"
MAX_BYTES = 4 * 2**30
_SCRIPT = "run.sh"
_SHARED = "tools"  # the tutorials' scripts use this folder beside the case
_LEFT_OUT = ("precice-run", "precice-profiling", ".git")


@dataclass(frozen=True)
class PreciceCase:
    folder: Path
    scripts: dict[str, Path]
    """What starts each participant, relative to the folder."""
    first: str
    second: str
    exchanged: list[Data]
    is_parallel: bool

    def copy_to(self, target: Path, out: Path) -> Path:
        """Return the case's folder in the copy. ``out`` may lie in the case, and is left out."""

        def left_out(parent: str, names: list[str]) -> list[str]:
            return [name for name in names if _is_left_out(Path(parent, name), out)]

        for source in dict.fromkeys([self.folder, self.folder.with_name(_SHARED)]):
            if source.is_dir():
                shutil.copytree(source, target / source.name, symlinks=True, ignore=left_out)
        copy = target / self.folder.name
        for parent, folders, files in os.walk(copy):
            for link in filter(Path.is_symlink, (Path(parent, n) for n in (*folders, *files))):
                self._mend(link, copy)
        return copy

    def _mend(self, link: Path, copy: Path) -> None:
        """A link into the case must lead into the copy, and any other to where it led."""
        leads = (self.folder / link.relative_to(copy)).resolve()
        link.unlink()
        inside = leads.is_relative_to(self.folder)
        link.symlink_to(copy / leads.relative_to(self.folder) if inside else leads)


def read_case(folder: Path, participants: Sequence[str], out: Path) -> PreciceCase:
    """Check all that can be known before a solver starts."""
    path, folder = folder / CONFIG, folder.resolve()
    root = root_of(read_document(path))
    with naming(path):
        if is_copy(root):
            raise InputError("this is a rewritten copy. Put the original in its place.")
        is_parallel = make_serial(root)
        scheme = Scheme(root, action=True)
        scheme.measures()
        names = [attribute(tag, "name") for tag in children(root, "participant")]
        exchanged = [data_of(tag) for tag in scheme.exchanges]
    scripts = {}
    for given in participants:
        name, _, place = given.partition("=")
        if name not in names:
            raise InputError(
                f"--participant {given}: {path} has no '{name}'. {suggest(name, names)}"
            )
        if name in scripts or not place:
            raise InputError(f"--participant {given}: give {name} once, as {name}=FOLDER.")
        scripts[name] = _script(folder, Path(place))
    if missing := [name for name in names if name not in scripts]:
        wanted = " ".join(f"--participant {name}=FOLDER" for name in missing)
        raise InputError(f"every participant of {path} must be started. Add {wanted}")
    _check_size(folder, out)
    return PreciceCase(folder, scripts, scheme.first, scheme.second, exchanged, is_parallel)


def _script(folder: Path, place: Path) -> Path:
    found = (folder / place if (folder / place).exists() else place).absolute()
    script = found / _SCRIPT if found.is_dir() else found
    script = script.parent.resolve() / script.name
    if not script.is_file() or not script.is_relative_to(folder):
        raise InputError(
            f"--participant: {place} is neither a folder of {folder} with a {_SCRIPT}, nor a "
            f"script there. Write a {_SCRIPT} that starts the solver from its folder."
        )
    return script.relative_to(folder)


def _is_left_out(path: Path, out: Path) -> bool:
    is_old_log = path.name.startswith("precice-") and path.name.endswith("-iterations.log")
    return path == out or path.name in _LEFT_OUT or is_old_log


def _check_size(folder: Path, out: Path) -> None:
    size = 0
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not _is_left_out(Path(parent, name), out)]
        size += sum(Path(parent, name).lstat().st_size for name in files)
        if size > MAX_BYTES:
            raise InputError(
                f"{folder} is copied for each run, and is over the limit of {MAX_BYTES >> 30} GiB. "
                "Move old results out of it."
            )
