"""VTU and XDMF, through meshio. They have no groups, but arrays of tags on cells and nodes."""

import contextlib
import io
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import meshio
import numpy as np

from seamline.arrays import Array, Mask
from seamline.solvers.limits import MAX_TAGS
from seamline.solvers.mesh.files.content import Content, Group, MeshFileError, dimension_of
from seamline.solvers.mesh.files.node_order import block_of
from seamline.text import PROCESS_WIDE

_PHYSICAL = "gmsh:physical"
_LAGRANGE = {"curve": "line", "quadrilateral": "quad", "tetrahedron": "tetra"}


def read_vtu(path: Path) -> Content:
    """Read one of VTK's unstructured grids."""
    with _complete():
        return _content([meshio.vtu.read(path)])


def read_xdmf(path: Path) -> Content:
    """Read a mesh, and the grids of tags on its nodes that FEniCS writes after it."""
    root = ElementTree.parse(path).getroot()
    grids = [grid for grid in root.iter("Grid") if grid.find("Topology") is not None]
    if not grids:
        raise MeshFileError("it has no grid with a topology")
    reader, meshes = meshio.xdmf.main.XdmfReader(path), []
    geometry = grids[0].findall("Geometry")
    for grid in grids:  # meshio takes one at a time
        alone = ElementTree.Element("Xdmf")
        copy = ElementTree.SubElement(ElementTree.SubElement(alone, "Domain"), "Grid")
        own = [part for part in grid.findall("Geometry") if len(part)]
        copy.extend([*grid.findall("Topology"), *(own or geometry), *grid.findall("Attribute")])
        copy.extend(part for part in grid.findall("Information") if "<" in (part.text or ""))
        if copy[0].get("TopologyType") == "PolyLine":  # meshio knows only one spelling
            copy[0].set("TopologyType", "Polyline")
        with _complete():
            meshes.append(reader.read_xdmf3(alone))
    if any(not np.array_equal(mesh.points, meshes[0].points) for mesh in meshes):
        raise MeshFileError("its grids have different nodes. Write one mesh to a file")
    return _content(meshes)


@contextlib.contextmanager
def _complete() -> Iterator[None]:
    """meshio only prints a warning where it leaves cells out."""
    with (
        PROCESS_WIDE,
        contextlib.redirect_stderr(io.StringIO()) as printed,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        yield
    if "cannot handle" in " ".join(printed.getvalue().split()):
        raise MeshFileError("it has cells of a type that meshio cannot read. Mesh it without them")


def _content(meshes: Sequence[Any]) -> Content:
    points, blocks, groups = meshes[0].points, [], defaultdict[str, Group](Group)
    for mesh in meshes:
        own = [block_of(_family(block.type), block.data, points) for block in mesh.cells]
        blocks += own
        tags = _tags({name: np.concatenate(parts) for name, parts in mesh.cell_data.items()})
        ends = np.cumsum([len(rows) for _, rows in own])[:-1]
        for name, dimension, is_member in _cell_groups(tags, mesh.field_data):
            for (cell_type, rows), part in zip(own, np.split(is_member, ends), strict=True):
                if part.any() and dimension in (None, dimension_of(cell_type)):
                    groups[name].blocks.append((cell_type, rows[part]))
        whole = {
            name: array for name, array in mesh.point_data.items() if array.dtype.kind in "iub"
        }
        for title, labels in _tags(whole).items():
            for name, is_member in _sets(title, labels):
                groups[name].nodes = np.flatnonzero(is_member)
    return Content(points, blocks, dict(groups))


def _family(cell_type: str) -> str:
    name = cell_type.lower().removeprefix("vtk_lagrange_").rstrip("0123456789")
    return _LAGRANGE.get(name, name)


def _tags(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Keep the arrays of a few whole numbers."""
    return {
        title: array.ravel().astype(np.int64)
        for title, array in arrays.items()
        if array.size == len(array)
        and (np.abs(array) < 2**31).all()
        and not (array % 1).any()
        and len(np.unique(array)) <= MAX_TAGS
    }


def _cell_groups(
    tags: Mapping[str, Array], names: Mapping[str, Any]
) -> Iterator[tuple[str, int | None, Mask]]:
    """The only array's tags, or else Gmsh's physical ones, also go by number and by name."""
    for title, labels in tags.items():
        yield from ((name, None, is_member) for name, is_member in _sets(title, labels))
        if len(tags) == 1 or title == _PHYSICAL:
            yield from ((str(tag), None, labels == tag) for tag in np.unique(labels))
            for name, entry in names.items():
                if np.shape(entry) == (2,):
                    yield name, int(entry[1]), labels == entry[0]


def _sets(title: str, labels: Array) -> Iterator[tuple[str, Mask]]:
    """Yield ``title-3`` for each tag, and the sets that the array's name stands for."""
    tags = np.unique(labels).tolist()
    yield from ((f"{title}-{tag}", labels == tag) for tag in tags)
    names = title.split("-")
    if tags[0] >= -1 and tags[-1] == len(names) - 1 and len(tags) > 1:  # how meshio stores sets
        yield from ((name, labels == tag) for tag, name in enumerate(names))
    elif tags == [0, 1]:
        yield title, labels == 1
