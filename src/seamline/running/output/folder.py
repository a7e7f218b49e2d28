"""An output folder, and the list of what seamline wrote there. Nothing else in it is touched."""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath

from seamline.errors import InputError
from seamline.text import drafted, write_whole, writing_to

SUMMARY = "summary.json"
HISTORY = "history.csv"
PAGE = "report.html"
PLOT = "convergence.svg"
PROBES = "probes.csv"
CHECKPOINT = "checkpoint.npz"
SERIES = "steps"
LOGS = "logs"
PRECICE_CONFIG = "precice-config.xml"
ACCELERATOR_CONFIG = "precice-accelerator-config.xml"
PRIVATE = ".seamline"


class OutputFolder:
    """``write(name, content)`` is all that a new kind of file needs.

    A file is listed before it appears, so a kill leaves none unlisted. The list holds sizes, which
    tell a file from one that the user has put in its place.
    """

    def __init__(self, path: Path, say: Callable[[str], None] = lambda text: None) -> None:
        self.path, self._say = path, say
        self._list = path / PRIVATE / "written"
        self._sizes = dict(_entries(self._list))
        """None for a file that changes."""

    def write(self, name: str, content: str | bytes) -> None:
        """Write a file whole. If a user's file has that name, take the next free one."""
        with self.writing(name) as draft:
            draft.write_bytes(
                content.encode(errors="replace") if isinstance(content, str) else content
            )

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Like ``write``, for code that fills a path."""
        name = self._free(name)
        with drafted(self._with_parent(name)) as draft:
            yield draft
            size = draft.stat().st_size
            self._record({name: size if self._sizes.get(name, size) == size else None})

    def reserve(self, name: str) -> Path:
        """The path for a file that grows, or that another process writes."""
        name = self._free(name)
        self._record({name: None})
        return self._with_parent(name)

    def adopt(self, names: Iterable[str]) -> None:
        """List files that are known to be seamline's from what they hold."""
        self._record(dict.fromkeys(names))

    def holds(self, name: str) -> bool:
        """Whether this file is here, and seamline wrote it."""
        path = self.path / name
        if name not in self._sizes or path.is_symlink() or not path.is_file():
            return False
        return self._sizes[name] in (None, path.stat().st_size)

    def names(self, within: str = "") -> list[str]:
        return [name for name in self._sizes if name.startswith(within) and self.holds(name)]

    def require_free(self, names: Iterable[str]) -> None:
        """Refuse if a user's file has one of these names, which scripts count on."""
        for name in filter(self._is_taken, names):
            raise InputError(
                f"{self.path / name} is in the way, and seamline did not write it. "
                "Choose another --out, or move that file."
            )

    def remove(self, *names: str) -> None:
        for name in filter(self.holds, names):
            with writing_to(self.path / name):
                (self.path / name).unlink()

    def set_aside(self) -> Path | None:
        """Move seamline's files but the logs into the first free previous-N, and return it."""
        earlier = [name for name in self.names() if not name.startswith(f"{LOGS}/")]
        if not earlier:
            return None
        shelves = (self.path / f"previous-{number}" for number in count(1))
        shelf = OutputFolder(next(path for path in shelves if not os.path.lexists(path)))
        shelf._record({name: self._sizes[name] for name in earlier})
        # A kill must leave no summary or checkpoint beside half of its files.
        for name in sorted(earlier, key=lambda name: name not in (SUMMARY, CHECKPOINT)):
            with writing_to(shelf.path / name):
                shutil.move(self.path / name, shelf._with_parent(name))
        for emptied in {PurePosixPath(name).parent for name in earlier if "/" in name}:
            with suppress(OSError):
                (self.path / emptied).rmdir()
        self._sizes = {name: self._sizes[name] for name in self.names()}
        write_whole(self._list, _lines(self._sizes))
        return shelf.path

    def _is_taken(self, name: str) -> bool:
        return os.path.lexists(self.path / name) and not self.holds(name)

    def _free(self, name: str) -> str:
        if not self._is_taken(name):
            return name
        wanted = PurePosixPath(name)
        others = (str(wanted.with_stem(f"{wanted.stem}-{number}")) for number in count(2))
        other = next(other for other in others if not self._is_taken(other))
        if not self.holds(other):
            self._say(f"seamline did not write {self.path / name}, so it writes {other}")
        return other

    def _with_parent(self, name: str) -> Path:
        path = self.path / name
        if os.path.lexists(path.parent) and not path.parent.is_dir():
            self.require_free([str(PurePosixPath(name).parent)])
        with writing_to(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def _record(self, sizes: dict[str, int | None]) -> None:
        if new := {name: size for name, size in sizes.items() if self._sizes.get(name, -1) != size}:
            with writing_to(self._list):
                self._list.parent.mkdir(parents=True, exist_ok=True)
                with self._list.open("ab") as file:
                    file.write(_lines(new))
            self._sizes |= new


def _lines(sizes: dict[str, int | None]) -> bytes:
    """Each line begins with its line end, so that one cut short does not spoil the next."""
    return "".join(f"\n{json.dumps(entry)}" for entry in sizes.items()).encode()


def _entries(path: Path) -> Iterator[tuple[str, int | None]]:
    for line in path.read_bytes().splitlines() if path.is_file() else []:
        with suppress(ValueError, TypeError):
            name, size = json.loads(line)
            if not PurePosixPath(name).is_absolute() and ".." not in PurePosixPath(name).parts:
                yield name, size
