"""Turn a user's precice-config.xml into a copy in which seamline accelerates."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from seamline import acceleration
from seamline.errors import InputError
from seamline.precice.action import action_files, action_folder, add_actions, require_python_actions
from seamline.precice.control import (
    EARLY_MEASURE,
    add_control,
    add_guard,
    hand_over_measures,
    replace_acceleration,
)
from seamline.precice.document import (
    children,
    insert_after,
    naming,
    read_document,
    root_of,
    to_text,
)
from seamline.precice.scheme import CONTROL, Scheme, is_copy, make_serial
from seamline.precice.settings import Settings, choose_data, recorded_settings
from seamline.text import write_whole


def rewrite_config(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str] | None = None,
    *,
    accelerator: str = "auto",
    data: str | Sequence[str] = (),
    early_prediction: bool = False,
    overwrite: bool = False,
    action: bool = False,
    serial: bool = False,
) -> Path:
    """Write the copy, by default beside the source as NAME-seamline.xml, and return its path.

    ``data`` names the outgoing data to accelerate; the default is all of it.
    ``early_prediction`` saves an iteration in each window, but is right only for a partner that
    reads its data at the end of the window and nowhere else. With ``action`` preCICE itself calls
    the accelerator, through a folder beside the copy. ``serial`` makes a parallel scheme serial.
    """
    source = Path(source)
    path = _default_copy(source) if target is None else Path(target)
    acceleration.create(accelerator)
    document = read_document(source)
    root, digest, files = root_of(document), _digest(document), {}
    if action:
        require_python_actions()
    with naming(source):
        if is_copy(root):
            raise InputError("this is already a rewritten copy. Name the original.")
        if serial:
            make_serial(root)
        scheme = Scheme(root, action)
        accelerated = choose_data(scheme, data)
        scheme.measures()  # what is malformed is refused now, and not when the solver starts
        scheme.with_substeps()
        for chosen in accelerated:
            scheme.bounds(chosen)
        if early_prediction:
            hand_over_measures(scheme)
        replace_acceleration(scheme)
        control = add_control(scheme, early_prediction)
        names = list(dict.fromkeys(chosen.name for chosen in accelerated)) if data else []
        insert_after(scheme.tag, scheme.tag[-1], Settings(accelerator, names, digest).to_comment())
        if action:
            folder = action_folder(path)
            add_actions(scheme, control, folder)
            files = action_files(scheme, path, folder, to_text(document))
        else:
            add_guard(scheme)
    _write(path, to_text(document).encode(), source, overwrite)
    for file, text in files.items():
        file.parent.mkdir(exist_ok=True)
        write_whole(file, text.encode())
    return path


def copy_in_use(named: Path) -> Path:
    """The file that a solver names if that is a copy, or else the copy that lies beside it."""
    document, copy = read_document(named), _default_copy(named)
    if is_copy(root_of(document)):
        return named
    if not copy.exists():
        raise InputError(f"{named} has no copy. Make one with 'seamline precice-config {named}'.")
    root = root_of(read_document(copy))
    with naming(copy):
        if recorded_settings(root).original != _digest(document):
            raise InputError(
                f"this is not a copy of {named.name} as that is now. "
                f"Make it again, with 'seamline precice-config --overwrite {named}'."
            )
    return copy


def _default_copy(source: Path) -> Path:
    return source.parent / f"{source.stem}-seamline.xml"


def _digest(document: Element) -> str:
    return hashlib.sha256(to_text(document).encode()).hexdigest()[:16]


def check_copy(scheme: Scheme, solver_name: str) -> tuple[bool, int]:
    """Refuse a file that does not suit this solver. Return early prediction and the true cap."""
    if solver_name != scheme.second:
        raise InputError(
            f"the drop-in must be the scheme's second participant, which is {scheme.second}, not "
            f"{solver_name}. Keep precice.Participant in {solver_name}, or make it the second."
        )
    if scheme.has_actions and not scheme.action:
        raise InputError(
            f"this copy is for a {solver_name} that is not Python. Make it without --action."
        )
    remedy = "Run 'seamline precice-config' on the original, and give both solvers the copy."
    for tag in children(scheme.tag, "acceleration:"):
        raise InputError(f"with <{tag.tag}> the data would be accelerated twice. {remedy}")
    controls = [tag for tag in scheme.tag if tag.get("data") == CONTROL]
    cap = scheme.limit("max-iterations")
    if [tag.tag for tag in controls].count("exchange") != 1 or len(controls) != 2 or not cap:
        raise InputError(f"without the control field a window could end unconverged. {remedy}")
    return any(tag.tag == EARLY_MEASURE for tag in controls), cap - 1


def _write(path: Path, content: bytes, source: Path, overwrite: bool) -> None:
    try:
        if path.exists() and path.samefile(source):
            raise InputError(f"{path} is the original, which is never replaced. Name another file.")
        if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
            return
        with path.open("wb" if overwrite else "xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(
            f"{path} exists and differs. Name another file, or pass --overwrite."
        ) from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
