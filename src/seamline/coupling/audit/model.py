"""The faults of a model that show without a solve."""

from collections.abc import Iterator, Sequence

import numpy as np

from seamline.coupling.audit.geometry import Surfaces, not_joined, overlapping, unmerged
from seamline.coupling.messaging.engine import Engine
from seamline.coupling.messaging.server import Request
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.sweep.sweep import Sweep
from seamline.coupling.topology.cross_points import unglued
from seamline.coupling.topology.interface import Interface, Side, mesh_of
from seamline.coupling.topology.layout import Layout
from seamline.coupling.transfer import build_transfer, nodal_weights
from seamline.coupling.transfer.geometry.search import nearest_points
from seamline.coupling.transfer.geometry.sides import read_side
from seamline.errors import InputError, RunWarning

_MOST_OF_A_KIND = 8
_UNEVEN = 0.02
_AUTO = 'Use mapping = "auto"'


def surfaces_of(engine: Engine) -> dict[Side, InterfaceMesh]:
    """The sides on which the subdomains may touch others."""
    replies = engine.ask_all(Request("surfaces"))
    sides = {Side(n, side): mesh for n in sorted(replies) for side, mesh in replies[n].items()}
    return {side: mesh for side, mesh in sides.items() if is_searchable(mesh)}


def is_searchable(mesh: InterfaceMesh) -> bool:
    """Cells that the coupling does not use may be unfit, which must not cost a run its result."""
    try:
        read_side(mesh, "side")
    except InputError:
        return False
    return True


def model_warnings(
    sweep: Sweep, surfaces: Surfaces, outlines: Surfaces | None = None
) -> list[RunWarning]:
    """Within ``outlines``, loose parts may be tied by means that only their solver knows."""
    layout, everything = sweep.layout, {**surfaces, **(outlines or {})}
    kinds = [overlapping(layout, everything), not_joined(layout, everything), unmerged(surfaces)]
    kinds += [_too_coarse(sweep), _uneven_transfers(sweep), _unequal_theta(layout)]
    return [warning for kind in kinds for warning in first_few(list(kind))]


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


def _uneven_transfers(sweep: Sweep) -> Iterator[RunWarning]:
    layout = sweep.layout
    for interface, transfer in zip(layout.interfaces, sweep.constraints.transfers, strict=True):
        unevenness = transfer.unevenness
        if interface.mapped_by_engine:
            unevenness = _engine_unevenness(interface, layout)
        if unevenness > _UNEVEN:
            remedy = "Give both sides cells" if interface.mapping == "auto" else _AUTO
            yield RunWarning(
                "uneven-transfer",
                f"{interface}: the transfer cannot carry a uniform load. A point's part of it is "
                f"off by up to {unevenness:.0%}, which disturbs the field at the seam. {remedy}.",
            )


def _engine_unevenness(interface: Interface, layout: Layout) -> float:
    """The engine does not show its matrix, so one of the same kind stands in for it."""
    first, second = (mesh_of(side, layout.descriptions) for side in interface.sides)
    transfer = build_transfer(first, second, None, "interpolation", interface.max_gap)
    if transfer.pairs is not None or "neighbor" not in interface.mapping:
        return transfer.unevenness
    given, wanted = (weights / weights.sum() for weights in map(nodal_weights, (first, second)))
    nearest = nearest_points(second.points, first.points, 1)[1].ravel()
    return float(np.abs(np.bincount(nearest, given, len(wanted)) - wanted).max() / wanted.max())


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
