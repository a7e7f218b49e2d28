"""What passes between the subdomains in a sweep: from x to their inputs, and on to T(x)."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Sparse
from seamline.coupling.sweep.transmission import Columns, Link, PinnedLink, link_for, weighted
from seamline.coupling.topology.constraints import Constraints
from seamline.coupling.topology.cross_points import find_ties
from seamline.coupling.topology.layout import Layout
from seamline.coupling.topology.numbering import consecutive
from seamline.errors import InputError

SideArrays: TypeAlias = dict[str, dict[str, Array]]
"""Flat arrays by subdomain and side."""
Solver: TypeAlias = Callable[[SideArrays], SideArrays]


class Propagation(NamedTuple):
    image: Columns
    messages: Mapping[Link, Array]
    """What each interface's first side sends to its second."""


class Wiring:
    """x stacks the Dirichlet data of all interfaces, then the lagged loads, then the ties.

    Loads and ties are divided by a stiffness, so that all of x has the unit of the field.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.constraints = Constraints(layout)
        self.links = [link_for(self.constraints, n) for n in range(len(layout.interfaces))]
        self.pinned = [link for link in self.links if isinstance(link, PinnedLink)]
        self.ties = find_ties(self.constraints)
        passed_on = self.ties.values @ self.constraints.matrix
        self._tie_loads = sparse.csr_array((self.ties.traces + passed_on).T)
        self.value_count = self.constraints.numbering.shape[0]
        lagged = [link for link in self.links if layout.is_lagged(link.interface)]
        sizes = [link.message_size for link in lagged] + [self.ties.count]
        *blocks, self.tie_block = consecutive(sizes, self.value_count)
        self.lagged = dict(zip(lagged, blocks, strict=True))
        self.size: int = self.tie_block.stop
        self.roles = {name: layout.roles(name) for name in layout.descriptions}
        self._starting, self._ending = self._links_at(0), self._links_at(1)

    def blocks(self) -> tuple[list[int], list[str]]:
        """The sizes of the parts of x, and the field that each belongs to."""
        parts = [(link.rows, "value") for link in self.links]
        for link, block in self.lagged.items():
            parts.append((block, "value" if link.interface.pinned else "load"))
        parts += [(self.tie_block, "load")] if self.ties.count else []
        return [block.stop - block.start for block, _ in parts], [field for _, field in parts]

    def start(self) -> Array:
        x = np.zeros(self.size)
        for link in self.links:
            components, initial = link.meshes[0].components, np.atleast_1d(link.interface.initial)
            if initial.size not in (1, components):
                raise InputError(
                    f"interface {link.interface}: initial has {initial.size} values. "
                    f"Give one, or one for each of the {components} components."
                )
            x[link.rows].reshape(-1, components)[:] = initial
        return x

    def propagate(self, x: Array, solve: Solver, held: Array | None = None) -> Propagation:
        """Pass x, or a matrix of them, through the stages with any kind of solver.

        ``held`` is what outer conditions add to the transferred traces; without it the map is
        the linear part alone.
        """
        values = x[self.constraints.source]
        tie_loads = self.tie_loads(self._tie_forces(x[self.tie_block]))
        answers, traces = np.zeros_like(values), np.zeros_like(tie_loads)
        received = {link: link.unscaled(x[block]) for link, block in self.lagged.items()}

        for stage in self.layout.stages:
            inputs: SideArrays = {name: {} for name in stage}
            for name in stage:
                for side, link in self._starting[name].items():
                    inputs[name][side] = link.first_input(values[link.rows])
                for side, link in self._ending[name].items():
                    if link not in self.lagged:
                        received[link] = link.message(answers, values)
                    inputs[name][side] = self._second_input(link, received[link], tie_loads, held)
            for name, outputs in solve(inputs).items():
                for side, link in self._starting[name].items():
                    answers[link.rows] = outputs[side]
                for side, link in self._ending[name].items():
                    traces[link.columns] = outputs[side]

        sent = received | {link: link.message(answers, values) for link in self.lagged}
        return self._closed(x, traces, received, sent, held)

    def unrolled(self, x: Sparse, outputs: Sparse) -> tuple[Sparse, Sparse]:
        """The subdomains' inputs and the linear part of T(x), if their outputs are these.

        Inputs and outputs stack all first sides, then all second sides. As no stage waits for
        another here, sparse columns stay sparse.
        """
        values = x[self.constraints.source]
        tie_loads = self.tie_loads(self._tie_forces(x[self.tie_block]))
        answers, traces = outputs[: self.value_count], outputs[self.value_count :]
        sent = {link: link.message(answers, values) for link in self.links}
        received = sent | {link: link.unscaled(x[block]) for link, block in self.lagged.items()}
        inputs = [link.first_input(values[link.rows]) for link in self.links]
        inputs += [self._second_input(link, received[link], tie_loads) for link in self.links]
        return _stacked(inputs), self._closed(x, traces, received, sent).image

    def tie_loads(self, forces: Columns) -> Columns:
        """What these forces in the ties put on the Neumann sides."""
        return self._tie_loads @ forces

    def _tie_forces(self, stretches: Columns) -> Columns:
        stiffness = np.array([link.tie_stiffness for link in self.links])
        return weighted(stiffness[self.ties.interfaces], stretches)

    def _second_input(
        self, link: Link, message: Columns, tie_loads: Columns, held: Array | None = None
    ) -> Columns:
        given = link.second_input(message, 0.0 if held is None else held[link.rows])
        return (
            given + tie_loads[link.columns]
            if self.ties.count and not link.interface.pinned
            else given
        )

    def _closed(
        self,
        x: Columns,
        traces: Columns,
        received: Mapping[Link, Columns],
        sent: dict[Link, Columns],
        held: Array | None = None,
    ) -> Propagation:
        """End a sweep in which the second sides have answered with these traces."""
        if self.pinned:
            tie_loads = self.tie_loads(self._tie_forces(x[self.tie_block]))
            own = {link: traces[link.columns] for link in self.links}
            for link in self.pinned:  # its answer was a reaction
                imbalance = sent[link] + tie_loads[link.columns] - own[link]
                outer = 0.0 if held is None else self.constraints.held_traces[link.columns]
                own[link] = sent[link] = link.trace(received[link], imbalance) + outer
            traces = _stacked(list(own.values()))
        transferred = self.constraints.matrix @ traces + (0.0 if held is None else held)
        gaps = self.ties.traces @ traces + self.ties.values @ transferred
        image = [link.image(transferred[link.rows], received[link]) for link in self.links]
        image += [link.scaled(sent[link]) for link in self.lagged]
        return Propagation(_stacked([*image, x[self.tie_block] - gaps]), sent)

    def _links_at(self, end: int) -> dict[str, dict[str, Link]]:
        links: dict[str, dict[str, Link]] = {name: {} for name in self.roles}
        for link in self.links:
            name, side = link.interface.sides[end]
            links[name][side] = link
        return links


def _stacked(blocks: Sequence[Columns]) -> Columns:
    if sparse.issparse(blocks[0]):
        return sparse.vstack(blocks, format="csr")
    return np.concatenate(blocks)
