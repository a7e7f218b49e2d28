"""Results that are on no list: those of release 0.1, and those copied without their list."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from seamline.running.output import folder as names
from seamline.running.output.checkpoint import is_checkpoint
from seamline.running.output.folder import OutputFolder

_HEAD_BYTES = 2**16
_MARKS = {
    names.SUMMARY: rb'^\{\s*"format": 1,\s*"status": "[a-z-]+",\s*"iterations": \d+,\s*"solves"',
    names.HISTORY: rb"^iteration,step,step_iteration,solves,residual,",
    names.PLOT: rb"(?s)<svg.*>iteration</text>",
    names.PRECICE_CONFIG: rb'<data:scalar name="Request" />\s*<data:scalar name="Reply" />',
    names.ACCELERATOR_CONFIG: rb'name="Sweep-Control-Mesh"',
}
_FIELD_MARK = rb"This file was created by meshio"
_SERIES_MARK = rf'<DataSet timestep="[^"]*" part="0" file="{names.SERIES}/'.encode()


def opened(
    path: Path, subdomains: Iterable[str], say: Callable[[str], None] = lambda text: None
) -> OutputFolder:
    """The folder of a run, with any unlisted result in it recognised."""
    folder = OutputFolder(path, say)
    proofs = (names.SUMMARY, names.HISTORY)
    if any(not folder.holds(name) and _bears(path / name, _MARKS[name]) for name in proofs):
        folder.adopt(list(_results(path, set(subdomains))))
    return folder


def series_step(name: str) -> tuple[str, int] | None:
    """The subdomain and the step of a file of the series."""
    found = re.fullmatch(rf"{names.SERIES}/(.+)-(\d{{5,}})\.vtu", name)
    return (found[1], int(found[2])) if found else None


def _results(path: Path, subdomains: set[str]) -> Iterator[str]:
    yield from (name for name, mark in _MARKS.items() if _bears(path / name, mark))
    yield from [names.CHECKPOINT] if is_checkpoint(path / names.CHECKPOINT) else []
    for collection in path.glob("*.pvd"):
        if _bears(collection, _SERIES_MARK):
            subdomains.add(collection.stem)
            yield collection.name
    for name in subdomains:
        if _bears(path / f"{name}.vtu", _FIELD_MARK):
            yield f"{name}.vtu"
        if (path / names.LOGS / f"{name}.log").is_file():
            yield f"{names.LOGS}/{name}.log"
    for file in path.glob(f"{names.SERIES}/*.vtu"):
        name = f"{names.SERIES}/{file.name}"
        if (step := series_step(name)) and step[0] in subdomains and _bears(file, _FIELD_MARK):
            yield name


def _bears(path: Path, mark: bytes) -> bool:
    """Whether the start or the end of a file has this mark."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            file.seek(max(len(head), path.stat().st_size - _HEAD_BYTES))
            return re.search(mark, head + file.read()) is not None
    except OSError:
        return False
