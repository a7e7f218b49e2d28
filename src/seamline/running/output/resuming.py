"""Whether the steps in a checkpoint still hold for the case as it is now."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from seamline.case.inputs import hashes, is_installed, mentioned_files
from seamline.case.loading import Case, load_case
from seamline.coupling.steps import Schedule
from seamline.errors import InputError, RunWarning

_FILES = "input file"
_SAME_TIME = 1e-9
# These decide how an answer is found or shown, not what it is. A star is any name or number.
_HARMLESS = {
    *(("coupling", key) for key in ("accelerator", "sweep", "max_iterations", "divergence_limit")),
    *(("steps", key) for key in ("count", "end", "size", "times", "max_cutbacks", "output_every")),
    *(("subdomain", "*", key) for key in ("timeout", "logs", "field", "linear_solver")),
    ("interface", "*", "initial"),
}
_TOLERANCES = {("coupling", "rel_tol"), ("coupling", "abs_tol")}


class Identity:
    """What a checkpoint holds of its case: the settings, and a hash of each input."""

    def __init__(self, case: Case, accelerator: str, elsewhere: Mapping[str, str]) -> None:
        """``elsewhere`` has the hashes that participants took of their own inputs."""
        self._settings, self._accelerator = case.substance(), accelerator
        self._hashes = case.input_hashes() | dict(elsewhere)
        mentioned = mentioned_files(
            [case.tables.coupling, *case.tables.subdomain.values()], case.folder
        )
        self._mentioned = {name: p for name, p in mentioned.items() if name not in self._hashes}
        self._stamps = {name: _stamp(path) for name, path in self._mentioned.items()}
        self._mentioned_hashes = hashes(self._mentioned)

    def content(self) -> dict[str, Any]:
        """A mentioned file that changes while the run goes on is an output, and is left out."""
        steady = {
            name: digest
            for name, digest in self._mentioned_hashes.items()
            if _stamp(self._mentioned[name]) == self._stamps[name]
        }
        case = {**self._settings, _FILES: self._hashes}
        return {"case": case, "mentioned": steady, "accelerator": self._accelerator}

    def require_same_model(self, saved: Mapping[str, Any], path: Path) -> list[RunWarning]:
        """Refuse a change that would mix two models, and warn of one that might."""
        changed = [
            ".".join(key)
            for key, old, new in _differences(_present_settings(saved), self._settings)
            if not _is_harmless(key, old, new)
        ]
        files = [
            name for name, old in saved["case"][_FILES].items() if self._hashes.get(name) != old
        ]
        others = [
            name
            for name, old in saved.get("mentioned", {}).items()
            if self._mentioned_hashes.get(name, old) != old
        ]
        upgraded = [name for name in others if is_installed(self._mentioned[name])]
        changed += [f"the file {name}" for name in [*files, *others] if name not in upgraded]
        if changed:
            raise InputError(
                f"cannot resume from {path}: the case has changed in {', '.join(changed[:5])}. "
                "Restore it, or run without --resume."
            )
        doubt = (
            f"the installed {', '.join(upgraded)} changed after step {saved['state']['steps_done']}"
            ", so two versions computed this result. Run without --resume to use one throughout."
        )
        return [RunWarning("resumed-after-upgrade", doubt)] if upgraded else []

    def unknown_to(self, saved: Mapping[str, Any]) -> list[str]:
        """The inputs that an earlier release did not look for."""
        return [name for name in self._hashes if name not in saved["case"][_FILES]]

    def iterates_alike(self, saved: Mapping[str, Any]) -> bool:
        """Whether the saved accelerator's history fits this run."""
        old = _present_settings(saved)["coupling"]
        accelerator = saved.get("accelerator", self._accelerator)
        same = all(old[key] == self._settings["coupling"][key] for key in ("accelerator", "sweep"))
        return same and accelerator == self._accelerator


def continued(
    schedule: Schedule, finished: Sequence[float], saved: Mapping[str, Any], path: Path
) -> Schedule:
    """The schedule to go on with, after the steps that ended at these times."""
    reached = finished[-1]
    if schedule.end < reached * (1 - _SAME_TIME):
        raise InputError(
            f"cannot resume from {path}: steps.end is {schedule.end:g}, and the run has reached "
            f"{reached:g}. Raise it, or run without --resume."
        )
    if schedule.count >= len(finished) and all(
        math.isclose(schedule.step(number).time, time, rel_tol=_SAME_TIME)
        for number, time in enumerate(finished, 1)
    ):
        return schedule
    if schedule.size and schedule.size == saved["case"]["steps"].get("size"):
        # An earlier end cut a step short.
        times = (schedule.step(number + 1).time for number in range(schedule.count))
        kept = [*finished, *(time for time in times if time > reached * (1 + _SAME_TIME))]
        return replace(schedule, count=len(kept), size=None, times=kept)
    raise InputError(
        f"cannot resume from {path}: the case has changed in steps, so that the {len(finished)} "
        f"finished ones would end at other times. Keep their size, {finished[0]:g} (for a later "
        "end, raise steps.count with it), or list them first in steps.times."
    )


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_mtime_ns, path.stat().st_size) if path.is_file() else None


def _present_settings(saved: Mapping[str, Any]) -> dict[str, Any]:
    """A key that a later release adds must not make an older checkpoint look foreign."""
    tables = {key: table for key, table in saved["case"].items() if key != _FILES}
    objects = {name: kind for name, kind in tables["subdomain"].items() if isinstance(kind, str)}
    stand_ins = dict.fromkeys(objects, SimpleNamespace(solve=None))
    try:
        settings = load_case(tables | {"subdomain": tables["subdomain"] | stand_ins}).substance()
    except InputError:
        return tables
    return settings | {"subdomain": settings["subdomain"] | objects}


def _differences(
    old: Any, new: Any, key: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    if key == ("interface",) and isinstance(old, list) and isinstance(new, list):
        old, new = (dict(enumerate(tables)) for tables in (old, new))
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for part in dict.fromkeys([*old, *new]):
            yield from _differences(old.get(part), new.get(part), (*key, str(part)))
    elif old != new:
        yield key, old, new


def _is_harmless(key: tuple[str, ...], old: Any, new: Any) -> bool:
    if key in _TOLERANCES:  # the finished steps meet a looser one too
        return bool(new >= old)
    return key[:2] in _HARMLESS or (key[0], "*", *key[2:3]) in _HARMLESS
