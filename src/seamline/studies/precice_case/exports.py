"""The exchanged data of a run, from the files that preCICE exports after each window."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from seamline.acceleration.measures import norm, ratio
from seamline.arrays import Array
from seamline.precice.scheme import Data


def differences(
    folder: Path, reference: Path, participant: str, fields: Sequence[Data]
) -> dict[str, list[float]]:
    """For each field and window, the distance between two runs over the field's largest norm."""
    found = {}
    for data in fields:
        ours, theirs = (_windows(run, f"{data.mesh}-{participant}") for run in (folder, reference))
        lengths = []
        for window in sorted(ours.keys() & theirs.keys()):
            one, other = (_values(run[window], data.name) for run in (ours, theirs))
            if one.size and one.size == other.size:
                lengths.append((norm(one - other), norm(other)))
        if lengths:
            largest = max(size for _, size in lengths)
            found[str(data)] = [ratio(distance, largest) for distance, _ in lengths]
    return found


def _windows(folder: Path, stem: str) -> dict[int, list[Path]]:
    """Each window's files, one for each rank."""
    pattern = re.compile(re.escape(stem) + r"\.(?:\d+_)?dt(\d+)(?:_\d+)?\.vt[ku]")
    files = defaultdict(list)
    for path in sorted(folder.glob("*")):
        if match := pattern.fullmatch(path.name):
            files[int(match[1])].append(path)
    return files


def _values(files: Sequence[Path], name: str) -> Array:
    """meshio refuses these files when the mesh has no cells."""
    texts = []
    for path in files:
        if path.suffix == ".vtu":
            arrays = ElementTree.parse(path).iter("DataArray")
            texts += [array.text or "" for array in arrays if array.get("Name") == name]
        else:
            head = rf"^(?:SCALARS|VECTORS) {re.escape(name)} double\n(?:LOOKUP_TABLE default\n)?"
            texts += re.findall(head + r"((?:.+\n)*)", path.read_text(), re.MULTILINE)
    return np.array(" ".join(texts).split(), dtype=float)
