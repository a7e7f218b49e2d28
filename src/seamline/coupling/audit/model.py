"""The faults of a model that show without a solve."""

from collections.abc import Iterator

from seamline.coupling.sweep.sweep import Sweep
from seamline.coupling.topology.layout import Layout
from seamline.coupling.topology.roles import mesh_of
from seamline.errors import RunWarning


def model_warnings(sweep: Sweep) -> list[RunWarning]:
    return [*_unequal_theta(sweep.layout)]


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
