"""The contract between a solver and the coupling.

Interface arrays have a row per point of the side's mesh and a column per component, also for a
scalar field. Loads and reactions are nodal forces (or nodal heat flows), unless a
side declares ``densities``.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeAlias, runtime_checkable

from seamline.arrays import Array, Indices, Sparse
from seamline.errors import RunWarning

SideData: TypeAlias = Mapping[str, Array]
Role: TypeAlias = Literal["dirichlet", "neumann"]

WHOLE_BOUNDARY = "*"
"""The name of a side that is a subdomain's whole boundary, with cells that face outward."""


@dataclass(frozen=True)
class InterfaceMesh:
    """One side of a subdomain. Only the points are required."""

    points: Array
    """Undeformed coordinates, (points, dimension)."""
    components: int = 1
    cells: Indices | None = None
    """Facets as rows of point numbers in meshio's order; mortar transfer needs them."""
    cell_type: str | None = None
    """line, line3, triangle, triangle6, quad, quad8 or quad9."""
    held: Array | None = None
    """Values that outer conditions impose in the current step, NaN elsewhere."""
    stiffness: float | None = None
    """Rough nodal force per unit of a smooth interface motion: modulus x nodal area / depth."""
    free_modes: Array | None = None
    """The rigid motions that outer conditions leave free, (modes, points, components).

    All sides of a subdomain list the same modes in the same order.
    """
    role: Role | None = None
    """Set when the solver can take one role only."""
    precision: float = 0.0
    """Relative rounding error of the coordinates, if they were read from short text."""
    theta: float | None = None
    """In time steps, the weight of a step's end in the solver's scheme.

    A solver that states it takes and gives loads as means over a step, with this weight.
    """
    time_order: int | None = None
    """The highest time derivative in its equations: 0 in equilibrium, 1 for heat, 2 with mass."""
    densities: bool = False
    """Whether the solver's loads and reactions here are per area; they are then converted."""


@dataclass(frozen=True)
class Response:
    """What a solve returns."""

    traces: SideData = field(default_factory=dict)
    """The field on each Neumann side."""
    reactions: SideData = field(default_factory=dict)
    """On each Dirichlet side, internal less external force: what it takes to hold the side."""
    magnitude: float = 0.0
    """Largest absolute value of the whole field; it tells a zero trace from rounding error."""
    noise: float = 0.0
    """Relative root-mean-square error of these numbers, as from printing few digits."""
    exact: bool = True
    """False if the solve stopped early, as ``set_accuracy`` allowed."""


@dataclass(frozen=True)
class Step:
    """The step to solve. In load steps time is the load factor; a steady case has one step to 1."""

    time: float = 1.0
    """At the end of the step."""
    size: float = 1.0


@dataclass(frozen=True)
class Field:
    """A subdomain's solution on its undeformed mesh, for output."""

    name: str
    """displacement or temperature."""
    points: Array
    cells: Mapping[str, Indices]
    """Connectivity by meshio cell type; may be empty."""
    values: Array
    """(points, components)."""
    point_data: Mapping[str, Array] = field(default_factory=dict)
    reactions: Mapping[str, list[float]] = field(default_factory=dict)
    """Total support reaction by outer boundary."""


@dataclass(frozen=True)
class Budget:
    """A solve's total forces or heat flows, by component, without those on the sides."""

    applied: Sequence[float]
    stored: Sequence[float]
    """Inertia, or the heat stored per time."""
    reactions: Mapping[str, list[float]]
    """By outer boundary."""
    gross_load: float = 0.0
    """The sum of the sizes of the nodal loads, in which opposite ones do not cancel."""
    rounding: float = 0.0
    """The force that the solver's own errors may leave unbalanced."""


class Subdomain(Protocol):
    """The three methods that every solver needs."""

    def interface(self, side: str) -> InterfaceMesh:
        """Describe a side. Raise InputError for a side that does not exist."""

    def solve(self, dirichlet: SideData, neumann: SideData) -> Response:
        """Solve the current step with these values and nodal loads, without advancing.

        At a node on several sides, loads add up, a Dirichlet value wins over a load, and an outer
        condition wins over both. Each Dirichlet side reports the node's whole reaction, with the
        given loads counted as external. Raise SolverError if there is no answer.
        """

    def commit(self) -> None:
        """Accept the last solve as the end of the step."""


@runtime_checkable
class Stepping(Protocol):
    """Optional: load and time steps."""

    def begin_step(self, step: Step) -> None:
        """Start a step from the committed state. After a cut-back it comes again, uncommitted."""


@runtime_checkable
class Linearised(Protocol):
    """Optional: linear responses, which ``newton`` needs."""

    def respond(self, dirichlet: SideData, neumann: SideData) -> Response:
        """Return the change of the last solve's answer for these changes of its input."""


@runtime_checkable
class Inexact(Protocol):
    """Optional: cheap solves while the coupling is far from converged."""

    def set_accuracy(self, relative_error: float) -> None:
        """Allow later solves this error, relative to the field. Zero asks for full accuracy."""


@runtime_checkable
class Sprung(Protocol):
    """Optional: Robin transmission."""

    def attach_spring(self, side: str, spring: Sparse) -> None:
        """Add ``spring @ trace.ravel()`` to the internal force on a side that then takes loads."""


@runtime_checkable
class Searchable(Protocol):
    """Optional: interfaces that are found from the geometry."""

    def open_sides(self) -> Sequence[str]:
        """Name the sides on which neighbours are looked for."""


@runtime_checkable
class Divisible(Protocol):
    """Optional: values on a part of a side, while the rest of it is free or takes loads."""

    def select_points(self, name: str, side: str, points: Indices) -> None:
        """Let ``name`` stand for these points of a side in later solves and springs."""


@runtime_checkable
class Restartable(Protocol):
    """Optional: checkpoints."""

    def save_state(self) -> Mapping[str, Array]:
        """Return the committed state as plain arrays."""

    def load_state(self, state: Mapping[str, Array]) -> None:
        """Continue from a saved state."""


@runtime_checkable
class Viewable(Protocol):
    """Optional: output of the whole field."""

    def field(self) -> Field | None:
        """Return the last solve's field."""


@runtime_checkable
class Supported(Protocol):
    """Optional: reaction totals that also balance where a support meets non-matching meshes."""

    def reaction_totals(self, loads: SideData) -> Mapping[str, list[float]]:
        """Return the last solve's reactions by boundary, with these further loads on held nodes."""


@runtime_checkable
class Budgeted(Protocol):
    """Optional: a share in the audit's balance of forces or heat."""

    def budget(self) -> Budget | None:
        """Return the last solve's totals. It is called before each commit."""


@runtime_checkable
class Reporting(Protocol):
    """Optional: warnings about the subdomain's own input or solves."""

    def warnings(self) -> Sequence[RunWarning]:
        """Return all that has been noticed so far."""


@runtime_checkable
class Closable(Protocol):
    """Optional: release processes and files."""

    def close(self) -> None:
        """End the subdomain's life. Called after failures too."""
