"""Reading a mesh file."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from threading import Lock

from seamline.errors import InputError, MissingToolError
from seamline.formats.cards import Card, CardReader
from seamline.solvers.limits import MAX_MESH_BYTES
from seamline.solvers.mesh.files.abaqus import read_abaqus
from seamline.solvers.mesh.files.cleaning import clean_mesh
from seamline.solvers.mesh.files.content import Content, MeshFileError, escaped
from seamline.solvers.mesh.files.exodus import read_exodus
from seamline.solvers.mesh.files.med import read_med
from seamline.solvers.mesh.files.nastran import read_nastran
from seamline.solvers.mesh.files.omissions import omissions
from seamline.solvers.mesh.mesh import Mesh
from seamline.text import read_bytes

_FORMATS = {
    "Gmsh": (".msh", ".msh2", ".msh4"),
    "Abaqus": (".inp",),
    "Exodus": (".e", ".exo", ".g", ".gen", ".ex2", ".exii"),
    "MED": (".med", ".mmed", ".rmed"),
    "VTU": (".vtu",),
    "XDMF": (".xdmf", ".xmf"),
    "Nastran": (".bdf", ".nas", ".fem", ".dat", ".blk"),
}
# HDF5 and the capture of meshio's warnings are for one thread at a time.
_ONE_AT_A_TIME = Lock()


@dataclass(frozen=True)
class _Source:
    """A file as it is now. Equal sources give equal meshes."""

    path: Path
    kind: str
    raw: bytes = b""
    cards: tuple[Card, ...] = ()
    array_files: tuple[tuple[int, int], ...] = ()
    """When each HDF5 file beside an XDMF file was written, and its size."""


def read_mesh(path: Path, regions: tuple[str, ...], scale: float, key: str) -> Mesh:
    """Read a file in the format that its name gives. ``key`` is its place in the case file."""
    try:
        with _ONE_AT_A_TIME:
            return _parse(_source(path), regions, scale)
    except InputError as error:
        raise InputError(f"{key}: {escaped(str(error))}") from None
    except ModuleNotFoundError as error:
        raise MissingToolError(
            f"{key}: reading {path} needs {error.name}. Install the extra seamline[meshes]."
        ) from None
    except (MeshFileError, UnicodeError) as error:
        cause = str(error) if str(error).endswith(("?", ".")) else f"{error}."
        raise InputError(f"{key}: cannot use {path}: {cause}") from None


def _source(path: Path) -> _Source:
    kind = next((kind for kind, ends in _FORMATS.items() if path.suffix.lower() in ends), None)
    if kind is None:
        known = " nor ".join(f"{ends[0]} ({kind})" for kind, ends in _FORMATS.items())
        raise MeshFileError(f"its name ends in neither {known}. Convert it")
    if kind == "Abaqus":
        return _Source(path, kind, cards=tuple(CardReader(path).cards))
    beside = [file.stat() for file in sorted(path.parent.glob("*.h5"))] if kind == "XDMF" else []
    stamps = tuple((stat.st_mtime_ns, stat.st_size) for stat in beside)
    return _Source(path, kind, read_bytes(path, MAX_MESH_BYTES), array_files=stamps)


@lru_cache(maxsize=1)  # the pieces of a split all ask for the same mesh
def _parse(source: _Source, regions: tuple[str, ...], scale: float) -> Mesh:
    try:
        found = _content(source)
    except (MeshFileError, InputError, ModuleNotFoundError):
        raise
    except Exception as error:  # the libraries raise whatever their parsing runs into
        cause = f" ({str(error)[:120]})" if str(error) else ""
        raise MeshFileError(
            f"it is damaged, or not in {source.kind} format{cause}. Export it again"
        ) from None
    return replace(clean_mesh(found, regions, scale), omissions=omissions(found, source.cards))


def _content(source: _Source) -> Content:
    if source.kind == "Abaqus":
        return read_abaqus(source.cards)
    if source.kind == "Gmsh":
        from seamline.solvers.mesh.files.gmsh import read_gmsh

        return read_gmsh(source.raw)
    if source.kind in ("VTU", "XDMF"):
        from seamline.solvers.mesh.files.tagged import read_vtu, read_xdmf

        return (read_vtu if source.kind == "VTU" else read_xdmf)(source.path)
    return {"Exodus": read_exodus, "MED": read_med, "Nastran": read_nastran}[source.kind](
        source.raw
    )
