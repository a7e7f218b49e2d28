"""MED, as Salome and Gmsh write it.

meshio's reader is not used here: it fails on families without a group, on names outside ASCII and
on cells with centre nodes.
"""

import io
from collections import defaultdict
from typing import Any

import numpy as np

from seamline.solvers.mesh.files.content import Content, Group, MeshFileError, name_in
from seamline.solvers.mesh.files.node_order import block_of

# By the first letter of names such as TE4 and H20; triangles and points are told by two.
_FAMILIES = {"S": "line", "Q": "quad", "T": "tetra", "H": "hexahedron", "P": "wedge"}
_FAMILIES |= {"TR": "triangle", "PO": "vertex", "PY": "pyramid"}


def read_med(raw: bytes) -> Content:
    """Make a group of each name that the families of cells and of nodes carry."""
    import h5py

    with h5py.File(io.BytesIO(raw)) as file:
        if len(file["ENS_MAA"]) != 1:
            raise MeshFileError(f"it holds {len(file['ENS_MAA'])} meshes. Export one to a file")
        ((title, mesh),) = file["ENS_MAA"].items()
        axes = mesh.attrs["ESP"]
        families = mesh["FAS"] if "FAS" in mesh else file.get(f"FAS/{title}", {})
        mesh = mesh if "NOE" in mesh else mesh[min(mesh)]  # its first time step
        points = mesh["NOE/COO"][()].reshape(axes, -1).T
        blocks, groups = [], defaultdict[str, Group](Group)
        of_cells = _families_by_group(families.get("ELEME", {}))
        for kind, cells in mesh["MAI"].items():
            if not kind[-1].isdigit():
                raise MeshFileError("it has polygons or polyhedra. Mesh it without them")
            rows = cells["NOD"][()].reshape(-1, cells["NOD"].attrs["NBR"]).T - 1
            cell_type, rows = block_of(_FAMILIES.get(kind[:2]) or _FAMILIES[kind[0]], rows, points)
            blocks.append((cell_type, rows))
            labels = cells["FAM"][()] if "FAM" in cells else []
            for name, numbers in of_cells.items():
                if (is_member := np.isin(labels, numbers)).any():
                    groups[name].blocks.append((cell_type, rows[is_member]))
        labels = mesh["NOE/FAM"][()] if "FAM" in mesh["NOE"] else []
        for name, numbers in _families_by_group(families.get("NOEUD", {})).items():
            groups[name].nodes = np.flatnonzero(np.isin(labels, numbers))
    return Content(points, blocks, dict(groups))


def _families_by_group(families: Any) -> dict[str, list[int]]:
    numbers = defaultdict(list)
    for family in families.values():
        for letters in family["GRO/NOM"][()] if "GRO" in family else []:
            numbers[name_in(letters.tobytes())].append(family.attrs["NUM"])
    return numbers
