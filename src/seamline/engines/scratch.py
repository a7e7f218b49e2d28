"""Temporary folders that a later run clears if their process was killed."""

import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from seamline.text import writing_to

_PREFIX = "seamline-"
_LOCK, _MARK = ".in-use", ".seamline-scratch"


class ScratchFolder:
    """Used like ``tempfile.TemporaryDirectory``."""

    def __init__(self) -> None:
        clear_abandoned()
        with writing_to(Path(tempfile.gettempdir())):
            self.name = tempfile.mkdtemp(prefix=_PREFIX)
            self._lock = FileLock(Path(self.name, _LOCK), thread_local=False)
            self._lock.acquire()
            Path(self.name, _MARK).touch()

    def __enter__(self) -> str:
        return self.name

    def __exit__(self, *exception: object) -> None:
        self.cleanup()

    def cleanup(self) -> None:
        self._let_go()
        shutil.rmtree(self.name, ignore_errors=True)

    def keep_files(self) -> None:
        """Leave any files to the user, and remove the folder only if it has none."""
        self._let_go()
        remove_if_empty(Path(self.name))

    def _let_go(self) -> None:
        Path(self.name, _MARK).unlink(missing_ok=True)
        self._lock.release()
        Path(self.name, _LOCK).unlink(missing_ok=True)


def clear_abandoned() -> None:
    for mark in _marks():
        with suppress(OSError):  # another user's, or in use
            if hasattr(os, "getuid") and mark.parent.lstat().st_uid != os.getuid():
                continue
            with FileLock(mark.with_name(_LOCK), timeout=0):
                mark.unlink()
            shutil.rmtree(mark.parent, ignore_errors=True)


def remove_if_empty(folder: Path) -> None:
    for path, _, _ in os.walk(folder, topdown=False):
        with suppress(OSError):
            Path(path).rmdir()


def _marks() -> list[Path]:
    try:
        return list(Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_MARK}"))
    except OSError:
        return []
