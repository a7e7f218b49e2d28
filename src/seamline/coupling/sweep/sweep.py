"""One sweep over the subdomains: the map T, and its derivative."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from seamline.acceleration.measures import norm
from seamline.arrays import Array
from seamline.coupling.loop.criteria import Evaluation
from seamline.coupling.messaging.engine import Engine
from seamline.coupling.messaging.server import Request
from seamline.coupling.subdomain import Response, Step
from seamline.coupling.sweep.areas import send_areas
from seamline.coupling.sweep.transmission import Link, PinnedLink, link_for
from seamline.coupling.topology.constraints import Constraints
from seamline.coupling.topology.cross_points import find_ties
from seamline.coupling.topology.layout import Layout
from seamline.coupling.topology.numbering import consecutive
from seamline.errors import InputError

SideArrays: TypeAlias = dict[str, dict[str, Array]]
"""Flat arrays by subdomain and side."""
Solver: TypeAlias = Callable[[SideArrays], SideArrays]


class Propagation(NamedTuple):
    image: Array
    messages: Mapping[Link, Array]
    """What each interface's first side sends to its second."""


class Sweep:
    """x stacks the Dirichlet data of all interfaces, then the lagged loads, then the ties.

    Loads and ties are divided by a stiffness, so that all of x has the unit of the field.
    """

    def __init__(self, layout: Layout, engine: Engine) -> None:
        self.layout, self.engine = layout, engine
        self.constraints = Constraints(layout)
        self.links = [link_for(self.constraints, n) for n in range(len(layout.interfaces))]
        self.pinned = [link for link in self.links if isinstance(link, PinnedLink)]
        self.ties = find_ties(self.constraints)
        self.value_count = self.constraints.numbering.shape[0]
        lagged = [link for link in self.links if layout.is_lagged(link.interface)]
        sizes = [link.message_size for link in lagged] + [self.ties.count]
        *blocks, self.tie_block = consecutive(sizes, self.value_count)
        self.lagged = dict(zip(lagged, blocks, strict=True))
        self.size: int = self.tie_block.stop
        self.roles = {name: layout.roles(name) for name in layout.descriptions}
        self._starting, self._ending = self._links_at(0), self._links_at(1)
        self.accuracy = 0.0
        """The relative error that the next evaluation's solves may have."""
        self.inputs: SideArrays = {}
        self.outputs: SideArrays = {}
        self.responses: dict[str, Response] = {}
        """Like inputs and outputs, those of the last evaluation."""
        self.tie_forces: Array = np.zeros(self.ties.count)
        """Those of the last evaluation."""
        self._probed: set[str] = set()
        self._is_linearised = False
        self.team, self.gluing = engine, self.constraints  # their names in release 0.1
        self._divide_sides()
        self._attach_springs()
        send_areas(layout, engine)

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

    def begin_step(self, step: Step) -> None:
        self.constraints.hold(self.engine.ask_all(Request("begin_step", argument=step)))
        self.engine.prepare(
            lambda n: [s for s, role in self.roles[n].items() if role == "dirichlet"]
        )

    def evaluate(self, x: Array) -> Evaluation:
        """T(x)."""
        self._probed.clear()
        self._is_linearised = False
        image, messages = self.propagate(x, self._solve_and_remember, self.constraints.offset)
        self.tie_forces = self._tie_forces(x[self.tie_block])
        if unknown := [link for link in self.pinned if not link.unit]:
            for link in unknown:
                link.unit = self._rough_stiffness(link)
            image, messages = self.propagate(x, self._recall, self.constraints.offset)
        self._calibrate(image, messages)
        responses = self.responses.values()
        return Evaluation(
            image,
            max(response.magnitude for response in responses),
            max(response.noise for response in responses),
            all(response.exact for response in responses),
            self.value_count,
        )

    def derivative(self, direction: Array) -> Array:
        """T'(x) @ direction at the last evaluation, from linear responses."""
        if not self._is_linearised:
            self.engine.prepare(lambda name: None)
            self._is_linearised = True
        return self.propagate(direction, self.respond).image

    def respond(self, inputs: SideArrays) -> SideArrays:
        return _flat(self._ask("respond", inputs))

    def probe(self, inputs: SideArrays) -> SideArrays:
        """Solve off the iteration's path."""
        self._probed.update(inputs)
        return _flat(self._ask("solve", inputs))

    def settle(self) -> None:
        """Bring probed subdomains back to the last evaluation, before it is kept."""
        if self._probed:
            self._ask("solve", {name: self.inputs[name] for name in sorted(self._probed)})
            self._probed.clear()

    def propagate(self, x: Array, solve: Solver, held: Array | None = None) -> Propagation:
        """Pass x, or a matrix of them, through the stages with any kind of solver.

        ``held`` is what outer conditions add to the transferred traces; without it the map is
        the linear part alone.
        """
        values = x[self.constraints.source]
        is_linear, held = held is None, np.zeros_like(values) if held is None else held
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
                    load = link.second_input(received[link], held[link.rows])
                    is_loaded = not link.interface.pinned
                    inputs[name][side] = load + tie_loads[link.columns] if is_loaded else load
            for name, outputs in solve(inputs).items():
                for side, link in self._starting[name].items():
                    answers[link.rows] = outputs[side]
                for side, link in self._ending[name].items():
                    traces[link.columns] = outputs[side]

        sent = received | {link: link.message(answers, values) for link in self.lagged}
        for link in self.pinned:  # its answer was a reaction
            imbalance = sent[link] + tie_loads[link.columns] - traces[link.columns]
            traces[link.columns] = link.trace(received[link], imbalance)
            traces[link.columns] += 0 if is_linear else self.constraints.held_traces[link.columns]
            sent[link] = traces[link.columns]
        transferred = self.constraints.matrix @ traces + held
        image = np.zeros_like(x)
        for link in self.links:
            image[link.rows] = link.image(transferred[link.rows], received[link])
        for link, block in self.lagged.items():
            image[block] = link.scaled(sent[link])
        if self.ties.count:
            gaps = self.ties.traces @ traces + self.ties.values @ transferred
            image[self.tie_block] = x[self.tie_block] - gaps
        return Propagation(image, sent)

    def tie_loads(self, forces: Array) -> Array:
        """What these forces in the ties put on the Neumann sides."""
        if not self.ties.count:
            return np.zeros((self.constraints.numbering.shape[1], *forces.shape[1:]))
        passed_on = self.constraints.matrix.T @ (self.ties.values.T @ forces)
        return np.asarray(self.ties.traces.T @ forces + passed_on)

    def _tie_forces(self, stretches: Array) -> Array:
        stiffness = np.array([self.links[index].tie_stiffness for index in self.ties.interfaces])
        return np.asarray(stiffness * stretches.T).T

    def _rough_stiffness(self, link: Link) -> float:
        """Measure how both sides of a link resist values that alternate from point to point."""
        nudged, sizes = {}, {}
        for (name, side), mesh in zip(link.interface.sides, link.meshes, strict=True):
            given = self.inputs[name][side]
            scale = max(np.abs(given).max(), self.responses[name].magnitude)
            scale = scale or 1e-2 * np.ptp(mesh.points, axis=0).max() or 1e-2
            signs = np.repeat((-1.0) ** np.arange(len(mesh.points)), mesh.components)
            nudged[name] = self.inputs[name] | {side: given + 1e-2 * scale * signs}
            sizes[name] = 1e-2 * scale * norm(signs)
        answers, count = self.probe(nudged), link.message_size
        return sum(
            norm(answers[name][side] - self.outputs[name][side])
            / sizes[name]
            * len(answers[name][side])
            / count
            for name, side in link.interface.sides
        )

    def _recall(self, inputs: SideArrays) -> SideArrays:
        return {name: self.outputs[name] for name in inputs}

    def _calibrate(self, image: Array, messages: Mapping[Link, Array]) -> None:
        """Where no solver states its stiffness, measure it with a little of the first real load."""
        for link in [*self.lagged, *(self.links[index] for index in self.ties.interfaces)]:
            if link.unit or link.interface.pinned or not (load := 0.01 * messages[link]).any():
                continue
            name, side = link.interface.neumann
            nudged = self.inputs[name] | {side: self.inputs[name][side] + load}
            trace = self.outputs[name][side]
            motion = norm(self.probe({name: nudged})[name][side] - trace)
            link.unit = norm(load) / (motion or norm(trace) or norm(load))
            if link in self.lagged:
                image[self.lagged[link]] = messages[link] / link.unit

    def _solve_and_remember(self, inputs: SideArrays) -> SideArrays:
        responses = self._ask("solve", inputs, self.accuracy)
        outputs = _flat(responses)
        self.inputs |= inputs
        self.outputs |= outputs
        self.responses |= responses
        return outputs

    def _ask(
        self, action: Literal["solve", "respond"], inputs: SideArrays, accuracy: float = 0.0
    ) -> Mapping[str, Response]:
        requests = {}
        for name, sides in inputs.items():
            data: SideArrays = {"dirichlet": {}, "neumann": {}}
            for side, values in sides.items():
                components = self.layout.descriptions[name].sides[side].components
                data[self.roles[name][side]][side] = values.reshape(-1, components)
            requests[name] = Request(action, data["dirichlet"], data["neumann"], accuracy)
        return self.engine.ask(requests)

    def _links_at(self, end: int) -> dict[str, dict[str, Link]]:
        links: dict[str, dict[str, Link]] = {name: {} for name in self.roles}
        for link in self.links:
            name, side = link.interface.sides[end]
            links[name][side] = link
        return links

    def _divide_sides(self) -> None:
        self.engine.descriptions = self.layout.descriptions
        if patches := self.layout.patches:
            self.engine.ask({n: Request("divide", argument=own) for n, own in patches.items()})

    def _attach_springs(self) -> None:
        springs: dict[str, dict[str, object]] = {}
        for link in self.links:
            for (name, side), spring in link.springs().items():
                springs.setdefault(name, {})[side] = spring
        if springs:
            self.engine.ask({n: Request("attach_springs", argument=s) for n, s in springs.items()})


def _flat(responses: Mapping[str, Response]) -> SideArrays:
    return {
        name: {side: values.ravel() for side, values in {**reply.traces, **reply.reactions}.items()}
        for name, reply in responses.items()
    }
