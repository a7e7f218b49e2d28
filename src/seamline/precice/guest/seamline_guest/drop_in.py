"""A wrapper of pyprecice's Participant that sends the coordinator's values for the solver's.

preCICE keeps a substep's values for good once it has advanced past them. So substeps are held
back until the window's end, and the solver is meanwhile told what preCICE would tell it.
"""

from __future__ import annotations

import math
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from .link import CouplingError

if TYPE_CHECKING:
    from collections.abc import Callable

_SAME_TIME = 1e-14  # preCICE's own tolerance


class DropIn:
    """Methods that are not defined here are pyprecice's own."""

    _refusal: type[Exception] = CouplingError

    def __init__(
        self, plain: Any, plan: dict[str, Any], ask: Callable[[dict[str, Any]], dict[str, Any]]
    ) -> None:
        """A plan without outgoing data is that of a participant which accelerates nothing."""
        self._precice, self._plan, self._ask = plain, plan, ask
        self._outgoing = [tuple(data) for data in plan.get("outgoing", ())]
        self._vertices: dict[str, Any] = {}
        self._failure: Exception | None = None
        self._steps: list[float] = []
        """The substeps that are held back."""
        self._writes: list[list[tuple[str, tuple[str, str], Any, Any]]] = [[]]
        """Of each of them, and of the present one."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._precice, name)

    def initialize(self) -> None:
        """As in pyprecice."""
        plan, precice = self._plan, self._precice
        if not self._outgoing:
            precice.initialize()
            return
        for mesh, name in plan["accelerated"]:
            if precice.requires_gradient_data_for(mesh, name):
                raise self._refusal(
                    f"a mapping needs the gradient of {name} on {mesh}, which would not match "
                    "the accelerated values. Choose a mapping without gradients."
                )
        if plan["guard"]:
            precice.set_mesh_edge(
                plan["guard"], *precice.set_mesh_vertices(plan["guard"], np.eye(2))
            )
        precice.initialize()
        for mesh, _ in (*self._outgoing, *plan["incoming"], plan["control"]):
            if mesh in plan["received"]:  # its access region may hold any of its vertices
                self._vertices[mesh] = precice.get_mesh_vertex_ids_and_coordinates(mesh)[0]
            else:
                self._vertices[mesh] = np.arange(precice.get_mesh_vertex_size(mesh), dtype=np.int32)
        self._ask({"call": "start", "arrays": self._written() + self._incoming(0.0)})
        self._writes = [[]]

    def write_data(self, mesh_name: str, data_name: str, vertex_ids: Any, values: Any) -> None:
        """As in pyprecice. ``advance`` replaces the values that are accelerated."""
        self._write("write_data", mesh_name, data_name, vertex_ids, values)

    def write_gradient_data(
        self, mesh_name: str, data_name: str, vertex_ids: Any, gradients: Any
    ) -> None:
        """As in pyprecice."""
        self._write("write_gradient_data", mesh_name, data_name, vertex_ids, gradients)

    def read_data(
        self, mesh_name: str, data_name: str, vertex_ids: Any, relative_read_time: float
    ) -> Any:
        """As in pyprecice."""
        time = self._since_start(relative_read_time)
        return self._precice.read_data(mesh_name, data_name, vertex_ids, time)

    def map_and_read_data(
        self, mesh_name: str, data_name: str, coordinates: Any, relative_read_time: float
    ) -> Any:
        """As in pyprecice."""
        time = self._since_start(relative_read_time)
        return self._precice.map_and_read_data(mesh_name, data_name, coordinates, time)

    def get_max_time_step_size(self) -> float:
        """As in pyprecice."""
        return float(self._precice.get_max_time_step_size()) - math.fsum(self._steps)

    def is_time_window_complete(self) -> bool:
        """As in pyprecice."""
        return not self._steps and bool(self._precice.is_time_window_complete())

    def requires_writing_checkpoint(self) -> bool:
        """As in pyprecice."""
        return bool(self._precice.requires_writing_checkpoint()) and not self._steps

    def requires_reading_checkpoint(self) -> bool:
        """As in pyprecice."""
        return bool(self._precice.requires_reading_checkpoint()) and not self._steps

    def advance(self, computed_timestep_length: float) -> None:
        """As in pyprecice, but raises an error rather than leave a window unconverged."""
        if self._failure:
            raise self._failure
        step = float(computed_timestep_length)
        remaining = self.get_max_time_step_size() if self._vertices else 0.0
        if not (remaining > 0 and step > _SAME_TIME):
            self._precice.advance(step)  # not accelerated, or a misuse that preCICE reports
        elif step > remaining + _SAME_TIME:
            raise self._refusal(
                f"advance({step!r}) passes the end of the time window, which is {remaining!r} "
                "away. Limit the step to get_max_time_step_size()."
            )
        elif remaining - step > _SAME_TIME:
            self._steps.append(step)
            self._writes.append([])
        else:
            try:
                self._end_iteration()
            except Exception as error:
                self._failure = error
                raise

    def reset_mesh(self, mesh_name: str) -> None:
        """Not supported where data is accelerated."""
        if self._outgoing:
            raise self._refusal(
                f"the drop-in cannot remesh {mesh_name}, since its history belongs to the old "
                "vertices. Use preCICE's own acceleration."
            )
        self._precice.reset_mesh(mesh_name)

    def _write(self, method: str, mesh: str, name: str, vertex_ids: Any, values: Any) -> None:
        getattr(self._precice, method)(mesh, name, vertex_ids, values)
        if self._outgoing and np.size(vertex_ids):
            data = os.fsdecode(mesh), os.fsdecode(name)  # pyprecice takes bytes too
            vertices = np.array(vertex_ids, dtype=np.int32).ravel()
            self._writes[-1].append((method, data, vertices, np.array(values, dtype=float)))

    def _since_start(self, time: float) -> float:
        if not self._steps or float(time) < 0:
            return time
        size, later = self._precice.get_max_time_step_size(), math.fsum(self._steps) + float(time)
        is_inside = float(time) <= self.get_max_time_step_size() + _SAME_TIME
        return float(min(size, later) if is_inside else later)

    def _end_iteration(self) -> None:
        precice = self._precice
        size = precice.get_max_time_step_size()
        request = {"times": [*np.cumsum(self._steps).tolist(), size], "call": "iterate"}
        reply = self._ask({**request, "arrays": self._written() + self._incoming(size)})
        for number, step in enumerate(self._steps):
            if precice.get_max_time_step_size() - step > _SAME_TIME:
                self._replay(number, reply["arrays"])
                precice.advance(step)
        self._replay(-1, reply["arrays"])
        control = self._plan["control"]
        self._write_all(control, np.full(len(self._vertices[control[0]]), reply["signal"]))
        self._steps, self._writes = [], [[]]
        precice.advance(precice.get_max_time_step_size())
        if precice.is_time_window_complete():
            self._ask({"call": "moved_on"})

    def _replay(self, substep: int, samples: list[Any]) -> None:
        for method, data, vertices, values in self._writes[substep]:
            if method != "write_data" or data not in self._outgoing:
                getattr(self._precice, method)(*data, vertices, values)
        for number, data in enumerate(self._outgoing):
            self._write_all(data, samples[number][substep])

    def _write_all(self, data: tuple[str, ...], values: Any) -> None:
        vertices = self._vertices[data[0]]
        if len(vertices):
            shaped = values if len(values) == len(vertices) else values.reshape(len(vertices), -1)
            self._precice.write_data(*data, vertices, shaped)

    def _written(self) -> list[Any]:
        """Each outgoing field, with a row for each substep. What was not written is zero."""
        fields = []
        for data in self._outgoing:
            known = self._vertices[data[0]]
            rows = []
            for writes in self._writes:
                own = [write[2:] for write in writes if write[:2] == ("write_data", data)]
                count = 1 + max(ids.max(initial=-1) for ids in (known, *(w[0] for w in own)))
                row = np.zeros((count, self._precice.get_data_dimensions(*data)))
                for vertices, values in own:
                    row[vertices] = values.reshape(len(vertices), -1)
                rows.append(row[known].ravel())
            fields.append(np.array(rows))
        return fields

    def _incoming(self, time: float) -> list[Any]:
        """The incoming fields that a convergence measure looks at."""
        return [
            np.array([np.ravel(self._precice.read_data(mesh, name, self._vertices[mesh], time))])
            for mesh, name in self._plan["incoming"]
        ]
