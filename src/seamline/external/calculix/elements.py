"""CalculiX's element types: their nodes and their numbered faces."""

import re
from dataclasses import dataclass

_Corners = tuple[tuple[int, ...], ...]


def _table(text: str) -> _Corners:
    """Read groups of node numbers, counted from 1 as in the manual."""
    return tuple(tuple(int(digit) - 1 for digit in group) for group in text.split())


@dataclass(frozen=True)
class ElementType:
    """A continuum element. Its node order is the same in CalculiX and in meshio."""

    cell_type: str
    dimension: int
    corner_faces: _Corners
    midside_edges: _Corners = ()

    def face(self, index: int) -> list[int]:
        """Return the local nodes of a face: its corners, then the middles of its edges."""
        corners = self.corner_faces[index]
        if not self.midside_edges:
            return list(corners)
        first = 1 + max(map(max, self.corner_faces))
        middles = {frozenset(edge): first + n for n, edge in enumerate(self.midside_edges)}
        edges = zip(corners, corners[1:] + corners[:1], strict=True)
        return [*corners, *dict.fromkeys(middles[frozenset(edge)] for edge in edges)]


_TRIANGLE, _QUAD = _table("12 23 31"), _table("12 23 34 41")
_TETRA, _WEDGE = _table("123 142 243 341"), _table("123 456 1254 2365 3146")
_BRICK = _table("1234 5876 1562 2673 3784 4851")
_SHAPES = {
    (2, 3): ElementType("triangle", 2, _TRIANGLE),
    (2, 6): ElementType("triangle6", 2, _TRIANGLE, _TRIANGLE),
    (2, 4): ElementType("quad", 2, _QUAD),
    (2, 8): ElementType("quad8", 2, _QUAD, _QUAD),
    (3, 4): ElementType("tetra", 3, _TETRA),
    (3, 10): ElementType("tetra10", 3, _TETRA, _table("12 23 31 14 24 34")),
    (3, 6): ElementType("wedge", 3, _WEDGE),
    (3, 15): ElementType("wedge15", 3, _WEDGE, _table("12 23 31 45 56 64 14 25 36")),
    (3, 8): ElementType("hexahedron", 3, _BRICK),
    (3, 20): ElementType("hexahedron20", 3, _BRICK, _table("12 23 34 41 56 67 78 85 15 26 37 48")),
}
_CONTINUUM = re.compile(r"(D?C3D|CPE|CPS|DC2D)(\d+)[A-Z]*")
FACET_TYPES = {
    2: {2: "line", 3: "line3"},
    3: {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8"},
}


def shape_of(element_type: str) -> ElementType | None:
    """Return the shape of a solid or plane element; None for shells, beams, springs and others."""
    found = _CONTINUUM.fullmatch(element_type)
    return _SHAPES.get((3 if "3D" in found[1] else 2, int(found[2]))) if found else None


def node_count(element_type: str) -> int | None:
    """Return the number of nodes of the elements that may run over several lines."""
    found = re.fullmatch(r"(?:D?C3D|CPE|CPS|DC2D|CAX|S|M3D)(\d+)[A-Z]*", element_type)
    return int(found[1]) if found else None


def is_discrete(element_type: str) -> bool:
    """Tell whether an element acts on translations alone, so that it may touch an interface."""
    return element_type.startswith(("SPRING", "DASHPOT", "MASS"))
