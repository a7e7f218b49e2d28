"""What a reader finds in a mesh file."""

from dataclasses import dataclass, field
from typing import TypeAlias

from seamline.arrays import Array, Indices

Block: TypeAlias = tuple[str, Indices]
"""meshio's cell type, and rows of point numbers."""

_DIMENSIONS = {"vertex": 0, "line": 1, "triangle": 2, "quad": 2}


class MeshFileError(Exception):
    """A fault of a mesh file; the caller adds the key and the file's name."""


@dataclass
class Group:
    """Everything that goes by one name."""

    blocks: list[Block] = field(default_factory=list)
    nodes: Indices | None = None


@dataclass(frozen=True)
class Content:
    """Points, cells of any dimension and named groups, as they are in the file."""

    points: Array
    blocks: list[Block]
    groups: dict[str, Group]
    left_out: tuple[str, ...] = ()
    """What the reader passed over that has stiffness, with the remedy."""


def dimension_of(cell_type: str) -> int:
    """Return the dimension of any of meshio's cell types."""
    return _DIMENSIONS.get(cell_type.rstrip("0123456789"), 3)


def escaped(text: str) -> str:
    """Spell out the bytes of an unknown code page, so that names stay distinct and visible."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def name_in(field: bytes) -> str:
    """Decode a name that is padded to a fixed width."""
    return field.partition(b"\0")[0].decode("utf-8", "backslashreplace").strip()
