"""The Python actions of a copy, and the folder of modules that they name."""

import ctypes
import ctypes.util
import json
import shutil
import subprocess
from pathlib import Path
from string import ascii_uppercase
from xml.etree.ElementTree import Element, SubElement

from seamline.engines.precice.library import build_information
from seamline.errors import InputError, MissingToolError
from seamline.precice.document import children, insert_after
from seamline.precice.launch import GUEST_FOLDER, coordinator_command
from seamline.precice.scheme import Data, Scheme

_SETTINGS, _SNAPSHOT = "seamline-action.json", "snapshot.xml"
_SHARED = '''"""Written by seamline precice-config. preCICE's actions reach seamline through it."""

import json
import sys
from pathlib import Path

settings = json.loads(Path(__file__).with_name("seamline-action.json").read_text())
if not Path(settings["guest"]).is_dir():
    raise RuntimeError("seamline has moved. Run 'seamline precice-config --overwrite' again.")
sys.path.append(settings["guest"])
from seamline_guest.action import Actions

actions = Actions(settings)
'''


def library_features() -> str | None:
    """The version and features of the libprecice that solvers in any language find."""
    return _asked_program() or build_information() or _asked_library()


def has_python_actions(features: str) -> bool:
    return "PYTHON_ACTIONS=N" not in features.upper().replace("=OFF", "=N")


def require_python_actions() -> bool:
    """Refuse a libprecice that is built without them. Return whether one was found to ask."""
    features = library_features()
    if features and not has_python_actions(features):
        raise MissingToolError(
            f"libprecice {features.partition(';')[0]} is built without Python actions, which "
            "--action needs. Use preCICE's official packages, or build it with "
            "-DPRECICE_FEATURE_PYTHON_ACTIONS=ON. A solver in Python needs no --action."
        )
    return bool(features)


def _asked_program() -> str | None:
    program = shutil.which("precice-version")
    asked = subprocess.run([program], capture_output=True, text=True) if program else None
    return asked.stdout.strip() if asked and asked.returncode == 0 else None


def _asked_library() -> str | None:
    try:
        ask = ctypes.CDLL(ctypes.util.find_library("precice")).precicec_getVersionInformation
    except (OSError, AttributeError):
        return None
    ask.restype = ctypes.c_char_p
    return str(ask().decode())


def action_folder(copy: Path) -> Path:
    """Absolute, since preCICE looks for it from the working folder of every participant."""
    folder = copy.parent.resolve() / f"{copy.stem}-action"
    if any(mark in "'\\" or not mark.isprintable() for mark in str(folder)):
        raise InputError(
            f"preCICE cannot load actions from {folder}, as it pastes the path into Python code. "
            "Give --out a path without quotes, backslashes or control characters."
        )
    if folder.exists() and not (folder / _SETTINGS).is_file():
        raise InputError(f"{folder} exists and is not seamline's. Give --out another name.")
    return folder


def add_actions(scheme: Scheme, control: Data, folder: Path) -> None:
    """They come after the user's own, and so see the data as it is sent."""
    for tag in children(scheme.named("participant", scheme.first), "mapping:"):
        sent = tag.get("from") in {data.mesh for data in scheme.outgoing}
        if sent and tag.tag.endswith("-gradient"):
            raise InputError(
                f"<{tag.tag}> needs gradients, which would not match the accelerated values. "
                "Choose a mapping without gradients."
            )
    incoming = scheme.incoming()
    for number, data in enumerate([*scheme.outgoing, *incoming, control]):
        timing = "read-mapping-post" if data in incoming else "write-mapping-post"
        action = Element("action:python", timing=timing, mesh=data.mesh)
        SubElement(action, "path", name=str(folder))
        SubElement(action, "module", name=_module(number))
        # preCICE's parser crashes on an action without source data.
        SubElement(action, "source-data", name=data.name)
        SubElement(action, "target-data", name=data.name)
        insert_after(scheme.participant, scheme.participant[-1], action)


def action_files(scheme: Scheme, copy: Path, folder: Path, text: str) -> dict[Path, str]:
    counts = {"outgoing": len(scheme.outgoing), "incoming": len(scheme.incoming())}
    order = {"config": str(copy.resolve()), "snapshot": str(folder / _SNAPSHOT)}
    settings = counts | {
        "guest": str(GUEST_FOLDER),
        "command": coordinator_command(),
        "order": order | {"participant": scheme.second},
    }
    files = {_SETTINGS: json.dumps(settings, indent=1), _SNAPSHOT: text}
    files["seamline_actions.py"] = _SHARED
    for number in range(sum(counts.values()) + 1):
        files[f"{_module(number)}.py"] = (
            f"from seamline_actions import actions\n\nperformAction = actions.action({number})\n"
        )
    return {folder / name: content for name, content in files.items()}


def _module(number: int) -> str:
    if not number:  # with the wrong NumPy no module is loaded, and preCICE shows only this name
        return "seamline_action__not_for_Python_solvers__deactivate_your_Python_environment"
    # preCICE frees the other names after it has shut Python down. A single letter is never freed.
    return ascii_uppercase[number] if number < len(ascii_uppercase) else f"seamline_{number}"
