"""Checkpoints: one file, replaced atomically, of arrays and JSON."""

import os
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from seamline.acceleration.base import State
from seamline.case.loading import Case, load_case
from seamline.coupling.messaging.packing import pack, unpack
from seamline.errors import InputError

CHECKPOINT_FORMAT = 1


def identity_of(case: Case) -> dict[str, Any]:
    return {**case.substance(), "input file": case.input_hashes()}


def write_checkpoint(path: Path, identity: Mapping[str, Any], state: State) -> None:
    text, arrays = pack({"case": identity, "state": state})
    draft = path.with_suffix(".draft")
    with draft.open("wb") as file:
        index = np.frombuffer(text.encode(), dtype=np.uint8)
        np.savez(file, *arrays, format=CHECKPOINT_FORMAT, index=index)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def read_checkpoint(path: Path, identity: Mapping[str, Any]) -> State:
    """Return the saved state, if it belongs to this very case."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            version = int(archive["format"])
            if version <= CHECKPOINT_FORMAT:
                arrays = [archive[f"arr_{index}"] for index in range(len(archive.files) - 2)]
                saved = unpack(archive["index"].tobytes().decode(), arrays)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged ({error}). Run without --resume.") from None
    if version > CHECKPOINT_FORMAT:
        raise InputError(
            f"{path} has format {version}, from a newer seamline. Upgrade to resume it."
        )
    if changed := list(_differences(_with_present_defaults(saved["case"]), identity)):
        raise InputError(
            f"cannot resume from {path}: the case has changed in {', '.join(changed[:5])}. "
            "Restore it, or run without --resume."
        )
    state: State = saved["state"]
    return state


def _with_present_defaults(identity: dict[str, Any]) -> dict[str, Any]:
    """A key that a later release adds must not make an older checkpoint look foreign."""
    tables = {key: table for key, table in identity.items() if key != "input file"}
    try:
        return identity | load_case(tables).substance()
    except InputError:  # subdomains given as Python objects
        return identity


def _differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for part in dict.fromkeys([*old, *new]):
            yield from _differences(old.get(part), new.get(part), f"{key}.{part}" if key else part)
    elif old != new:
        yield key
