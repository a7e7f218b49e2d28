"""Checkpoints: one file, replaced atomically, of arrays and JSON."""

import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from seamline.coupling.messaging.packing import pack, unpack
from seamline.errors import InputError

CHECKPOINT_FORMAT = 1


def write_checkpoint(path: Path, content: Mapping[str, Any]) -> None:
    text, arrays = pack(content)
    with path.open("wb") as file:
        index = np.frombuffer(text.encode(), dtype=np.uint8)
        np.savez(file, *arrays, format=CHECKPOINT_FORMAT, index=index)
        file.flush()
        os.fsync(file.fileno())


def read_checkpoint(path: Path) -> dict[str, Any]:
    """Return the run's ``state``, and what identifies its ``case``."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            version = int(archive["format"])
            if version <= CHECKPOINT_FORMAT:
                arrays = [archive[f"arr_{index}"] for index in range(len(archive.files) - 2)]
                return dict(unpack(archive["index"].tobytes().decode(), arrays))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged ({error}). Run without --resume.") from None
    raise InputError(f"{path} has format {version}, from a newer seamline. Upgrade to resume it.")


def is_checkpoint(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return {"format.npy", "index.npy"} <= set(archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False
