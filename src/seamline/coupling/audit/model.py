"""The faults of a model that show without a solve."""

from collections.abc import Iterator, Sequence

from seamline.coupling.audit.geometry import not_joined, overlapping
from seamline.coupling.messaging.server import Request
from seamline.coupling.sweep.sweep import Sweep
from seamline.coupling.topology.cross_points import unglued
from seamline.coupling.topology.interface import Side, mesh_of
from seamline.coupling.topology.layout import Layout
from seamline.errors import RunWarning

_MOST_OF_A_KIND = 8


def model_warnings(sweep: Sweep) -> list[RunWarning]:
    layout, replies = sweep.layout, sweep.engine.ask_all(Request("surfaces"))
    surfaces = {Side(n, side): mesh for n in sorted(replies) for side, mesh in replies[n].items()}
    kinds = overlapping(layout, surfaces), not_joined(layout, surfaces), _unequal_theta(layout)
    return [warning for kind in (*kinds, _too_coarse(sweep)) for warning in first_few(list(kind))]


def first_few(warnings: Sequence[RunWarning]) -> list[RunWarning]:
    """One fault may show in each of a thousand subdomains."""
    if len(warnings) <= _MOST_OF_A_KIND:
        return list(warnings)
    *shown, last = warnings[:_MOST_OF_A_KIND]
    more = f"{last.message} There are {len(warnings) - _MOST_OF_A_KIND} more of this kind."
    return [*shown, RunWarning(last.code, more)]


def _too_coarse(sweep: Sweep) -> Iterator[RunWarning]:
    for interface in unglued(sweep.constraints, sweep.ties):
        yield RunWarning(
            "not-joined",
            f"{interface} carries no force: supports and other interfaces fix all points of "
            f"{interface.dirichlet}. Refine its mesh, so that it has points inside the interface.",
        )


def _unequal_theta(layout: Layout) -> Iterator[RunWarning]:
    for interface in layout.interfaces:
        first, second = (mesh_of(side, layout.descriptions).theta for side in interface.sides)
        if first is not None and second is not None and first != second:
            yield RunWarning(
                "unequal-theta",
                f"{interface}: the two sides step in time with theta = {first:g} and {second:g}. "
                "The whole is then of first order in the step size, and damps each side "
                "differently. Give both the same theta.",
            )
