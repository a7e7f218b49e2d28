"""Who may write to an output folder. A claim lasts as long as its process."""

import errno
import json
import secrets
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from seamline.errors import InputError
from seamline.running.output.folder import PRIVATE
from seamline.text import write_whole, writing_to

_RESULTS = ""  # no subdomain has this name
_ENDING_SECONDS = 1.0
_ORPHAN_SECONDS = 15.0
_FULL = (errno.ENOSPC, errno.EDQUOT)


class FolderBusyError(InputError):
    """Another run is writing there."""


@contextmanager
def claimed(folder: Path, subdomains: Collection[str] = (), results: bool = True) -> Iterator[None]:
    """Claim the files of these subdomains, and the results, or refuse if another process has."""
    claims = _made(folder) / "claims"
    own = claims / f"{secrets.token_hex(8)}.json"
    wanted = {*subdomains, _RESULTS} if results else set(subdomains)
    patience = time.monotonic() + (0 if results else _ENDING_SECONDS)
    with ExitStack() as held:
        while taken := _take(own, wanted, held):
            if results:
                raise FolderBusyError(f"another run is writing to {folder}. Choose another --out.")
            if time.monotonic() > patience:
                raise FolderBusyError(
                    f"{min(taken)} is already running in {folder}. "
                    "Stop it, or give this run another --out."
                )
            time.sleep(0.05)
        yield


@contextmanager
def written_alone(folder: Path, patience: float = _ORPHAN_SECONDS) -> Iterator[None]:
    """The leader of a killed launcher outlives its claim by some seconds. Wait for it to end."""
    with _locked(_made(folder) / "writing", patience, folder):
        yield


def _take(own: Path, wanted: set[str], held: ExitStack) -> set[str]:
    """Make the claim, or return the names that a live process has."""
    private = own.parents[1]
    with _locked(private / "claiming", _ORPHAN_SECONDS, private.parent):
        for other in own.parent.glob("*.json"):
            if taken := wanted.intersection(_claimed_in(other)):
                try:
                    FileLock(other.with_suffix(".lock")).acquire(timeout=0).lock.release()
                except Timeout:
                    return taken
                _withdraw(other)
        held.enter_context(_locked(own.with_suffix(".lock"), 0, private.parent))
        held.callback(_withdraw, own)
        write_whole(own, json.dumps(sorted(wanted)).encode())
    return set()


def _claimed_in(claim: Path) -> list[str]:
    try:
        return list(json.loads(claim.read_bytes()))
    except (FileNotFoundError, ValueError):
        return []


def _withdraw(claim: Path) -> None:
    for path in (claim, claim.with_suffix(".lock")):
        try:
            path.unlink(missing_ok=True)
        except PermissionError:  # Windows keeps an open file
            continue


@contextmanager
def _locked(path: Path, patience: float, folder: Path) -> Iterator[None]:
    lock = FileLock(path)
    with writing_to(path):
        try:
            lock.acquire(timeout=patience)
        except Timeout:
            raise FolderBusyError(
                f"an earlier run is still writing to {folder}. Stop it, or choose another --out."
            ) from None
    try:
        yield
    finally:
        lock.release()


def _made(folder: Path) -> Path:
    with writing_to(folder):
        try:
            (folder / PRIVATE / "claims").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            if error.errno in _FULL:
                raise
            raise InputError(
                f"cannot write to {folder}: {error.strerror}. Choose another --out."
            ) from None
    return folder / PRIVATE
