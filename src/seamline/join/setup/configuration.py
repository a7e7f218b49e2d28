"""What a user's XML says about one of its participants."""

import math
from pathlib import Path
from typing import Literal, TypeAlias
from xml.etree.ElementTree import Element

from seamline.errors import InputError, suggest
from seamline.precice.document import (
    attribute,
    children,
    naming,
    number,
    read_document,
    root_of,
    switch,
)

Direction: TypeAlias = Literal["read", "write"]


class Configuration:
    """Read before the library sees the file, so that mistakes show without a partner."""

    def __init__(self, path: Path, participant: str) -> None:
        self.path, self.participant = path, participant
        self._root = root = root_of(read_document(path))
        with naming(path):
            named = {attribute(tag, "name"): tag for tag in children(root, "participant")}
            if participant not in named:
                hint = suggest(participant, named)
                raise InputError(f"there is no participant '{participant}'. {hint}")
            self._tag = named[participant]
            self.meshes = {
                name: self._dimensions(name)
                for name in (attribute(tag, "name") for tag in children(self._tag, "provide-mesh"))
            }
            """The dimensions of each mesh that the participant provides."""
            self.data = {way: self._declared(way) for way in ("read", "write")}
            """Pairs of a mesh and a name, by direction."""
            self._read_schemes()
        self.vectors = {tag.get("name") for tag in children(root, "data:vector")}
        self.uses_mpi = any(tag.tag.startswith("m2n:mpi") for tag in children(root, "m2n:"))

    def receives(self, mesh: str) -> bool:
        return any(tag.get("name") == mesh for tag in children(self._tag, "receive-mesh"))

    def constraints(self, direction: Direction, mesh: str, data: str) -> set[str]:
        """Those of the mappings that this data meets on its way from or to one of our meshes."""
        ours, theirs = ("to", "from") if direction == "read" else ("from", "to")
        carriers = {
            tag.get("name")
            for tag in children(self._root, "mesh")
            if any(used.get("name") == data for used in children(tag, "use-data"))
        }
        return {
            mapping.get("constraint", "")
            for participant in children(self._root, "participant")
            for mapping in children(participant, "mapping:")
            if mapping.get(ours) == mesh and mapping.get(theirs) in carriers
        }

    def _dimensions(self, mesh: str) -> int:
        for tag in children(self._root, "mesh"):
            if tag.get("name") == mesh:
                return int(number(tag, "dimensions"))
        raise InputError(f"{self.participant} provides {mesh}, but no <mesh> has that name.")

    def _declared(self, direction: str) -> list[tuple[str, str]]:
        tags = children(self._tag, f"{direction}-data")
        return [(attribute(tag, "mesh"), attribute(tag, "name")) for tag in tags]

    def _read_schemes(self) -> None:
        me = self.participant
        schemes = [tag for tag in children(self._root, "coupling-scheme:") if me in _members(tag)]
        if not schemes:
            raise InputError(f"{me} is in no <coupling-scheme>. Add it to one.")
        self.partners = sorted({name for tag in schemes for name in _members(tag)} - {me})
        self.initialised = {
            tag.get("data")
            for scheme in schemes
            for tag in children(scheme, "exchange")
            if tag.get("from") == me and switch(tag, "initialize")
        }
        """The data whose value at time zero the partners get."""
        self.duration = max(map(_duration, schemes))
        self.is_awaited = all(
            _duration(scheme) == self.duration
            and any(tag.get("from") == me for tag in children(scheme, "exchange"))
            for scheme in schemes
        )
        """Whether no partner can finish before this participant's last window."""
        self.shortest_window = min(_limit(tag, "time-window-size") for tag in schemes)
        self.sets_windows = any(
            _members(scheme)[0] == me and size.get("method") == "first-participant"
            for scheme in schemes
            for size in children(scheme, "time-window-size")
        )
        implicit = next((tag for tag in schemes if not tag.tag.endswith("-explicit")), None)
        scheme = schemes[0] if implicit is None else implicit
        self.scheme = scheme.tag.removeprefix("coupling-scheme:")
        self.is_implicit = implicit is not None
        self.window = _limit(scheme, "time-window-size")
        """Infinite if a participant sets it."""
        self.max_iterations = _limit(scheme, "max-iterations")
        self.is_measured = any(str(tag.tag).endswith("-convergence-measure") for tag in scheme)
        measures = children(scheme, "relative-convergence-measure")
        self.tolerance = min((number(tag, "limit") for tag in measures), default=0.0)
        self.follows = self.scheme.startswith("serial") and _members(scheme)[0] != me
        accelerations = children(scheme, "acceleration:")
        self.acceleration = "no acceleration"
        if accelerations:
            self.acceleration = accelerations[0].tag.replace("acceleration:", "precice-").lower()


def _members(scheme: Element) -> list[str]:
    pairs = children(scheme, "participants")
    names = [attribute(tag, place) for tag in pairs for place in ("first", "second")]
    return names + [attribute(tag, "name") for tag in children(scheme, "participant")]


def _limit(scheme: Element, name: str) -> float:
    """The value of a tag; infinite if it is absent or preCICE's -1."""
    for tag in children(scheme, name):
        is_open = tag.get("value", "-1").strip().startswith("-")
        if not is_open and tag.get("method", "fixed") == "fixed":
            return number(tag, "value")
    return math.inf


def _duration(scheme: Element) -> float:
    by_count = _limit(scheme, "max-time-windows") * _limit(scheme, "time-window-size")
    return min(_limit(scheme, "max-time"), by_count)
