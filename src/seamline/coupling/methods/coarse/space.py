"""A coarse model of the sweep's Jacobian, from each subdomain's response to smooth modes.

All subdomains are probed at once, so its cost in calls does not grow with their number.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from seamline.acceleration.measures import norm
from seamline.arrays import Array, Sparse
from seamline.coupling.methods.coarse.correction import CoarseCorrection
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.sweep.sweep import Sweep
from seamline.coupling.sweep.transmission import Link, weighted
from seamline.coupling.sweep.wiring import SideArrays, Solver
from seamline.coupling.topology.floating import loose_modes
from seamline.coupling.topology.interface import Side
from seamline.coupling.topology.numbering import consecutive
from seamline.coupling.transfer import nodal_weights

_UNRESISTED = 1e-3
_TIE_GIVE = 0.05
"""The gap that a tie's force closes by denting the sides, which smooth modes cannot show."""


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
        blocks, lagged_blocks = [], []
        for link in sweep.links:
            first, second = (smooth_modes(mesh, degree) for mesh in link.meshes)
            values = _orthonormal(first * ~sweep.constraints.excluded[link.rows, None])
            shapes = _orthonormal(second * _is_free(link.meshes[1])[:, None])
            # Loads with equal moments act alike a little way off (Saint-Venant), and so do values
            # on which smooth tractions do equal work. Any other reading adds up along a chain.
            loads, given = _as_loads(shapes, link.meshes[1]), link.first_input(values)
            means = _reader(values, _as_loads(values, link.meshes[0]))
            own = _Modes(given, np.linalg.pinv(given) if link.interface.robin else means, link)
            for (name, side), modes in zip(
                link.interface.sides,
                (own, _Modes(loads, _reader(loads, shapes), link)),
                strict=True,
            ):
                self._modes[name][side] = modes
            blocks.append((values, means))
            if link in sweep.lagged and link.interface.robin:
                lagged_blocks.append((values, means))
            elif link in sweep.lagged:
                sent = _orthonormal(loads)
                lagged_blocks.append((sent, _reader(sent, shapes)))
        ties = sparse.eye_array(sweep.ties.count)
        self._basis, self._reader = map(
            _diagonal, zip(*blocks, *lagged_blocks, (ties, ties), strict=True)
        )
        self.probes = max(
            sum(modes.inputs.shape[1] for modes in sides.values()) for sides in self._modes.values()
        )

    @property
    def pays(self) -> bool:
        """Each interface costs a secant method about two sweeps, which the correction saves."""
        return 2 * len(self.sweep.links) > max(self.probes + 1, 4)

    @property
    def is_urgent(self) -> bool:
        """Whether smooth errors are sure to fade slowly: in a long chain, or if most float."""
        descriptions = self.sweep.layout.descriptions
        floating = sum(loose_modes(name, [], descriptions) > 0 for name in descriptions)
        return len(self.sweep.links) > 3 * self.probes or 2 * floating > len(descriptions)

    def correction(self, respond: Solver, motion: float = 1.0) -> CoarseCorrection:
        """Probe the subdomains with motions of this size, and join their responses.

        A serial sweep hands a load down a whole chain, so T' is dense. The model stays sparse by
        keeping each side's shares of its modes as unknowns, beside the shares of x.
        """
        responses, units = self._probe(respond, motion)
        self._calibrate(responses, units)
        outputs, reader = self._assembled(responses, units)
        size, count = self._basis.shape[1], reader.shape[0]
        x = self._basis @ sparse.eye_array(size, size + count, format="csr")
        side_shares = sparse.eye_array(count, size + count, k=size, format="csr")
        inputs, image = self.sweep.unrolled(x, outputs @ side_shares)
        read = reader @ inputs
        # Shares that follow from x alone need no unknown.
        waits = np.diff(read[:, size:].indptr) > 0
        kept = np.flatnonzero(np.append(np.ones(size, dtype=bool), waits))
        whole = sparse.eye_array(size + count, format="csr")
        known = side_shares.T @ weighted(1.0 * ~waits, read - side_shares)
        expanded = sparse.csr_array(whole + known)[:, kept]
        balances = (side_shares - read)[np.flatnonzero(waits)]
        give = np.zeros(self.sweep.size)
        give[self.sweep.tie_block] = _TIE_GIVE
        images = x - image + weighted(give, x)
        return CoarseCorrection(self._basis, images @ expanded, balances @ expanded, self._reader)

    def _calibrate(self, responses: SideArrays, units: Mapping[Link, float]) -> None:
        """Give a unit to the links that no load has reached yet, or they would pass none on."""
        for link in self.sweep.links:
            if not (link.unit or link.interface.pinned):
                name, side = link.interface.neumann
                own = self._modes[name]
                columns = consecutive([modes.inputs.shape[1] for modes in own.values()])
                motions = responses[name][side][:, columns[list(own).index(side)]]
                link.unit = units[link] / (np.linalg.norm(motions, axis=0).max(initial=0) or 1.0)

    def _assembled(
        self, responses: SideArrays, units: Mapping[Link, float]
    ) -> tuple[Sparse, Sparse]:
        """The matrices from all sides' shares to their outputs, and from their inputs to these."""
        sides = [link.interface.sides[end] for end in (0, 1) for link in self.sweep.links]
        readers = [self._modes[name][side].reader for name, side in sides]
        for number, link in enumerate(self.sweep.links, len(self.sweep.links)):
            readers[number] = readers[number] / units[link]
        rows, columns = (
            dict(zip(sides, consecutive([r.shape[axis] for r in readers]), strict=True))
            for axis in (1, 0)
        )
        by_subdomain = [Side(name, side) for name, own in self._modes.items() for side in own]
        row_order, column_order = (
            np.argsort(np.concatenate([np.r_[places[side]] for side in by_subdomain]))
            for places in (rows, columns)
        )
        outputs = _diagonal([np.vstack(list(own.values())) for own in responses.values() if own])
        return outputs[row_order][:, column_order], _diagonal(readers)

    def _probe(self, respond: Solver, motion: float) -> tuple[SideArrays, dict[Link, float]]:
        """Return, by subdomain and side, a column of output for each of the subdomain's modes.

        Each is for a unit motion. The size of load that is worth one is returned too.
        """
        columns: dict[str, dict[tuple[str, int], Mapping[str, Array]]] = {
            n: {} for n in self._modes
        }
        stiffness = {link: link.unit for link in self.sweep.links}
        units = dict.fromkeys(self.sweep.links, 1.0)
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
                inputs = {}
                for name, (side, index) in batch.items():
                    modes = self._modes[name][side]
                    size = motion * units[modes.link]
                    inputs[name] = self._nudge(name, side, size * modes.inputs[:, index])
                for name, outputs in respond(inputs).items():
                    side, _ = batch[name]
                    columns[name][batch[name]] = {s: o / motion for s, o in outputs.items()}
                    if not (link := self._modes[name][side].link).unit and not end:
                        found = norm(columns[name][batch[name]][side])
                        stiffness[link] = max(stiffness[link], found)
            largest = max(stiffness.values(), default=0.0)
            units = {link: _load_unit(link, own, largest) for link, own in stiffness.items()}
        return {name: self._stacked(name, found) for name, found in columns.items()}, units

    def _nudge(self, name: str, side: str, change: Array) -> dict[str, Array]:
        sides = self._modes[name]
        inputs = {s: change if s == side else np.zeros(len(m.inputs)) for s, m in sides.items()}
        valued = {
            s: sides[s].link for s, role in self.sweep.roles[name].items() if role == "dirichlet"
        }
        if side in valued and len(valued) > 1:  # a node on two sides must get one value
            for other, link in valued.items():
                places = self.sweep.constraints.source[link.rows] - valued[side].rows.start
                is_shared = (places >= 0) & (places < change.size)
                inputs[other] = np.where(is_shared, change.take(places, mode="clip"), 0.0)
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


def _as_loads(tractions: Array, mesh: InterfaceMesh) -> Array:
    weights = np.repeat(nodal_weights(mesh), mesh.components)
    return np.asarray(weights[:, None] / weights.mean() * tractions)


def _reader(modes: Array, tests: Array) -> Array:
    """The matrix that finds the sum of modes which does the same work on the tests."""
    return np.linalg.solve(tests.T @ modes, tests.T)


def _is_free(mesh: InterfaceMesh) -> Array:
    held = np.zeros(len(mesh.points) * mesh.components) + np.nan if mesh.held is None else mesh.held
    return np.isnan(held).ravel().astype(float)


def _diagonal(blocks: Sequence[Array | Sparse]) -> Sparse:
    matrix = sparse.csr_array(sparse.block_diag(blocks, format="csr"))
    matrix.eliminate_zeros()
    return matrix


def _orthonormal(columns: Array) -> Array:
    vectors, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, singular > 1e-8 * singular.max(initial=0)]


def _load_unit(link: Link, stiffness: float, largest: float) -> float:
    if link.interface.pinned:  # it takes values
        return 1.0
    if link.interface.robin:
        return link.meshes[1].stiffness or 1.0
    # A single point may just move its subdomain along, and then its reaction is rounding error.
    is_unresisted = stiffness <= (_UNRESISTED * largest if len(link.meshes[0].points) == 1 else 0)
    return (largest if is_unresisted else stiffness) or 1.0
