"""A coarse model of the sweep's Jacobian, from each subdomain's response to smooth modes.

All subdomains are probed at once, so its cost in calls does not grow with their number.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from seamline.acceleration.measures import norm
from seamline.arrays import Array
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.sweep.sweep import SideArrays, Solver, Sweep
from seamline.coupling.sweep.transmission import Link
from seamline.coupling.topology.floating import loose_modes
from seamline.coupling.transfer import nodal_weights

_MAX_MODES = 4096
_MAX_ENTRIES = 10**8


@dataclass(frozen=True)
class _Modes:
    """Inputs to probe a side with, and how to read any input as a sum of them."""

    inputs: Array
    """Columns, each worth about a unit motion."""
    reader: Array
    link: Link


class CoarseSpace:
    def __init__(self, sweep: Sweep, degree: int = 1) -> None:
        self.sweep = sweep
        self._modes: dict[str, dict[str, _Modes]] = {name: {} for name in sweep.roles}
        self._blocks: list[tuple[slice, Array]] = []
        for link in sweep.links:
            first, second = (smooth_modes(mesh, degree) for mesh in link.meshes)
            values = _orthonormal(first * ~sweep.constraints.excluded[link.rows, None])
            weights = np.repeat(nodal_weights(link.meshes[1]), link.meshes[1].components)
            # Loads with equal moments act alike a little way off (Saint-Venant).
            shapes = _orthonormal(second * _is_free(link.meshes[1])[:, None])
            loads = weights[:, None] / weights.mean() * shapes
            reader = np.linalg.solve(shapes.T @ loads, shapes.T)
            given = link.first_input(values)
            for (name, side), modes in zip(
                link.interface.sides,
                (_Modes(given, np.linalg.pinv(given), link), _Modes(loads, reader, link)),
                strict=True,
            ):
                self._modes[name][side] = modes
            self._blocks.append((link.rows, values))
            if link in sweep.lagged:
                lagged = values if link.interface.robin else _orthonormal(loads)
                self._blocks.append((sweep.lagged[link], lagged))
        self._blocks.append((sweep.tie_block, np.eye(sweep.ties.count)))
        self.size = sum(basis.shape[1] for _, basis in self._blocks)
        self.probes = max(
            sum(modes.inputs.shape[1] for modes in sides.values()) for sides in self._modes.values()
        )

    @property
    def pays(self) -> bool:
        """Each interface costs a secant method about two sweeps, which the correction saves."""
        return self.fits and 2 * len(self.sweep.links) > max(self.probes + 1, 4)

    @property
    def is_urgent(self) -> bool:
        """Whether smooth errors are sure to fade slowly: in a long chain, or if most float."""
        descriptions = self.sweep.layout.descriptions
        floating = sum(loose_modes(name, [], descriptions) > 0 for name in descriptions)
        return len(self.sweep.links) > 3 * self.probes or 2 * floating > len(descriptions)

    @property
    def fits(self) -> bool:
        """The model is dense, so it is for interfaces of moderate number and size."""
        return self.size <= _MAX_MODES and self.size * self.sweep.size <= _MAX_ENTRIES

    def correction(self, respond: Solver, motion: float = 1.0) -> "CoarseCorrection":
        """Probe the subdomains with motions of this size, and chain their responses."""
        responses = self._probe(respond, motion)

        def modelled(inputs: SideArrays) -> SideArrays:
            outputs: SideArrays = {}
            for name, sides in inputs.items():
                shares = np.vstack([m.reader @ sides[s] for s, m in self._modes[name].items()])
                outputs[name] = {side: responses[name][side] @ shares for side in sides}
            return outputs

        basis, column = np.zeros((self.sweep.size, self.size)), 0
        for rows, block in self._blocks:
            basis[rows, column : column + block.shape[1]] = block
            column += block.shape[1]
        return CoarseCorrection(basis, basis - self.sweep.propagate(basis, modelled).image)

    def _probe(self, respond: Solver, motion: float) -> SideArrays:
        """Return, by subdomain and side, a column of output for each of the subdomain's modes."""
        columns: dict[str, dict[tuple[str, int], Mapping[str, Array]]] = {
            n: {} for n in self._modes
        }
        stiffness = {link: link.unit for link in self.sweep.links}
        # Values go first: their reactions tell how large a load is worth the same motion.
        for end in (0, 1):
            queues = {
                name: [
                    (side, index)
                    for side, modes in sides.items()
                    for index in range(modes.inputs.shape[1])
                    if modes.link.interface.sides[end] == (name, side)
                ]
                for name, sides in self._modes.items()
            }
            while batch := {name: queue.pop() for name, queue in queues.items() if queue}:
                inputs, sizes = {}, {}
                for name, (side, index) in batch.items():
                    modes = self._modes[name][side]
                    sizes[name] = motion * (_load_unit(modes.link, stiffness) if end else 1.0)
                    inputs[name] = self._nudge(name, side, sizes[name] * modes.inputs[:, index])
                for name, outputs in respond(inputs).items():
                    side, _ = batch[name]
                    columns[name][batch[name]] = {s: o / sizes[name] for s, o in outputs.items()}
                    if not (link := self._modes[name][side].link).unit and not end:
                        found = norm(columns[name][batch[name]][side])
                        stiffness[link] = max(stiffness[link], found)
        return {name: self._stacked(name, found) for name, found in columns.items()}

    def _nudge(self, name: str, side: str, change: Array) -> dict[str, Array]:
        sides = self._modes[name]
        inputs = {s: change if s == side else np.zeros(len(m.inputs)) for s, m in sides.items()}
        valued = {
            s: sides[s].link for s, role in self.sweep.roles[name].items() if role == "dirichlet"
        }
        if side in valued and len(valued) > 1:  # a node on two sides must get one value
            values = np.zeros(self.sweep.value_count)
            values[valued[side].rows] = change
            inputs |= {
                s: values[self.sweep.constraints.source[link.rows]] for s, link in valued.items()
            }
        return inputs

    def _stacked(
        self, name: str, found: Mapping[tuple[str, int], Mapping[str, Array]]
    ) -> dict[str, Array]:
        sides = self._modes[name]
        order = [(side, index) for side, m in sides.items() for index in range(m.inputs.shape[1])]
        return {
            side: np.reshape([found[key][side] for key in order], (len(order), len(modes.inputs))).T
            for side, modes in sides.items()
        }


class CoarseCorrection:
    """An approximate inverse of I - T': exact on the coarse modes, a damping on all else."""

    def __init__(self, basis: Array, images: Array) -> None:
        self._basis, self._images = basis, images
        self._inverse = np.linalg.pinv(basis.T @ images, 1e-13)

    @cached_property
    def gain(self) -> float:
        """The most by which it amplifies a residual."""
        return float(np.linalg.norm(self._inverse, 2))

    def save_state(self) -> dict[str, Array]:
        return {"basis": self._basis, "images": self._images}

    def __call__(self, residual: Array) -> Array:
        shares = self._inverse @ (residual @ self._basis)
        return self._basis @ shares + 0.5 * (residual - self._images @ shares)


def has_springs(sweep: Sweep) -> bool:
    return any(link.interface.robin for link in sweep.links)


def smooth_modes(mesh: InterfaceMesh, degree: int) -> Array:
    """Polynomials up to this degree along the side, for each component, as columns."""
    centred = mesh.points - mesh.points.mean(axis=0)
    directions, extents, _ = np.linalg.svd(centred, full_matrices=False)
    along = directions[:, extents > 0.05 * extents[0]].T * np.sqrt(len(centred))
    polynomials = [np.ones(len(centred))]
    for power in range(1, degree + 1):
        polynomials += [
            np.prod(term, axis=0) for term in combinations_with_replacement(along, power)
        ]
    return np.kron(np.column_stack(polynomials), np.eye(mesh.components))


def _is_free(mesh: InterfaceMesh) -> Array:
    held = np.zeros(len(mesh.points) * mesh.components) + np.nan if mesh.held is None else mesh.held
    return np.isnan(held).ravel().astype(float)


def _orthonormal(columns: Array) -> Array:
    vectors, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, singular > 1e-8 * singular.max(initial=0)]


def _load_unit(link: Link, stiffness: Mapping[Link, float]) -> float:
    if link.interface.pinned:  # it takes values
        return 1.0
    if link.interface.robin:
        return link.meshes[1].stiffness or 1.0
    return stiffness[link] or max(stiffness.values()) or 1.0
