"""Lets preCICE's Python actions run while seamline's virtual environment is activated.

libprecice's interpreter adopts the environment of the first ``python3`` on the PATH. If it was
built with NumPy 1, as in Debian and Ubuntu, it then fails on that environment's NumPy 2 before it
loads any action. ``seamline-actions.pth`` calls this in embedded interpreters, and in no other.
"""

import builtins
import subprocess
import sys
from pathlib import Path
from typing import Any

_ASKED_BY_NUMPY_1 = "numpy.core._multiarray_umath"
_LOADED = Path("/proc/self/maps")
_WHERE = "import importlib.util as u; print(u.find_spec('numpy').origin, end='')"


def prefer_linked_numpy() -> None:
    """If a libprecice built with NumPy 1 is the first to ask for NumPy, give it its own."""
    plain = builtins.__import__

    def watch(name: str, *arguments: Any, **keywords: Any) -> Any:
        if name.partition(".")[0] != "numpy":
            return plain(name, *arguments, **keywords)
        builtins.__import__, path = plain, list(sys.path)
        if name == _ASKED_BY_NUMPY_1:
            sys.path[:0] = _linked_packages()
        try:
            return plain(name, *arguments, **keywords)
        finally:
            sys.path[:] = path

    builtins.__import__ = watch


def _linked_packages() -> list[str]:
    """The folder that holds NumPy for the Python to which libprecice is linked."""
    lines = _LOADED.read_text(errors="replace").splitlines() if _LOADED.exists() else []
    libraries = {Path(line.split(maxsplit=5)[-1]) for line in lines}
    if not any(library.name.startswith("libprecice") for library in libraries):
        return []
    program = f"python3.{sys.version_info.minor}"
    for library in (found for found in libraries if found.name.startswith("libpython")):
        for python in filter(Path.exists, (up / "bin" / program for up in library.parents)):
            asked = subprocess.run(
                [python, "-E", "-P", "-c", _WHERE], capture_output=True, text=True
            )
            return [] if asked.returncode else [str(Path(asked.stdout).parents[1])]
    return []
