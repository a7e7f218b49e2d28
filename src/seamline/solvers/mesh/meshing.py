"""From a subdomain's table to its mesh."""

from dataclasses import replace

from seamline.errors import InputError
from seamline.schema import Placement
from seamline.solvers.mesh.boxes import CELL_TYPE_BY_ORDER, box_mesh
from seamline.solvers.mesh.mesh import Mesh
from seamline.solvers.mesh.slabs import Slabs, cut_into_slabs
from seamline.solvers.mesh_settings import MeshSettings
from seamline.solvers.settings import FiniteElementSettings


def make_mesh(settings: FiniteElementSettings, placement: Placement) -> Mesh:
    """Build or read the subdomain's mesh, or its piece of it."""
    mesh = whole_mesh(settings.mesh, placement)
    if settings.piece is None:
        return mesh
    slabs = slabs_of(mesh, settings.piece.of, settings.piece.axis, placement)
    if settings.piece.number > slabs.count:
        raise InputError(f"subdomain.{placement.name}.piece: there are only {slabs.count} pieces.")
    piece = slabs.piece(settings.piece.number)
    return piece if settings.piece.number == 1 else replace(piece, omissions=())  # said once


def whole_mesh(table: MeshSettings, placement: Placement) -> Mesh:
    """Build or read the mesh that a table describes."""
    if table.file is not None:
        from seamline.solvers.mesh.files.reading import read_mesh

        path = placement.input_file(table.file, "mesh.file")
        key = f"subdomain.{placement.name}.mesh.file"
        regions = [table.region] if isinstance(table.region, str) else table.region or []
        return read_mesh(path, tuple(regions), table.scale or 1.0, key)
    assert table.box is not None and table.cells is not None
    cell_type = CELL_TYPE_BY_ORDER[table.shape][(table.order or 1) - 1]
    return box_mesh(tuple(table.box[0]), tuple(table.box[1]), tuple(table.cells), cell_type)


def slabs_of(mesh: Mesh, count: int | str, axis: str | None, placement: Placement) -> Slabs:
    """Cut a mesh, or say why it cannot be cut."""
    try:
        return cut_into_slabs(mesh, count, axis)
    except InputError as error:
        raise InputError(f"subdomain.{placement.name}.split: {error}") from None
