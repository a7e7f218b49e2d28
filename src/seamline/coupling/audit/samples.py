"""What an outside solver was asked and what it answered, as work-conjugate changes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seamline.arrays import Array
from seamline.coupling.messaging.server import Request
from seamline.coupling.subdomain import InterfaceMesh, Response, SideData

_ENOUGH_CHANGES = 24  # a sign or a unit does not change during a run


@dataclass(frozen=True)
class Solve:
    request: Request
    response: Response

    @property
    def given(self) -> SideData:
        return {**self.request.dirichlet, **self.request.neumann}

    @property
    def noise(self) -> float:
        return max(self.response.noise, 0.0 if self.response.exact else self.request.accuracy)


@dataclass(frozen=True)
class SideChanges:
    """Arrays of (changes, points, components)."""

    is_dirichlet: bool
    values: Array
    forces: Array
    value_size: float
    force_size: float
    """The largest norms of the data themselves, which their errors scale with."""

    @cached_property
    def works(self) -> Array:
        """The work of each change of the forces on each change of the values."""
        return np.tensordot(self.values, self.forces, axes=([1, 2], [1, 2]))

    @cached_property
    def doubts(self) -> Array:
        """How much each change's work may be off for a unit relative error of the answers."""
        given = self.values if self.is_dirichlet else self.forces
        size = self.force_size if self.is_dirichlet else self.value_size
        return size * lengths(given)


class Samples:
    """Keeps a subdomain's last solve, and its first pairs of solves within one step."""

    def __init__(self, meshes: Mapping[str, InterfaceMesh]) -> None:
        self.meshes = meshes
        self.last: Solve | None = None
        self.pairs: list[tuple[Solve, Solve]] = []
        self.steps: list[int] = []
        """The step that each pair belongs to."""
        self._last_step = -1

    def add(self, solve: Solve, step: int) -> None:
        last, is_same_step = self.last, step == self._last_step
        self.last, self._last_step = solve, step
        if last is None or not is_same_step or len(self.pairs) == _ENOUGH_CHANGES:
            return
        before = last.given
        if not all(np.array_equal(data, before[side]) for side, data in solve.given.items()):
            self.pairs.append((last, solve))
            self.steps.append(step)

    @property
    def noise(self) -> float:
        return max((solve.noise for pair in self.pairs for solve in pair), default=0.0)

    def changes(self) -> dict[str, SideChanges]:
        if not self.pairs:
            return {}
        first = self.pairs[0][0]
        counted = self.counted(first.request)
        magnitude = max(solve.response.magnitude for pair in self.pairs for solve in pair)
        changes = {}
        for side in first.given:
            both = np.array([[_conjugates(solve, side) for solve in pair] for pair in self.pairs])
            values, forces = both[:, :, 0], both[:, :, 1] * counted.get(side, 1.0)
            changes[side] = SideChanges(
                side in first.request.dirichlet,
                values[:, 1] - values[:, 0],
                forces[:, 1] - forces[:, 0],
                max(float(np.linalg.norm(values, axis=(2, 3)).max()), magnitude),
                float(np.linalg.norm(forces, axis=(2, 3)).max()),
            )
        return changes

    def counted(self, request: Request) -> dict[str, Array]:
        """Weights of 1 or 0, as each Dirichlet side reports a shared node's whole reaction."""
        if len(request.dirichlet) < 2:
            return {}
        seen: set[tuple[float, ...]] = set()
        weights = {}
        for side in request.dirichlet:
            points = list(map(tuple, self.meshes[side].points.tolist()))
            weights[side] = np.array([[float(point not in seen)] for point in points])
            seen.update(points)
        return weights


def lengths(changes: Array) -> Array:
    return np.asarray(np.linalg.norm(changes, axis=(1, 2)))


def _conjugates(solve: Solve, side: str) -> tuple[Array, Array]:
    if side in solve.request.dirichlet:
        return solve.request.dirichlet[side], solve.response.reactions[side]
    return solve.response.traces[side], solve.request.neumann[side]
