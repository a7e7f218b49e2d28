"""One sweep over the subdomains: the map T, and its derivative."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from seamline.acceleration.measures import norm
from seamline.arrays import Array
from seamline.coupling.loop.criteria import Evaluation
from seamline.coupling.messaging.engine import Engine
from seamline.coupling.messaging.server import Request
from seamline.coupling.subdomain import Response, Step
from seamline.coupling.sweep.areas import send_areas
from seamline.coupling.sweep.transmission import Link
from seamline.coupling.sweep.wiring import SideArrays as SideArrays
from seamline.coupling.sweep.wiring import Wiring
from seamline.coupling.topology.layout import Layout

_ROUNDING = 1e-13
_VISIBLE = 1e-3  # the most that a second nudge can move a trace, relative to its size


class Sweep(Wiring):
    """The wiring with an engine's subdomains in it."""

    def __init__(self, layout: Layout, engine: Engine) -> None:
        super().__init__(layout)
        self.engine = engine
        self.accuracy = 0.0
        """The relative error that the next evaluation's solves may have."""
        self.inputs: SideArrays = {}
        self.outputs: SideArrays = {}
        self.responses: dict[str, Response] = {}
        """Like inputs and outputs, those of the last evaluation."""
        self.tie_forces: Array = np.zeros(self.ties.count)
        """Those of the last evaluation."""
        self._probed: set[str] = set()
        self._past_noise = self._response_accuracy = 0.0
        self.team, self.gluing = engine, self.constraints  # their names in release 0.1
        self._divide_sides()
        self._attach_springs()
        send_areas(layout, engine)

    def begin_step(self, step: Step) -> None:
        self.constraints.hold(self.engine.ask_all(Request("begin_step", argument=step)))
        self.engine.prepare(
            lambda n: [s for s, role in self.roles[n].items() if role == "dirichlet"]
        )

    def evaluate(self, x: Array) -> Evaluation:
        """T(x)."""
        self._probed.clear()
        self._response_accuracy = 0.0
        image, messages = self.propagate(x, self._solve_and_remember, self.constraints.offset)
        self.tie_forces = self._tie_forces(x[self.tie_block])
        if unknown := [link for link in self.pinned if not link.unit]:
            for link in unknown:
                link.unit = self._rough_stiffness(link)
            image, messages = self.propagate(x, self._recall, self.constraints.offset)
        self._calibrate(image, messages)
        responses = self.responses.values()
        noise = max(response.noise for response in responses)
        self._past_noise = max(self._past_noise, noise)
        return Evaluation(
            image,
            max(response.magnitude for response in responses),
            noise,
            all(response.exact for response in responses),
            self.value_count,
            self._past_noise,
        )

    def linearise(self, accuracy: float) -> None:
        """Announce linear responses, which may have this relative error until the next solves."""
        self._response_accuracy = accuracy
        self.engine.prepare(lambda name: None, accuracy)

    def derivative(self, direction: Array) -> Array:
        """T'(x) @ direction at the last evaluation, from linear responses."""
        return np.asarray(self.propagate(direction, self.respond).image)

    def respond(self, inputs: SideArrays) -> SideArrays:
        return _flat(self._ask("respond", inputs, self._response_accuracy))

    def probe(self, inputs: SideArrays) -> SideArrays:
        """Solve off the iteration's path."""
        self._probed.update(inputs)
        return _flat(self._ask("solve", inputs))

    def settle(self) -> None:
        """Bring probed subdomains back to the last evaluation, before it is kept."""
        if self._probed:
            self._ask("solve", {name: self.inputs[name] for name in sorted(self._probed)})
            self._probed.clear()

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
            link.unit = self._stiffness_under(link, load)
            if link in self.lagged:
                image[self.lagged[link]] = messages[link] / link.unit

    def _stiffness_under(self, link: Link, load: Array) -> float:
        name, side = link.interface.neumann
        trace, noise = self.outputs[name][side], max(self.responses[name].noise, _ROUNDING)
        # A load that is only rounding error moves nothing, so it is tried again, larger.
        for nudge in (load, load * max(1.0, _VISIBLE / noise)):
            nudged = self.inputs[name] | {side: self.inputs[name][side] + nudge}
            if (motion := norm(self.probe({name: nudged})[name][side] - trace)) > noise * norm(
                trace
            ):
                return norm(nudge) / motion
        return norm(load) / (norm(trace) or norm(load))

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
