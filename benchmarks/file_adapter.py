"""What the file adapter adds to a call, at 10,000 interface nodes with three components.

The program is ``cp``, which hands the deck back as the result. Its own time, measured in the same
run, is taken off.
"""

import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from statistics import median

import numpy as np

from seamline.external.adapters import FileTable
from seamline.external.files.adapter import FileSubdomain
from seamline.schema import Placement

NODES = 10_000
TARGET_MS = 50.0
FORMATS = {"full_precision": "", "fixed_columns": ":16.8e"}


def _milliseconds(call: Callable[[], object]) -> float:
    times = []
    for _ in range(21):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return 1e3 * median(times)


def _overhead(folder: Path, number_format: str) -> float:
    random = np.random.default_rng(0)
    loads = random.normal(size=(NODES, 3))
    row = " ".join(["{{id:8d}}", *(f"{{{{load{n}{number_format}}}}}" for n in (1, 2, 3))])
    (folder / "template").write_text(f"{{{{for seam}}}}\n{row}\n{{{{end}}}}\n")
    side = {
        "points": random.random((NODES, 3)).tolist(),
        "ids": (random.permutation(NODES) + 1).tolist(),
        "trace": {"file": "out", "id": 1, "values": [2, 3, 4]},
    }
    table = {
        "command": ["cp", "in", "out"],
        "templates": {"in": "template"},
        "side": {"seam": side},
    }
    settings = FileTable.model_validate({"solver": "file", **table})
    placement = Placement("Echo", ("seam",), folder, folder / "work")
    with closing(FileSubdomain(settings, placement)) as echo:
        np.testing.assert_allclose(echo.solve({}, {"seam": loads}).traces["seam"], loads, rtol=1e-8)
        whole = _milliseconds(lambda: echo.solve({}, {"seam": loads}))
    (folder / "in").write_bytes(b"0" * 60 * NODES)

    def copy() -> None:
        subprocess.run(settings.command, cwd=folder, check=True)
        (folder / "out").unlink()

    return whole - _milliseconds(copy)


def measure() -> dict[str, float]:
    """Return the median overhead of a call in milliseconds, by number format."""
    with tempfile.TemporaryDirectory() as folder:
        return {f"{name}_ms": _overhead(Path(folder), form) for name, form in FORMATS.items()}
