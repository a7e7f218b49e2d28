"""Reading what ccx wrote."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Sparse
from seamline.coupling.subdomain import Field
from seamline.external.calculix.model.analysis import HEAT, Physics
from seamline.external.calculix.model.deck import Deck
from seamline.external.numerals import parse_numbers
from seamline.external.process.runner import ProgramError
from seamline.external.process.workspace import read_log
from seamline.external.sides import rows_by_id
from seamline.solvers.fem.materials import von_mises

PRINTED_DIGITS = 7
_ROWS = re.compile(r".*\n\s*\n((?: *\d.*\n)*)")
_FAILED_ATTEMPT = re.compile(r"^ +\d+ +\d+ +\d+U", re.MULTILINE)
_FRD_NODE, _FRD_WIDTH = slice(3, 13), 12


@dataclass(frozen=True)
class NodalTable:
    """Values by node."""

    nodes: Indices
    values: Array

    def at(self, nodes: Indices) -> Array:
        return self.values[rows_by_id(self.nodes, nodes)]


@dataclass(frozen=True)
class Printed:
    """The end of a job."""

    field: NodalTable
    forces: NodalTable
    frd: bytes
    """The file with the stresses, which is parsed only for output."""
    was_cut_back: bool


@dataclass(frozen=True)
class Matrices:
    """The upper triangles, and the node and degree of freedom of each row."""

    stiffness: Sparse
    mass: Sparse | None
    unknowns: Indices


def read_printed(folder: Path, physics: Physics) -> Printed:
    """Read the last tables of a job."""
    text = (folder / "job.dat").read_text("latin-1")
    width = 1 if physics is HEAT else 3
    return Printed(
        _last_table(text, physics.field_heading, width),
        _last_table(text, physics.force_heading, width),
        (folder / "job.frd").read_bytes(),
        bool(_FAILED_ATTEMPT.search(read_log(folder / "job.sta"))),
    )


def _fluxes(frd: bytes, physics: Physics, nodes: Indices) -> Array | None:
    """Return the last stresses or heat fluxes at these nodes; NaN where ccx gives none."""
    _, found, block = frd.rpartition(f"\n -4  {physics.flux_heading}".encode())
    lines = [line for line in block.partition(b"\n -3")[0].splitlines() if line[:3] == b" -1"]
    if not found or not lines:
        return None
    numbers = np.array([int(line[_FRD_NODE]) for line in lines])
    fields = np.frombuffer(b"".join(line[_FRD_NODE.stop :] for line in lines), f"S{_FRD_WIDTH}")
    values, known = fields.astype(float).reshape(len(lines), -1), np.isin(nodes, numbers)
    fluxes = np.full((len(nodes), values.shape[1]), np.nan)
    fluxes[known] = NodalTable(numbers, values).at(nodes[known])
    return fluxes


def whole_field(deck: Deck, printed: Printed) -> Field:
    """Return the field on the solid or plane elements, with its stresses or fluxes."""
    mesh = deck.mesh
    cells = {name: np.searchsorted(mesh.used, nodes) for name, nodes in mesh.blocks.items()}
    if "wedge15" in cells:  # meshio cannot write them, so their corners stand in.
        linear = cells.get("wedge", np.zeros((0, 6), int))
        cells["wedge"] = np.vstack([linear, cells.pop("wedge15")[:, :6]])
    data: dict[str, Array] = {"node": mesh.used.astype(float)}
    fluxes = _fluxes(printed.frd, deck.physics, mesh.used)
    if fluxes is not None and deck.physics is HEAT:
        data["heat_flux"] = fluxes
    elif fluxes is not None:
        data |= {"stress": fluxes, "von_mises": von_mises(fluxes)}
    values = printed.field.at(mesh.used)[:, : deck.components]
    return Field(deck.physics.quantity, mesh.points(mesh.used), cells, values, data)


def read_matrices(folder: Path, physics: Physics, with_mass: bool) -> Matrices:
    """Read what SOLVER=MATRIXSTORAGE wrote."""
    words = (folder / "job.dof").read_text("latin-1").replace(".", " ").split()
    unknowns = np.array(words, dtype=int).reshape(-1, 2)
    if physics is HEAT:
        unknowns[:, 1] = physics.first_freedom
    stiffness, mass = ("job.con", "job.sph") if physics is HEAT else ("job.sti", "job.mas")
    return Matrices(
        _matrix(folder / stiffness, len(unknowns)),
        _matrix(folder / mass, len(unknowns)) if with_mass else None,
        unknowns,
    )


def _matrix(path: Path, size: int) -> Sparse:
    entries = np.loadtxt(path, [("row", np.int32), ("column", np.int32), ("value", float)], ndmin=1)
    places = entries["row"] - 1, entries["column"] - 1
    return sparse.csr_array((entries["value"], places), shape=(size, size))


def _last_table(text: str, heading: str, width: int) -> NodalTable:
    rows = _ROWS.match(text, text.rfind(f"\n {heading} ") + 1) if f"\n {heading} " in text else None
    words = rows[1].split() if rows else []
    if not words or len(words) % (width + 1):
        raise ProgramError(f"job.dat has no whole table of {heading}", retryable=False)
    table = parse_numbers(words).reshape(-1, width + 1)
    return NodalTable(table[:, 0].astype(int), table[:, 1:])
