"""The element types of Abaqus and CalculiX."""

import re
from functools import cache

from seamline.cells import CELL_NAMES

# A pattern for the start of a name, and the cell type for each number in it.
_FAMILIES = (
    (r"D?C3D(\d+)", CELL_NAMES[3]),
    (r"(?:CP[ES]|CAX|DC2D|[MR]3D|SFM3D|D?S|STRI)(\d)", CELL_NAMES[2]),
    (r"(?:T[23]D|DC1D|R2D)(\d)", CELL_NAMES[1]),
    (r"B[23](\d)", {1: "line", 2: "line3"}),
)
_CONTINUUM = re.compile(r"(D?C3D(4|6|8|10|15|20)|(CP[ES]|CAX|DC2D)[3468])[A-Z]*")
# Other cell types list their nodes as meshio does.
TO_MESHIO_ORDER = {"line3": [0, 2, 1], "hexahedron27": [*range(20), 26, 24, 23, 25, 21, 22, 20]}


@cache
def cell_type_of(element_type: str) -> str | None:
    """Return meshio's name for an element's shape; None for springs, masses and the like."""
    for pattern, cell_types in _FAMILIES:
        if found := re.match(pattern, element_type):
            return cell_types.get(int(found[1]))
    return None


@cache
def is_continuum(element_type: str) -> bool:
    """Tell the solid, plane and axisymmetric elements of ccx from shells, beams and springs."""
    return bool(_CONTINUUM.fullmatch(element_type))


def is_discrete(element_type: str) -> bool:
    """Tell whether an element acts on translations alone, so that it may touch an interface."""
    return element_type.startswith(("SPRING", "DASHPOT", "MASS"))
