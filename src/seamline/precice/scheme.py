"""What a configuration's implicit scheme means for its second participant."""

import math
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from seamline.arrays import Array
from seamline.errors import InputError
from seamline.precice.document import attribute, children, number, real, switch

CONTROL = "Seamline-Control"
SERIAL, PARALLEL = "coupling-scheme:serial-implicit", "coupling-scheme:parallel-implicit"
_MEASURE = "-convergence-measure"


class Data(NamedTuple):
    """A field on a mesh, in the order of preCICE's arguments."""

    mesh: str
    name: str

    def __str__(self) -> str:
        return f"{self.name} on {self.mesh}"


@dataclass(frozen=True)
class Measure:
    """Met when the change in an iteration is within any of the three limits."""

    data: Data | None
    """As the second participant writes or reads it; None if it never sees the data."""
    relative: float = 0.0
    absolute: float = 0.0
    of_first: float = 0.0
    """Relative to the change in the window's first iteration."""
    suffices: bool = False
    strict: bool = False


class Scheme:
    """The one serial-implicit scheme of a configuration. Refuses what cannot be accelerated.

    An action sees the data as it is exchanged; the drop-in sees it as the solver writes and reads
    it. ``action`` is by default whether the configuration has seamline's actions.
    """

    def __init__(self, root: Element, action: bool | None = None) -> None:
        self.root = root
        self.tag = _find_scheme(root)
        pair = _only(children(self.tag, "participants"), "<participants> tag in the scheme")
        self.first, self.second = attribute(pair, "first"), attribute(pair, "second")
        self.participant = self.named("participant", self.second)
        self.exchanges = children(self.tag, "exchange")
        self._refuse_other_schemes()
        self.has_actions = any(
            data.get("name") == CONTROL
            for tag in children(self.participant, "action:python")
            for data in children(tag, "target-data")
        )
        self.action = self.has_actions if action is None else action
        self.sent = [tag for tag in self.exchanges if attribute(tag, "from") == self.second]
        self.outgoing = {
            written: exchanged
            for exchanged in map(data_of, self.sent)
            if exchanged.name != CONTROL
            for written in ([exchanged] if self.action else self.written_as(exchanged))
        }
        """What is seen of the data that is sent, and the exchanged data that it becomes."""
        if not self.outgoing:
            raise InputError(f"{self.second} sends no data, so there is nothing to accelerate.")

    def named(self, tag: str, name: str) -> Element:
        found = [child for child in children(self.root, tag) if child.get("name") == name]
        return _only(found, f'<{tag} name="{name}">')

    def limit(self, tag: str) -> int | None:
        """The value of <min-iterations> or <max-iterations>; preCICE's -1 means no limit."""
        found = [child for child in children(self.tag, tag) if child.get("value") != "-1"]
        return max(1, int(number(found[0], "value"))) if found else None

    def written_as(self, exchanged: Data) -> list[Data]:
        """Follow exchanged data back to the solver's write_data calls."""
        written = self._trace(exchanged, "write")
        if not written or any(not tag.get("from") for tag in self._mappings("write")):
            raise InputError(
                f"{self.second} does not send {exchanged} from write_data, but from an action or a "
                "just-in-time mapping, which the drop-in cannot follow. Write it with write_data, "
                "or use --action if the solver is not Python."
            )
        return written

    def carrier(self) -> tuple[str, str]:
        """A mesh that the solver writes on, and the exchanged one that its data reaches."""
        routes = [
            (written.mesh, exchanged.mesh)
            for exchanged in self.outgoing.values()
            for mesh in (exchanged.mesh, *self._mapped(exchanged.mesh, "write"))
            for written in self.declared("write")
            if written.mesh == mesh and (self.action or written in self.outgoing)
        ]
        if not routes:
            raise InputError(f"{self.second} has no <write-data> for the data that it sends.")
        return min(routes, key=lambda route: route[0] != route[1])

    def declared(self, direction: str) -> list[Data]:
        """The second participant's <read-data> or <write-data>."""
        tags = children(self.participant, f"{direction}-data")
        return [Data(attribute(tag, "mesh"), attribute(tag, "name")) for tag in tags]

    def with_substeps(self) -> list[Data]:
        sent = {data_of(tag) for tag in self.sent if switch(tag, "substeps", default=True)}
        return [data for data, exchanged in self.outgoing.items() if exchanged in sent]

    def incoming(self) -> list[Data]:
        """The received data that a measure looks at."""
        measured = dict.fromkeys(measure.data for measure in self.measures())
        return [data for data in measured if data and data not in self.outgoing]

    def bounds(self, data: Data) -> tuple[Array, Array] | None:
        """The least and the greatest value of each component, if the configuration sets any."""
        found = [tag for tag in children(self.root, "data:") if tag.get("name") == data.name]
        tag, axes = _only(found, f'<data name="{data.name}">'), [""]
        if tag.tag == "data:vector":
            dimensions = int(number(self.named("mesh", data.mesh), "dimensions"))
            axes = ["-x", "-y", "-z"][:dimensions]
        low, high = (
            np.array([_bound(tag, f"{side}-bound{axis}", open_end) for axis in axes])
            for side, open_end in (("lower", -math.inf), ("upper", math.inf))
        )
        if (low > high).any():
            raise InputError(f"{data.name} has a lower bound above its upper bound. Swap them.")
        return (low, high) if np.isfinite([low, high]).any() else None

    def measure_tags(self) -> list[Element]:
        """The user's convergence measures."""
        return [
            tag
            for tag in self.tag
            if str(tag.tag).endswith(_MEASURE) and tag.get("data") != CONTROL
        ]

    def measures(self) -> list[Measure]:
        return [
            Measure(data, *_limits(tag), switch(tag, "suffices"), switch(tag, "strict"))
            for tag in self.measure_tags()
            for data in self.seen_as(data_of(tag)) or [None]
        ]

    def seen_as(self, exchanged: Data) -> list[Data | None]:
        """Where the solver writes or reads exchanged data."""
        if exchanged in self.outgoing.values():
            return [data for data, sent in self.outgoing.items() if sent == exchanged]
        return [exchanged] if self.action else [*self._trace(exchanged, "read")[:1]]

    def _mappings(self, direction: str) -> list[Element]:
        mappings = children(self.participant, "mapping:")
        return [tag for tag in mappings if tag.get("direction") == direction]

    def _mapped(self, exchanged: str, direction: str) -> list[str | None]:
        near, far = ("from", "to") if direction == "write" else ("to", "from")
        return [tag.get(near) for tag in self._mappings(direction) if tag.get(far) == exchanged]

    def _trace(self, exchanged: Data, direction: str) -> list[Data]:
        mapped = self._mapped(exchanged.mesh, direction)
        if direction == "read" and not all(mapped):  # just in time, at places we do not know
            return []
        return [
            data
            for data in self.declared(direction)
            if data.name == exchanged.name and data.mesh in (exchanged.mesh, *mapped)
        ]

    def _refuse_other_schemes(self) -> None:
        for other in children(self.root, "coupling-scheme:"):
            names = {
                name for tag in children(other, "participants") for name in tag.attrib.values()
            }
            if other is not self.tag and self.second in names:
                raise InputError(
                    f"{self.second} is also in a <{other.tag}>, whose windows seamline cannot "
                    f"tell apart. Attach that scheme to {self.first}, or swap first and second."
                )


def make_serial(root: Element) -> bool:
    """Return whether there was a parallel-implicit scheme to change."""
    parallel = children(root, PARALLEL)
    for tag in parallel:
        tag.tag = SERIAL
    return bool(parallel)


def is_copy(root: Element) -> bool:
    return any(tag.get("name") == CONTROL for tag in children(root, "data:"))


def data_of(tag: Element) -> Data:
    return Data(attribute(tag, "mesh"), attribute(tag, "data"))


def _find_scheme(root: Element) -> Element:
    schemes = children(root, "coupling-scheme:")
    implicit = [tag for tag in schemes if not tag.tag.endswith("-explicit")]
    if not implicit:
        raise InputError(
            f"there is no implicit coupling scheme, so nothing iterates. Use <{SERIAL}>."
        )
    scheme = _only(implicit, "implicit coupling scheme")
    if scheme.tag != SERIAL:
        raise InputError(
            f"in a <{scheme.tag}> the second participant sends only part of the iterate. Use "
            f"<{SERIAL}>" + (", which --serial writes." if scheme.tag == PARALLEL else ".")
        )
    return scheme


def _only(found: list[Element], what: str) -> Element:
    if len(found) != 1:
        raise InputError(f"expected one {what}, but found {len(found)}.")
    return found[0]


def _bound(tag: Element, name: str, open_end: float) -> float:
    value = real(tag.get(name, str(open_end)))
    if math.isnan(value) or value == -open_end:
        raise InputError(
            f'<{tag.tag}> has {name}="{tag.get(name)}". Give a number, with a point for decimals.'
        )
    return value


def _limits(tag: Element) -> tuple[float, float, float]:
    match tag.tag.removesuffix(_MEASURE):
        case "relative":
            return number(tag, "limit"), 0, 0
        case "absolute":
            return 0, number(tag, "limit"), 0
        case "residual-relative":
            return 0, 0, number(tag, "limit")
        case "absolute-or-relative":
            return number(tag, "rel-limit"), number(tag, "abs-limit"), 0
    raise InputError(f"<{tag.tag}> is no measure of preCICE 3. Use <relative{_MEASURE}>.")
