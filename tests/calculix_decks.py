"""Decks of a bar, and one undivided run of ccx that the tests write and read themselves."""

import itertools
import subprocess

import numpy as np

from seamline.external.adapters import CalculixTable
from seamline.schema import Placement

SQUARE = [(0, 0), (2, 0), (2, 2), (0, 2)]
EDGES = [(1, 0), (2, 1), (1, 2), (0, 1)]
CUBE = [(*corner, z) for z in (0, 2) for corner in SQUARE]
CUBE_EDGES = [(*edge, z) for z in (0, 2) for edge in EDGES] + [(*corner, 1) for corner in SQUARE]
CORNERS = {"4": SQUARE, "8": SQUARE + EDGES, "C3D8": CUBE, "C3D20": CUBE + CUBE_EDGES}
ELASTIC = "*ELASTIC\n1000,0.3\n*DENSITY\n2\n*CONDUCTIVITY\n3\n"
PLASTIC = ELASTIC + "*PLASTIC\n8,0\n108,0.5\n"
CELL = 0.25


def label(position):
    """ccx's work grows with the largest number, so those of solids are kept small."""
    return 1 + sum(map(np.multiply, position, (1, 100) if len(position) == 2 else (1, 15, 75)))


def block(element, first, last, material=ELASTIC, thickness=""):
    """Return the model cards of cells ``first`` to ``last`` of a bar, and its nodes."""
    corners = CORNERS.get(element.rstrip("R")) or CORNERS[element[-1]]
    across = [range(2)] * (len(corners[0]) - 1)
    cells = {
        cell: [tuple(2 * np.array(cell) + corner) for corner in corners]
        for cell in itertools.product(range(first, last), *across)
    }
    nodes = {label(at): np.array(at) * CELL / 2 for cell in cells.values() for at in cell}
    text = "*NODE,NSET=ALL\n" + "".join(f"{n},{','.join(map(str, x))}\n" for n, x in nodes.items())
    text += f"*ELEMENT,TYPE={element},ELSET=BODY\n"
    for cell, members in cells.items():
        words = [str(label(at)) for at in (cell, *members)]
        text += ",\n".join(filter(None, [",".join(words[:16]), ",".join(words[16:])])) + "\n"
    planes = {"XMIN": (0, first), "XMAX": (0, last), "YMIN": (1, 0), "MIDDLE": (0, 4)}
    for name, (axis, index) in planes.items():
        on_plane = [n for n, x in nodes.items() if x[axis] == index * CELL]
        text += f"*NSET,NSET={name}\n" + "".join(f"{n}\n" for n in on_plane)
    text += "*ELSET,ELSET=TOP\n" + "".join(f"{label(cell)}\n" for cell in cells if cell[1] == 1)
    text += f"*MATERIAL,NAME=M\n{material}*SOLID SECTION,ELSET=BODY,MATERIAL=M\n{thickness}\n"
    return text, nodes


def step(cards, options="", procedure="*STATIC"):
    return f"*STEP{options}\n{procedure}\n{cards}*END STEP\n"


def undivided(folder, model, nodes, steps, key="U"):
    """Run ccx on the whole bar and return its last field by position."""
    tight = "*CONTROLS,PARAMETERS=FIELD\n1e-8,1e-8,,,1e-8\n"
    steps = steps.replace("*END STEP", f"{tight}*NODE PRINT,NSET=ALL\n{key}\n*END STEP")
    (folder / "whole.inp").write_text(model + steps)
    subprocess.run(["ccx", "whole"], cwd=folder, check=True, capture_output=True)
    rows = np.loadtxt((folder / "whole.dat").read_text().split("time")[-1].splitlines()[1:])
    return {tuple(nodes[int(row[0])]): row[1:] for row in rows}


def difference(result, reference):
    """Return the largest nodal difference over the largest value."""
    assert result.converged, result.message
    assert len(result.fields) > 1
    largest = 0.0
    for field in result.fields.values():
        expected = np.array([reference[tuple(point)] for point in field.points.round(9)])
        largest = max(largest, np.abs(field.values - expected[:, : field.values.shape[1]]).max())
    return largest / np.abs(list(reference.values())).max()


def assert_matches(result, reference, tolerance=1e-5):
    assert difference(result, reference) < tolerance


def deck(folder, name, text, **settings):
    (folder / f"{name}.inp").write_text(text)
    return {"solver": "calculix", "deck": str(folder / f"{name}.inp"), **settings}


def pair(left, right, dirichlet="Left", **tables):
    sides = ["Left.xmax", "Right.xmin"][:: 1 if dirichlet == "Left" else -1]
    return {
        "coupling": {"rel_tol": 1e-6},
        "subdomain": {"Left": left, "Right": right},
        "interface": [{"dirichlet": sides[0], "neumann": sides[1]}],
        **tables,
    }


def built(folder, text, sides=("xmax",), stepping="steady", **settings):
    table = CalculixTable.model_validate(deck(folder, "part", text, **settings))
    return table.build(Placement("Part", sides, folder, folder / "work", stepping))


CLAMP = "*BOUNDARY\nXMIN,1,3\n"
PULL = "*BOUNDARY\nXMAX,1,1,0.02\nXMAX,2,2,0.01\nXMAX,3,3\n"
WEIGHT = "*DLOAD\nBODY,GRAV,3,0,-1,0\n"


def halves(folder, element, steps, material=ELASTIC, model="", dirichlet=None, **settings):
    """Return a case with two decks, and the undivided answer.

    ``steps`` is told whether a deck holds the bar's left end, and whether its right end.
    """
    whole, nodes = block(element, 0, 7, material)
    key = "NT" if "*HEAT" in steps(True, True) else "U"
    reference = undivided(folder, whole + model, nodes, steps(True, True), key)
    left = block(element, 0, 4, material)[0] + model + steps(True, False)
    right = block(element, 4, 7, material)[0] + model + steps(False, True)
    tables = deck(folder, "left", left, **settings), deck(folder, "right", right, **settings)
    case = pair(*tables, dirichlet, coupling={})
    if dirichlet is None:
        case["interface"] = [{"sides": ["Left.xmax", "Right.xmin"]}]
    return case, reference


def codes(result):
    return {warning.code for warning in result.warnings}
