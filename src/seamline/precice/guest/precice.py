"""Found before pyprecice under ``seamline precice-run``. Loads it, and swaps its Participant."""

import sys
from importlib import import_module
from pathlib import Path


def _load() -> None:
    hook = import_module("seamline_guest.hook")
    here, path = Path(__file__).resolve().parent, list(sys.path)
    del sys.modules["precice"]
    sys.path[:] = [entry for entry in path if Path(entry).resolve() != here]
    try:
        hook.install(import_module("precice"))
    finally:
        sys.path[:] = path


if __name__ == "precice":
    _load()
