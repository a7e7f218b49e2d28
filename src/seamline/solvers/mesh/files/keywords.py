"""The keyword blocks of an Abaqus input file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from seamline.solvers.limits import MAX_INCLUDES, MAX_MESH_BYTES
from seamline.solvers.mesh.files.content import MeshFileError, printable
from seamline.text import read_text

_COMMENT = re.compile(r"^[ \t]*\*\*.*\n?", re.MULTILINE)
_KEYWORD = re.compile(r"^[ \t]*\*(.*(?:,[ \t]*\n[ \t]*[A-Za-z ]+=.*)*)\n?", re.MULTILINE)
_INCLUDE = re.compile(r"^[ \t]*\*include\b(.*)$", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True)
class Keyword:
    """A keyword line with its data lines."""

    name: str
    options: dict[str, str]
    data: str

    def rows(self) -> list[list[str]]:
        """Return the entries of each data line."""
        lines = (line.strip().rstrip(", \t") for line in self.data.split("\n"))
        return [[entry.strip(' \t"') for entry in line.split(",")] for line in lines if line]

    def entries(self) -> list[str]:
        """Return the entries of all data lines."""
        return [entry for row in self.rows() for entry in row if entry]


def read_with_includes(path: Path) -> str:
    """Return a file's text with each *INCLUDE replaced by the text that it names."""
    files_left, bytes_left = MAX_INCLUDES, MAX_MESH_BYTES

    def expand(file: Path) -> str:
        nonlocal files_left, bytes_left
        text = read_text(file, MAX_MESH_BYTES)
        files_left, bytes_left = files_left - 1, bytes_left - len(text)
        if files_left < 0 or bytes_left < 0:
            raise MeshFileError(
                f"its includes pass the limit of {MAX_INCLUDES} files or "
                f"{MAX_MESH_BYTES // 2**20} MiB. Does a file include itself?"
            )
        return _INCLUDE.sub(lambda line: expand(_included(path.parent, line[1])), text)

    return expand(path)


def keywords(text: str) -> Iterator[Keyword]:
    """Split a file's text at its keyword lines."""
    parts = _KEYWORD.split(printable(_COMMENT.sub("", text)))
    for line, data in zip(parts[1::2], parts[2::2], strict=True):
        name, _, options = line.partition(",")
        yield Keyword(" ".join(name.upper().split()), _options(options), data)


def _options(text: str) -> dict[str, str]:
    pairs = (option.partition("=") for option in text.split(","))
    return {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}


def _included(folder: Path, options: str) -> Path:
    path = folder / _options(options).get("INPUT", "").replace("\\", "/")
    if not path.is_file():
        raise MeshFileError(f"it includes {printable(str(path))}, which is not a file")
    return path
