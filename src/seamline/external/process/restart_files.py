"""The files in which a program carries its state from step to step."""

import shutil
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from seamline.arrays import Array
from seamline.external.process.runner import ProgramError


def as_array(path: Path) -> Array:
    """Return a file's bytes, for a checkpoint."""
    return np.fromfile(path, np.uint8)


def from_array(content: Array, path: Path) -> None:
    """Write bytes from a checkpoint."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(np.asarray(content, np.uint8).tobytes())


class RestartFiles:
    """Every solve of a step gets the files of the last commit; a commit replaces them."""

    def __init__(self, names: Mapping[str, str], folder: Path) -> None:
        """``names`` maps what the program reads to what it writes."""
        self._names, self._folder = names, folder
        self._committed: list[Path] = []
        self._latest: list[Path] = []

    @property
    def exist(self) -> bool:
        """Whether there is a committed state."""
        return bool(self._committed)

    def hand_out(self, call_folder: Path) -> None:
        """Copy the committed files into a call's folder."""
        for name, kept in zip(self._names, self._committed, strict=False):
            (call_folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(kept, call_folder / name)

    def collect(self, call_folder: Path) -> None:
        """Keep the files that a call wrote."""
        for name in self._names.values():
            if not (call_folder / name).is_file():
                raise ProgramError(f"the restart file {name} is missing", retryable=False)
        self._latest = self._paths("latest")
        for name, kept in zip(self._names.values(), self._latest, strict=True):
            self._folder.mkdir(exist_ok=True)
            (call_folder / name).replace(kept)

    def commit(self) -> None:
        """Make the last collected files the ones to hand out."""
        if self._latest:
            pairs = zip(self._latest, self._paths("committed"), strict=True)
            self._committed, self._latest = [new.replace(old) for new, old in pairs], []

    def save(self) -> dict[str, Array]:
        """Return the committed files."""
        return {f"file{index}": as_array(path) for index, path in enumerate(self._committed)}

    def load(self, state: Mapping[str, Array]) -> None:
        """Take committed files from a checkpoint."""
        self._committed, self._latest = self._paths("committed") if "file0" in state else [], []
        for index, path in enumerate(self._committed):
            from_array(state[f"file{index}"], path)

    def remove(self) -> None:
        """Delete all copies."""
        shutil.rmtree(self._folder, ignore_errors=True)

    def _paths(self, kind: str) -> list[Path]:
        return [self._folder / f"{kind}-{index}" for index in range(len(self._names))]
