"""Fields as VTU files, and series of them for ParaView."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from seamline.arrays import Array
from seamline.coupling.subdomain import Field


def write_vtu(path: Path, field: Field) -> None:
    import meshio

    values = np.asarray(field.values, dtype=float).reshape(len(field.points), -1)
    if field.name == "displacement":
        values = _in_space(values)  # ParaView warps by three components only
    data = {field.name: values[:, 0] if values.shape[1] == 1 else values, **field.point_data}
    cells = dict(field.cells) or {"vertex": np.arange(len(values))[:, None]}
    mesh = meshio.Mesh(_in_space(np.asarray(field.points, dtype=float)), cells, point_data=data)
    meshio.vtu.write(path, mesh, compression=None)


def collection(files: Iterable[tuple[float, str]]) -> bytes:
    """A .pvd that lists files by time."""
    root = Element("VTKFile", type="Collection", version="0.1")
    entries = SubElement(root, "Collection")
    for time, file in files:
        SubElement(entries, "DataSet", timestep=repr(time), part="0", file=file)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def _in_space(vectors: Array) -> Array:
    return np.pad(vectors, [(0, 0), (0, max(3 - vectors.shape[1], 0))])
