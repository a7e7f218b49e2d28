"""The mesh in Nastran's bulk data, in small, large or free fields.

meshio's reader is not used here: it passes over elements in large fields, includes and coordinate
systems without a word, and has no sets.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seamline.formats.fortran import parse_number
from seamline.solvers.mesh.files.content import Content, Group, MeshFileError, dimension_of, escaped
from seamline.solvers.mesh.files.node_order import block_of
from seamline.text import decode

# The shape, and the number of fields that may hold nodes.
_ELEMENTS = {
    **dict.fromkeys(("CBAR", "CBEAM", "CROD", "CTUBE"), ("line", 2)),
    **dict.fromkeys(("CTRIA3", "CTRIAR", "CPLSTN3", "CPLSTS3"), ("triangle", 3)),
    **dict.fromkeys(("CTRIA6", "CPLSTN6", "CPLSTS6"), ("triangle", 6)),
    **dict.fromkeys(("CQUAD4", "CQUADR", "CPLSTN4", "CPLSTS4"), ("quad", 4)),
    **dict.fromkeys(("CQUAD8", "CPLSTN8", "CPLSTS8"), ("quad", 8)),
    **dict.fromkeys(("CQUAD9", "CQUAD"), ("quad", 9)),
    **dict.fromkeys(("CPYRAM", "CPYRA"), ("pyramid", 13)),
    **{"CTETRA": ("tetra", 10), "CPENTA": ("wedge", 15), "CHEXA": ("hexahedron", 20)},
}
_UNSUPPORTED = re.compile(r"C(TRIAX|TRAX|QUADX|HEXA.|TETRA.)")
# These add stiffness to the cells; the properties do so only beside cells of a higher dimension.
_LINKS = re.compile(
    r"R(BE\d|BAR|ROD|SPLINE|TRPLT)|MPC$|CONROD|C(ELAS|BUSH|GAP|WELD|FAST|SHEAR|BEND)"
)
_PROPERTIES = {
    **dict.fromkeys(("PBAR", "PBARL", "PBEAM", "PBEAML", "PROD", "PTUBE"), 1),
    "PSHELL": 2,
    "PCOMP": 2,
}
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-])")
# How HyperMesh, Femap and Patran name a property, in comments.
_PROPERTY_NAMES = (
    r'^\$HMNAME PROP\s+(?P<number>\d+)\s*"(?P<name>[^"\n]+)"',
    r"^\$ Femap.* Property (?P<number>\d+) : *(?P<name>.*\S)",
    r"^\$ Elements and .* region : *(?P<name>.*\S)\s*\nP\w+[*, ]+(?P<number>\d+)",
)


def read_nastran(raw: bytes) -> Content:
    """Make a group of each property, and of the nodes in each SET1 and SPC1."""
    text = decode(raw)
    nodes: dict[int, list[float]] = {}
    cells: dict[tuple[str, int, str], list[list[int]]] = defaultdict(list)
    sets: dict[str, list[tuple[int, int]]] = defaultdict(list)
    keywords: Counter[str] = Counter()
    for line, keyword, fields in _cards(text):
        keywords[keyword] += 1
        try:
            if keyword in ("GRID", "GRDSET") and fields[1].strip("0"):
                raise MeshFileError("has a local coordinate system. Export in the basic system")
            if keyword == "GRID":
                place = [parse_number(_BARE_EXPONENT.sub("e", word or "0")) for word in fields[2:5]]
                if nodes.setdefault(int(fields[0]), place) != place:
                    raise MeshFileError("gives a node a second place. Renumber the nodes")
            elif keyword in _ELEMENTS:
                family, count = _ELEMENTS[keyword]
                row = [int(word) for word in fields[2 : 2 + count] if word.strip("0")]
                cells[family, len(row), str(int(fields[1] or fields[0]))].append(row)
            elif keyword in ("SET1", "SPC1"):
                members = fields[1 if keyword == "SET1" else 2 :]
                sets[f"{keyword[:3].lower()}-{int(fields[0])}"] += _ranges(members)
            elif keyword == "INCLUDE":
                raise MeshFileError("names another file. Export the mesh as one file")
            elif _UNSUPPORTED.match(keyword):
                raise MeshFileError("is not supported. Use plain plane or solid elements")
        except MeshFileError as error:
            raise MeshFileError(f"{keyword} in line {line} {error}") from None
        except ValueError:
            raise MeshFileError(
                f"{keyword} in line {line} has a field that is no number. Check its columns"
            ) from None
    top = max((dimension_of(family) for family, *_ in cells), default=0)
    unread = [
        f"{count} {keyword}"
        for keyword, count in keywords.items()
        if _LINKS.match(keyword) or _PROPERTIES.get(keyword, top) < top
    ]
    left_out = f"{' and '.join(unread)} card(s), with their stiffness. Mesh those parts in {top}D"
    return replace(_content(nodes, cells, sets, text), left_out=(left_out,) if unread else ())


def _content(
    nodes: dict[int, list[float]],
    cells: dict[tuple[str, int, str], list[list[int]]],
    sets: dict[str, list[tuple[int, int]]],
    text: str,
) -> Content:
    if not nodes:
        raise MeshFileError("it has no GRID cards")
    numbers = np.array(sorted(nodes))
    points = np.array([nodes[number] for number in numbers.tolist()])
    names = {
        found["number"]: escaped(found["name"])
        for pattern in _PROPERTY_NAMES
        for found in re.finditer(pattern, text, re.MULTILINE)
    }
    blocks, groups = [], defaultdict[str, Group](Group)
    for (family, _, label), rows in cells.items():
        positions = np.where(np.isin(rows, numbers), np.searchsorted(numbers, rows), -1)
        blocks.append(block_of(family, positions, points))
        for name in dict.fromkeys([label, names.get(label, label)]):
            groups[name].blocks.append(blocks[-1])
    for name, ranges in sets.items():
        spans = np.searchsorted(numbers, np.reshape(ranges, (-1, 2)) + np.array([0, 1]))
        groups[name].nodes = np.concatenate([numbers[:0], *(np.arange(*span) for span in spans)])
    return Content(points, blocks, dict(groups))


def _ranges(fields: list[str]) -> list[tuple[int, int]]:
    """Read a list such as 1, 5, THRU, 9."""
    words = iter(word for word in fields if word)
    ranges: list[tuple[int, int]] = []
    for word in words:
        if word == "THRU" and ranges:
            ranges[-1] = ranges[-1][0], int(next(words, ""))
        elif word != "SKIN":
            ranges.append((int(word), int(word)))
    return ranges


def _cards(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Yield each card's line, keyword and fields, with its continuations."""
    bulk = re.search(r"^[ \t]*BEGIN\s+BULK.*", text, re.MULTILINE | re.IGNORECASE)
    start = bulk.end() if bulk else 0
    card: tuple[int, str, list[str]] = (0, "", [])
    for number, line in enumerate(text[start:].upper().split("\n"), text.count("\n", 0, start) + 1):
        line = line.partition("$")[0].expandtabs(8).rstrip()
        if not line:
            continue
        head, *fields = line.split(",") if "," in line else [line[:8]]
        head = head.strip()
        count = 4 if "*" in head else 8
        if "," not in line:
            fields = [line[at : at + 64 // count] for at in range(8, 72, 64 // count)]
        # Free fields may run on; the one after a full line otherwise only labels the next line.
        is_long = len(fields) > count + 1 or fields[-1].strip().isdigit()
        fields = [word.strip() for word in (fields if is_long else fields[:count])]
        fields += [""] * (count - len(fields))
        if head[:1] in ("", "+", "*"):
            card[2].extend(fields)
            continue
        yield *card[:2], card[2] + [""] * 4
        if head.startswith("ENDDATA"):
            return
        keyword = head.rstrip("* ").split()[0]
        if "=" in head or (keyword != head.rstrip("* ") and keyword in ("GRID", *_ELEMENTS)):
            raise MeshFileError(
                f"line {number} has no fields of 8 columns and no commas. Export it again"
            )
        card = number, keyword.rstrip("_"), fields  # meshio writes CTETRA_ for ten nodes
    if bulk:
        raise MeshFileError("it ends without ENDDATA, so it may be cut short. Export it again")
    yield *card[:2], card[2] + [""] * 4
