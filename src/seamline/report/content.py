"""What a report says, apart from how it is shown."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias, TypeVar

if TYPE_CHECKING:
    import matplotlib.figure

BORNE_OUT, PARTLY, NOT_BORNE_OUT = "borne out", "partly borne out", "not borne out"
UNDECIDED = "undecided"

Value: TypeAlias = str | int | float | None


@dataclass(frozen=True)
class Beside:
    """Our number beside a printed one."""

    ours: Value
    paper: Value
    verdict: str

    @property
    def printed(self) -> str:
        """With no more digits than the paper gives."""
        return f"{self.paper:.3g}" if isinstance(self.paper, float) else str(self.paper)


Cell: TypeAlias = Value | Beside


@dataclass(frozen=True)
class Table:
    name: str
    """Of its file."""
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    in_terminal: bool = False
    dispensable: Sequence[str] = ()
    """Columns that a narrow terminal leaves out."""
    alarming: bool = False


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    draw: Callable[[], "matplotlib.figure.Figure"]
    """For print."""
    svg: Callable[[], str]
    """The same for a screen, in a few milliseconds."""


@dataclass(frozen=True)
class Check:
    test: str
    holds: bool | None
    """None if a run that it needs is missing."""
    measured: str


@dataclass(frozen=True)
class Conclusion:
    """A claim, and the tests that decide it."""

    claim: str
    checks: Sequence[Check]

    @property
    def verdict(self) -> str:
        outcomes = {check.holds for check in self.checks}
        if None in outcomes:
            return UNDECIDED
        return PARTLY if len(outcomes) > 1 else BORNE_OUT if True in outcomes else NOT_BORNE_OUT


Item: TypeAlias = str | Table | Figure | Conclusion
_Kind = TypeVar("_Kind", Table, Figure, Conclusion)


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Item]
    in_terminal: bool = False
    """Whether its text and findings are printed too."""


@dataclass(frozen=True)
class Report:
    title: str
    sections: Sequence[Section]
    succeeded: bool

    def every(self, kind: type[_Kind]) -> Iterator[_Kind]:
        return (item for part in self.sections for item in part.items if isinstance(item, kind))


def shown(value: Value) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        if 1000 <= abs(value) < 1e5:
            return f"{value:.0f}"
        return f"{value:.3g}" if value == 0 or 0.001 <= abs(value) < 1000 else f"{value:.2e}"
    return str(value)


def listed(values: Sequence[Value]) -> str:
    return ", ".join(map(shown, values))
