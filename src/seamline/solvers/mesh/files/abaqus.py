"""Abaqus and CalculiX input files: nodes, elements, sets and surfaces.

meshio's reader is not used here: it keeps only the last *NODE block, can put elements in the
wrong set, skips surfaces and lacks the plane-strain elements.
"""

import re
from collections import defaultdict

import numpy as np

from seamline.arrays import Array, Indices
from seamline.solvers.elements import element
from seamline.solvers.limits import MAX_NODES
from seamline.solvers.mesh.files.content import Block, Content, Group, MeshFileError
from seamline.solvers.mesh.files.keywords import Keyword, keywords

# meshio writes every quadrilateral as CAX4P; other axisymmetric elements are refused.
_FAMILIES = (
    (r"D?C3D(\d+)", {4: "tetra", 10: "tetra10", 8: "hexahedron"}),
    (r"D?C3D(\d+)", {20: "hexahedron20", 27: "hexahedron27"}),
    (
        r"(?:CP[ES]|DC2D|[MR]3D|SFM3D|D?S|CAX(?=4P))(\d)",
        {3: "triangle", 6: "triangle6", 4: "quad", 8: "quad8", 9: "quad9"},
    ),
    (r"STRI(\d)", {3: "triangle", 6: "triangle6"}),
    (r"(?:T[23]D|DC1D|R2D)(\d)", {2: "line", 3: "line3"}),
    (r"B[23](\d)", {1: "line", 2: "line3"}),
)
_TO_MESHIO_ORDER = {
    "line3": [0, 2, 1],
    "hexahedron27": [*range(20), 26, 24, 23, 25, 21, 22, 20],
}
_GENERATING = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "INSTANCE"}
_FLATTEN = "Export a flat mesh that lists every node and element"


def read_abaqus(text: str) -> Content:
    """Read the text of an .inp file."""
    deck = _Deck()
    for keyword in keywords(text):
        try:
            deck.read(keyword)
        except (ValueError, OverflowError, IndexError) as error:
            raise MeshFileError(f"a line under *{keyword.name} is damaged ({error})") from None
    return deck.content()


class _Sets:
    """Sets of one kind. Names ignore letter case, and a name that comes again adds to its set."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._members: dict[str, list[Indices]] = defaultdict(list)
        self.of_the_part: set[str] = set()

    def add(self, name: str, members: Indices) -> None:
        if name.upper() in self.of_the_part:  # an assembly's set hides the part's
            self.of_the_part.remove(name.upper())
            self._members[name.upper()] = []
        self._members[name.upper()].append(members)

    def resolve(self, entries: list[str]) -> Indices:
        """Return the numbers that a list of numbers and of names of sets stands for."""
        parts: list[Indices] = [
            np.array([int(entry) for entry in entries if entry.isdigit()], dtype=np.int64)
        ]
        for name in (entry for entry in entries if not entry.isdigit()):
            local = name.upper() if name.upper() in self._members else name.upper().split(".")[-1]
            if local not in self._members and not local.isdigit():
                raise MeshFileError(f"it uses the {self._kind} set '{name}' before defining it")
            parts += self._members.get(local) or [np.array([int(local)])]
        return np.unique(np.concatenate(parts))

    def names(self) -> set[str]:
        return set(self._members)


class _Deck:
    """The mesh so far, by the file's own numbers."""

    def __init__(self) -> None:
        self._nodes: list[tuple[Indices, Array]] = []
        self._elements: list[tuple[str, Indices]] = []
        self._sets = {"NSET": _Sets("node"), "ELSET": _Sets("element")}
        self._surfaces: dict[str, list[tuple[Indices, str]]] = defaultdict(list)
        self._spelling: dict[str, str] = {}
        self._instances = 0

    def read(self, keyword: Keyword) -> None:
        self._refuse_hidden_geometry(keyword)
        if keyword.name == "NODE":
            self._add_to_set(keyword, "NSET", self._read_nodes(keyword))
        elif keyword.name == "ELEMENT":
            self._add_to_set(keyword, "ELSET", self._read_elements(keyword))
        elif keyword.name in self._sets:
            self._add_to_set(keyword, keyword.name, self._read_set(keyword))
        elif keyword.name == "SURFACE":
            self._read_surface(keyword)
        elif keyword.name == "END INSTANCE":
            for sets in self._sets.values():
                sets.of_the_part = sets.names()

    def content(self) -> Content:
        if not self._nodes or not self._elements:
            raise MeshFileError("it has no *NODE or no *ELEMENT block")
        numbers, points = (np.concatenate(part) for part in zip(*self._nodes, strict=True))
        nodes = _Numbering(numbers, "node")
        cells = _Numbering(np.concatenate([rows[:, 0] for _, rows in self._elements]), "element")
        blocks = [(cell_type, nodes.find(rows[:, 1:])) for cell_type, rows in self._elements]
        groups = {}
        for key, name in self._spelling.items():
            group = groups[name] = Group()
            if key in self._sets["NSET"].names():
                group.nodes = nodes.find_existing(self._sets["NSET"].resolve([key]))
            selections = list(self._surfaces.get(key, []))
            if key in self._sets["ELSET"].names():
                selections.append((self._sets["ELSET"].resolve([key]), ""))
            for members, face in selections:
                group.blocks += _select(blocks, cells.find_existing(members), face)
        return Content(points, blocks, groups)

    def _refuse_hidden_geometry(self, keyword: Keyword) -> None:
        self._instances += keyword.name == "INSTANCE"
        if self._instances > 1:
            raise MeshFileError(f"it has several instances. {_FLATTEN}, or one file for each part")
        if keyword.name in _GENERATING and keyword.data.strip():
            raise MeshFileError(f"it places or makes the mesh with *{keyword.name}. {_FLATTEN}")
        if keyword.name in ("NODE", "ELEMENT") and (
            "INPUT" in keyword.options or keyword.options.get("SYSTEM", "R").upper() != "R"
        ):
            raise MeshFileError(f"*{keyword.name} has the option INPUT or SYSTEM. {_FLATTEN}")

    def _add_to_set(self, keyword: Keyword, option: str, members: Indices) -> None:
        if name := keyword.options.get(option):
            self._spelling.setdefault(name.upper(), name)
            self._sets[option].add(name, members)

    def _read_nodes(self, keyword: Keyword) -> Indices:
        rows = Keyword("", {}, keyword.data.upper().replace("D", "E")).rows()
        if any(len(row) not in (2, 3, 4, 7) for row in rows):
            raise ValueError("expected a number and up to three coordinates, with commas between")
        numbers = np.array([int(row[0]) for row in rows], dtype=np.int64)
        points = [[float(entry or 0) for entry in [*row, "", ""][1:4]] for row in rows]
        self._nodes.append((numbers, np.reshape(points, (-1, 3))))
        return numbers

    def _read_elements(self, keyword: Keyword) -> Indices:
        cell_type = _cell_type(keyword.options.get("TYPE", "").upper())
        count = len(element(cell_type).nodes)
        entries = np.array([int(entry) for entry in keyword.entries()], dtype=np.int64)
        if len(entries) % (count + 1):
            raise ValueError(f"each element of this type needs its number and {count} nodes")
        rows = entries.reshape(-1, count + 1)
        rows[:, 1:] = rows[:, 1:][:, _TO_MESHIO_ORDER.get(cell_type, list(range(count)))]
        self._elements.append((cell_type, rows))
        return rows[:, 0]

    def _read_set(self, keyword: Keyword) -> Indices:
        if keyword.name == "NSET" and "ELSET" in keyword.options:
            members = self._sets["ELSET"].resolve([keyword.options["ELSET"]])
            rows = [rows[np.isin(rows[:, 0], members), 1:].ravel() for _, rows in self._elements]
            return np.concatenate(rows)
        if "GENERATE" not in keyword.options:
            return self._sets[keyword.name].resolve(keyword.entries())
        spans = [range(int(row[0]), int(row[1]) + 1, int([*row, "1"][2])) for row in keyword.rows()]
        if sum(map(len, spans)) > 10 * MAX_NODES:
            raise ValueError(f"GENERATE may make at most {10 * MAX_NODES:,} numbers")
        return np.concatenate([np.arange(span.start, span.stop, span.step) for span in spans])

    def _read_surface(self, keyword: Keyword) -> None:
        name, kind = keyword.options.get("NAME", ""), keyword.options.get("TYPE", "ELEMENT").upper()
        rows = keyword.rows()
        if name and kind in ("NODE", "ELEMENT"):
            self._spelling.setdefault(name.upper(), name)
        if kind == "NODE":
            self._sets["NSET"].add(name, self._sets["NSET"].resolve([row[0] for row in rows]))
        elif kind == "ELEMENT":
            by_face = defaultdict(list)
            for row in rows:
                by_face[[*row, ""][1].upper()].append(row[0])
            for face, entries in by_face.items():
                self._surfaces[name.upper()].append((self._sets["ELSET"].resolve(entries), face))


class _Numbering:
    """From the file's numbers, which may have gaps, to positions."""

    def __init__(self, numbers: Indices, kind: str) -> None:
        self._kind = kind
        self._order = np.argsort(numbers)
        self._sorted = numbers[self._order]
        if len(twice := self._sorted[1:][np.diff(self._sorted) == 0]):
            raise MeshFileError(f"it defines {kind} {twice[0]} twice. {_FLATTEN} once")

    def find(self, numbers: Indices) -> Indices:
        if len(missing := numbers[~np.isin(numbers, self._sorted)]):
            raise MeshFileError(f"it uses {self._kind} {missing[0]} without defining it")
        return np.asarray(self._order[np.searchsorted(self._sorted, numbers)])

    def find_existing(self, numbers: Indices) -> Indices:
        """A generated set may run across gaps."""
        return self.find(numbers[np.isin(numbers, self._sorted)])


def _cell_type(name: str) -> str:
    for pattern, cell_types in _FAMILIES:
        if (match := re.match(pattern, name)) and int(match[1]) in cell_types:
            return cell_types[int(match[1])]
    raise MeshFileError(
        f"the element type '{name}' is not supported. Use plane or solid triangles, "
        "quadrilaterals, tetrahedra or hexahedra of first or second order"
    )


def _select(blocks: list[Block], members: Indices, face: str) -> list[Block]:
    """Return the cells at these positions, or their face if ``face`` is S1, S2 and so on."""
    selected, first = [], 0
    for cell_type, cells in blocks:
        rows = cells[members[(members >= first) & (members < first + len(cells))] - first]
        first += len(cells)
        if len(rows) and re.fullmatch(r"S\d", face):
            reference = element(cell_type)
            if not 1 <= int(face[1]) <= len(reference.facets):
                raise MeshFileError(f"a surface names the face {face}, which a {cell_type} lacks")
            selected.append((reference.facet_type, rows[:, reference.facets[int(face[1]) - 1]]))
        elif len(rows):
            selected.append((cell_type, rows))
    return selected
