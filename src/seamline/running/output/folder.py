"""An output folder has one writer at a time, and earlier results in it are kept."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from seamline.errors import InputError

SUMMARY = "summary.json"
HISTORY = "history.csv"
PAGE = "report.html"
PLOT = "convergence.svg"
PROBES = "probes.csv"
CHECKPOINT = "checkpoint.npz"
SERIES = "steps"
PRECICE_CONFIG = "precice-config.xml"
ACCELERATOR_CONFIG = "precice-accelerator-config.xml"
_ORPHAN_SECONDS = 15


class FolderBusyError(InputError):
    """Another run is writing there."""


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise FolderBusyError(
            f"another run is writing to {folder}. Choose another --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from None
    with lock:
        yield


@contextmanager
def written_alone(folder: Path) -> Iterator[None]:
    """The leader of a killed launcher outlives its claim by some seconds. Wait for it to end."""
    try:
        lock = FileLock(folder / ".writing").acquire(timeout=_ORPHAN_SECONDS)
    except Timeout:
        raise FolderBusyError(
            f"an earlier run is still writing to {folder}. Stop it, or choose another --out."
        ) from None
    with lock:
        yield


def set_aside(folder: Path, subdomains: Iterable[str], say: Callable[[str], None]) -> None:
    """Move all that a run would overwrite into previous-N."""
    names = [SUMMARY, HISTORY, PLOT, CHECKPOINT, SERIES, PRECICE_CONFIG, ACCELERATOR_CONFIG]
    names += [PAGE, PROBES]
    names += [f"{name}.{suffix}" for name in subdomains for suffix in ("vtu", "pvd")]
    earlier = {folder / name for name in names if (folder / name).exists()}
    if earlier:
        say(f"moved the earlier result to {shelve(folder, earlier)}")


def shelve(folder: Path, paths: Iterable[Path]) -> Path:
    """Move these into the first free previous-N, and return it."""
    shelf = next(path for n in count(1) if not (path := folder / f"previous-{n}").exists())
    shelf.mkdir()
    for path in paths:
        path.rename(shelf / path.name)
    return shelf
