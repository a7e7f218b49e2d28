"""A run through load or time steps, with cut-back."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from seamline.acceleration import Accelerator
from seamline.acceleration.base import State
from seamline.arrays import Array
from seamline.coupling.loop.accuracy import RunAccuracy
from seamline.coupling.loop.criteria import ConvergenceMonitor, Status, Stopping
from seamline.coupling.loop.result import Result
from seamline.coupling.loop.stepper import Outcome, Record, iterate
from seamline.coupling.messaging.server import Request
from seamline.coupling.readings.probes import Probes
from seamline.coupling.subdomain import Field, Step
from seamline.coupling.sweep.support_loads import support_loads
from seamline.coupling.sweep.sweep import Sweep
from seamline.errors import ParticipantError, RunWarning, SubdomainError

_SLIVER = 1e-6  # a rest of less than this share of a step joins the step before it


def steps_needed(end: float, size: float) -> int:
    return max(1, math.ceil(end / size - _SLIVER))


@dataclass(frozen=True)
class Schedule:
    """Steps from 0 to ``end``. A step that fails may be halved ``max_cutbacks`` times."""

    kind: Literal["steady", "load", "time"] = "steady"
    count: int = 1
    end: float = 1.0
    max_cutbacks: int = 0
    size: float | None = None
    """Of all steps but the last, which takes the rest. By default all are equal."""
    times: Sequence[float] = ()
    """Where each step ends, in place of a size."""

    def step(self, number: int, start: float = 0.0, part: float = 1.0) -> Step:
        """Step ``number``, counted from 1, or a part of it."""
        reached = number - 1 + start + part
        if self.times:
            begin, end = self.times[number - 2] if number > 1 else 0.0, self.times[number - 1]
        elif self.size is None:
            return Step(self.end * reached / self.count, self.end * part / self.count)
        elif number < self.count:
            return Step(self.size * reached, self.size * part)
        else:
            begin, end = self.size * (number - 1), self.end
        return Step(end - (end - begin) * (1 - start - part), (end - begin) * part)


class Observer:
    """Hears of a run's progress."""

    def on_record(self, record: Record) -> None:
        """An iteration is over."""

    def on_note(self, text: str) -> None:
        """Something happened that the user should know."""

    def on_step(self, simulation: "Simulation") -> None:
        """A step of the schedule has been committed."""


@dataclass
class Simulation:
    """Takes a sweep through a schedule."""

    sweep: Sweep
    accelerator: Accelerator
    stopping: Stopping
    schedule: Schedule = field(default_factory=Schedule)
    observer: Observer = field(default_factory=Observer)
    steps_done: int = 0
    history: list[Record] = field(default_factory=list)
    probes: Probes = field(default_factory=lambda: Probes({}))

    def __post_init__(self) -> None:
        self.engine = self.team = self.sweep.engine  # observers of release 0.1 know it as team
        self.x = self.sweep.start()
        self.accelerator.partition(*self.sweep.blocks())
        self._accuracy = RunAccuracy()
        self._reactions: dict[str, Mapping[str, list[float]]] = {}

    def run(self) -> Result:
        """Solve the steps that are left, and stop at the first that does not converge."""
        status, message, fields, reported = Status.CONVERGED, "", {}, []
        try:
            while status == Status.CONVERGED and self.steps_done < self.schedule.count:
                status, message = self._take_step()
            if status != Status.SOLVER_FAILED:
                fields, reported = self.fields(), self._reported()
        except (SubdomainError, ParticipantError) as error:
            status, message = Status.SOLVER_FAILED, str(error)
        if message and self.schedule.kind != "steady":
            message = f"step {self.steps_done + 1} of {self.schedule.count}: {message}"
        return self.result(status, message, fields, reported)

    def result(
        self,
        status: Status,
        message: str,
        fields: Mapping[str, Field] | None = None,
        reported: Sequence[RunWarning] = (),
    ) -> Result:
        """What is known here, without asking a subdomain."""
        values = {
            str(link.interface): self.x[link.rows].reshape(-1, link.meshes[0].components)
            for link in self.sweep.links
        }
        return Result(
            status,
            message,
            self.history,
            solves=self.engine.most_calls("solve"),
            linear_solves=self.engine.most_calls("respond"),
            steps=self.steps_done,
            choices=self.accelerator.choices(),
            interface_values=values,
            fields=fields or {},
            seams=self._seams(),
            error_estimate=self._accuracy.error_estimate,
            warnings=[*self._accuracy.warnings(), *reported, *self.probes.warnings()],
            probes=self.probes.series(),
        )

    def initial_fields(self) -> dict[str, Field]:
        """The fields before the first step, of those subdomains that have one before they solve."""
        replies = self.engine.exchange(dict.fromkeys(self.engine.descriptions, Request("field")))
        return {name: reply for name, reply in replies.items() if isinstance(reply, Field)}

    def fields(self) -> dict[str, Field]:
        loads = support_loads(self.sweep)
        replies = self.engine.ask(
            {
                name: Request("field", neumann=loads.get(name, {}))
                for name in self.engine.descriptions
            }
        )
        fields = {name: replies[name] for name in self.engine.descriptions if replies[name]}
        if self.sweep.outputs:  # else the run was resumed after its last solve
            self._reactions = {name: whole.reactions for name, whole in fields.items()}
        return {n: replace(f, reactions=self._reactions.get(n, {})) for n, f in fields.items()}

    def save_state(self) -> State:
        return {
            "steps_done": self.steps_done,
            "iterations": len(self.history),
            "x": self.x,
            "units": [link.unit for link in self.sweep.links],
            "calls": {action: dict(counts) for action, counts in self.engine.calls.items()},
            "reactions": self._reactions,
            "probes": self.probes.save_state(),
            "accuracy": self._accuracy.save_state(),
            "accelerator": self.accelerator.save_state(),
            "subdomains": dict(self.engine.ask_all(Request("save"))),
        }

    def load_state(self, state: Mapping[str, Any], history: list[Record]) -> None:
        self.steps_done = state["steps_done"]
        self._reactions = dict(state.get("reactions", {}))
        self.probes.load_state(state.get("probes", {}))
        if "accuracy" in state:
            self._accuracy.load_state(state["accuracy"])
        self.history = history[: state["iterations"]]
        for link, unit in zip(self.sweep.links, state["units"], strict=True):
            link.unit = unit
        self.engine.calls = {action: Counter(counts) for action, counts in state["calls"].items()}
        # Under other settings, or another release's choice of roles, these are only a guess.
        shared = self.x.size if state["x"].shape == self.x.shape else self.sweep.value_count
        self.x[: min(shared, state["x"].size)] = state["x"][:shared]
        if state["accelerator"] is not None and state["x"].shape == self.x.shape:
            with suppress(KeyError):  # auto chose another method, as a solver has gained an ability
                self.accelerator.load_state(state["accelerator"])
        self.engine.ask({n: Request("load", argument=s) for n, s in state["subdomains"].items()})
        for _ in range(self.steps_done):
            self.engine.end_step()

    def _seams(self) -> dict[str, Array]:
        found: dict[str, list[Array]] = {}
        for link in self.sweep.links:
            for side, mesh in zip(link.interface.sides, link.meshes, strict=True):
                found.setdefault(side.subdomain, []).append(mesh.points)
        return {name: np.vstack(points) for name, points in found.items()}

    def _reported(self) -> list[RunWarning]:
        silent = set(self.engine.lacking("report"))
        names = [name for name in self.engine.descriptions if name not in silent]
        replies = self.engine.ask(dict.fromkeys(names, Request("warnings")))
        return [warning for name in names for warning in replies[name]]

    def _take_step(self) -> tuple[Status, str]:
        done, part = 0.0, 1.0
        while done < 1:
            step = self.schedule.step(self.steps_done + 1, done, part)
            outcome = self._solve(step)
            if outcome.converged:
                self._accuracy.add(outcome)
                self.x, done = outcome.x, done + part
                self.sweep.settle()
                self.engine.ask_all(Request("commit"))
                if math.fmod(done, 2 * part) == 0:
                    part *= 2
            elif outcome.curable and part > 0.5**self.schedule.max_cutbacks:
                part /= 2
                cause = outcome.message.partition("\n")[0]
                self.observer.on_note(f"halving the step to {step.time:g}: {cause}")
            else:
                self._accuracy.add(outcome)
                self.x = outcome.x
                return outcome.status, outcome.message
        self.steps_done += 1
        if self.probes.points:
            self.probes.take(step.time, self.fields())
        self.observer.on_step(self)
        self.engine.end_step()
        return Status.CONVERGED, ""

    def _solve(self, step: Step) -> Outcome:
        def on_record(record: Record) -> None:
            solves = self.engine.most_calls("solve")
            record = replace(record, step=self.steps_done + 1, time=step.time, solves=solves)
            self.history.append(record)
            self.observer.on_record(record)

        self.sweep.begin_step(step)
        start = self.accelerator.start_step(self.x, step.size)
        # A change travels one interface a sweep, so on a long chain the residual falls late.
        monitor = ConvergenceMonitor(self.stopping, patience=20 + 2 * len(self.sweep.links))
        return iterate(self.sweep.evaluate, start, self.accelerator, monitor, on_record)
