"""Gmsh's formats 2.2 and 4.1, text or binary.

meshio reads the nodes and elements. The groups are read here, because meshio keeps only one
group for each name, and fails on files in which some elements are in no group.
"""

import contextlib
import io
import re
import tempfile
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from seamline.solvers.mesh.files.content import (
    Block,
    Content,
    Group,
    MeshFileError,
    dimension_of,
    escaped,
)
from seamline.solvers.mesh.files.gmsh_entities import Entity, partitioned_blocks, read_entities
from seamline.solvers.mesh.mesh import partition_name
from seamline.text import PROCESS_WIDE, decode, marked_encoding

_HEADER = re.compile(rb"\$MeshFormat\s+(\S+)\s+([01])\s+([48])\s")
_NAME = re.compile(r'^[ \t]*(\d)[ \t]+(\d+)[ \t]+"?(.*?)"?[ \t]*$', re.MULTILINE)
_SAVE_AGAIN = "Save it again from Gmsh in format 4.1 or 2.2"


def read_gmsh(raw: bytes) -> Content:
    """Read the bytes of a .msh file."""
    header = _HEADER.search(raw[:65536])
    if marked_encoding(raw) and not (header and header[2] == b"1"):
        raw = decode(raw).encode("utf-8", "surrogateescape")
        header = _HEADER.search(raw[:65536])
    if header is None:
        raise MeshFileError(f"it has no $MeshFormat header. {_SAVE_AGAIN}")
    version, is_binary = header[1].decode(errors="replace"), header[2] == b"1"
    if version != "4.1" and not version.startswith("2"):
        raise MeshFileError(f"it is in Gmsh's format {version}. {_SAVE_AGAIN}")
    raw = raw[header.start() :]
    if not is_binary:
        raw = re.sub(rb"[ \t\r\n]*[\r\n][ \t]*", b"\n", raw) if _is_untidy(raw) else raw
    try:
        return _read(raw, version == "4.1", int(header[3]) if is_binary else None)
    except ValueError:
        if is_binary and version != "4.1":
            raise MeshFileError(
                "it is damaged, or has ghost cells, which cannot be read from binary 2.2. "
                "Save it again from Gmsh in format 4.1"
            ) from None
        raise


def _is_untidy(raw: bytes) -> bool:
    return any(mark in raw for mark in (b"\r", b"\n\n", b"\n ", b"\n\t"))


def _read(raw: bytes, has_entities: bool, binary_size: int | None) -> Content:
    nodes, elements = (_section(raw, name) for name in ("Nodes", "Elements"))
    if nodes is None or elements is None:
        raise MeshFileError("its $Nodes or $Elements are missing or cut short. Save it again")
    if not has_entities and not binary_size and re.match(rb"\d+\s+0\s", nodes):
        raise MeshFileError("it has a node 0, but Gmsh's numbers start at 1. Renumber the nodes")
    sections = {"MeshFormat": _section(raw, "MeshFormat"), "Nodes": nodes, "Elements": elements}
    mesh = _read_with_meshio(sections)
    named = _NAME.findall(decode(_section(raw, "PhysicalNames") or b""))
    name_of = {(int(dimension), int(tag)): escaped(name) for dimension, tag, name in named}
    blocks: list[Block] = [(block.type, block.data) for block in mesh.cells]
    labels = mesh.cell_data.get("gmsh:geometrical" if has_entities else "gmsh:physical", [])
    entities = read_entities(lambda name: _section(raw, name), binary_size) if has_entities else {}
    groups: dict[str, Group] = defaultdict(Group)
    left_out = set()
    for number, ((cell_type, rows), label) in enumerate(zip(blocks, labels, strict=False)):
        dimension = dimension_of(cell_type)
        for value in np.unique(label).tolist():
            entity = entities.get((dimension, value), Entity([] if has_entities else [value]))
            names = [
                name_of.get((dimension, abs(tag))) or str(abs(tag)) for tag in entity.tags if tag
            ]
            for name in [*names, *map(partition_name, entity.partitions)]:
                groups[name].blocks.append((cell_type, rows[label == value]))
            if entity.is_auxiliary:
                left_out.add(number)
    if not has_entities:
        for partition, block in partitioned_blocks(elements, blocks, binary_size is not None):
            groups[partition_name(partition)].blocks.append(block)
    kept = [block for number, block in enumerate(blocks) if number not in left_out]
    return Content(mesh.points, kept, dict(groups))


def _section(raw: bytes, name: str) -> bytes | None:
    start = re.search(rb"\$" + name.encode() + rb"[ \t\r]*\n", raw)
    end = raw.find(b"$End" + name.encode(), start.end()) if start else -1
    return raw[start.end() : end] if start and end >= 0 else None


def _read_with_meshio(sections: dict[str, Any]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mesh.msh"
        with path.open("wb") as file:
            for name, body in sections.items():
                file.writelines([f"${name}\n".encode(), body, f"$End{name}\n".encode()])
        with PROCESS_WIDE, contextlib.redirect_stderr(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            mesh = meshio.gmsh.read(path)  # unlike meshio.read, this never exits
    return mesh
