"""Reading a mesh file."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from seamline.errors import InputError
from seamline.formats.cards import Card, CardReader
from seamline.solvers.limits import MAX_MESH_BYTES
from seamline.solvers.mesh.files.abaqus import read_abaqus
from seamline.solvers.mesh.files.cleaning import clean_mesh
from seamline.solvers.mesh.files.content import MeshFileError, escaped
from seamline.solvers.mesh.files.omissions import omissions
from seamline.solvers.mesh.mesh import Mesh
from seamline.text import read_bytes


def read_mesh(path: Path, regions: tuple[str, ...], scale: float, key: str) -> Mesh:
    """Read a Gmsh or Abaqus file. ``key`` is its place in the case file."""
    try:
        if path.suffix.lower() == ".inp":
            return _parse(tuple(CardReader(path).cards), regions, scale)
        if path.suffix.lower() in (".msh", ".msh2", ".msh4"):
            return _parse(read_bytes(path, MAX_MESH_BYTES), regions, scale)
        raise MeshFileError("its name ends in neither .msh (Gmsh) nor .inp (Abaqus). Convert it")
    except InputError as error:
        raise InputError(f"{key}: {escaped(str(error))}") from None
    except (MeshFileError, UnicodeError) as error:
        cause = str(error) if str(error).endswith(("?", ".")) else f"{error}."
        raise InputError(f"{key}: cannot use {path}: {cause}") from None


@lru_cache(maxsize=1)  # the pieces of a split all ask for the same mesh
def _parse(content: tuple[Card, ...] | bytes, regions: tuple[str, ...], scale: float) -> Mesh:
    if isinstance(content, tuple):
        cards, found = content, read_abaqus(content)
    else:
        from seamline.solvers.mesh.files.gmsh import read_gmsh

        cards, found = (), read_gmsh(content)
    return replace(clean_mesh(found, regions, scale), omissions=omissions(found, cards))
