"""``split = N``: one subdomain table becomes N tables and the seams between them."""

from dataclasses import dataclass

from seamline.errors import InputError
from seamline.schema import Placement
from seamline.solvers.fem.conditions import Conditions
from seamline.solvers.fem.regions import regions_of
from seamline.solvers.mesh.mesh import boundary_name
from seamline.solvers.mesh.meshing import slabs_of, whole_mesh
from seamline.solvers.mesh.slabs import seam_name
from seamline.solvers.settings import PieceSettings
from seamline.solvers.table import FiniteElementTable


@dataclass(frozen=True)
class Split:
    """What takes the place of a split subdomain."""

    pieces: dict[str, FiniteElementTable]
    """NAME1 to NAMEn; each table builds its own part of the mesh."""
    seams: list[tuple[str, str]]
    """Pairs of "Piece.side", the lower number first."""
    sides: dict[str, str]
    """For each side that the case's own interfaces name, the piece that has it."""


def plan_split(settings: FiniteElementTable, placement: Placement) -> Split:
    """Cut the mesh into pieces. The same input always gives the same pieces."""
    name, count = placement.name, settings.split or 1
    mesh = whole_mesh(settings.mesh, placement)
    Conditions(settings, mesh, placement)  # so that faults carry the name that the user wrote
    regions_of(settings, mesh, placement)
    slabs = slabs_of(mesh, count, settings.split_axis, placement)
    pieces = {}
    for number in range(1, slabs.count + 1):
        piece = PieceSettings(number=number, of=count, axis=settings.split_axis)
        changes = {"split": None, "split_axis": None, "piece": piece}
        pieces[f"{name}{number}"] = settings.model_copy(update=changes)
    sides = {}
    for side in placement.sides:
        holders = slabs.pieces_at(boundary_name(mesh, side, f"subdomain.{name}"))
        if len(holders) > 1:
            raise InputError(
                f"subdomain.{name}.split: the side '{side}' is an interface and would be cut into "
                f"{len(holders)} parts. Choose a split_axis that points at it, or fewer pieces."
            )
        sides[side] = f"{name}{holders[0]}"
    seams = [
        (f"{name}{low}.{seam_name(high)}", f"{name}{high}.{seam_name(low)}")
        for low, high in slabs.neighbours()
    ]
    return Split(pieces, seams, sides)
