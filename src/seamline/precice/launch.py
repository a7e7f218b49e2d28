"""How a solver's interpreter finds the guest code, and how that starts the coordinator."""

import json
import os
import sys
from pathlib import Path

import seamline
from seamline.precice.guest.seamline_guest.hook import COMMAND_VARIABLE

GUEST_FOLDER = Path(__file__).resolve().with_name("guest")
_SERVE = "import sys; sys.path[:] = sys.argv[1:]; from seamline.precice.server import main; main()"


def coordinator_command() -> list[str]:
    """This interpreter with its present path, whatever environment the solver then activates."""
    home = Path(seamline.__file__).resolve().parents[1]
    path = [Path(entry).resolve() for entry in sys.path]
    kept = [entry for entry in path if entry not in (Path.cwd(), GUEST_FOLDER) and entry.exists()]
    return [sys.executable, "-I", "-c", _SERVE, *map(str, dict.fromkeys([*kept, home]))]


def drop_in_variables() -> dict[str, str]:
    """The environment in which ``import precice`` gives the drop-in."""
    path = filter(None, [str(GUEST_FOLDER), os.environ.get("PYTHONPATH")])
    return {
        "PYTHONPATH": os.pathsep.join(path),
        COMMAND_VARIABLE: json.dumps(coordinator_command()),
    }
