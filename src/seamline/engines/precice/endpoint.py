"""One participant's meshes in the library, read and written as plain arrays."""

from collections.abc import Sequence
from contextlib import chdir
from typing import Any

import numpy as np

from seamline.arrays import Array
from seamline.cells import SIMPLICES
from seamline.engines.precice import library
from seamline.engines.precice.config import engine_config
from seamline.engines.precice.ports import End, Quantity
from seamline.engines.remote import ParticipantContext
from seamline.text import write_whole


class Endpoint:
    def __init__(self, context: ParticipantContext, ends: Sequence[End]) -> None:
        self._session, self._waiting = context.session, context.waiting
        self.config = engine_config(
            context.layout, context.windows, context.network, context.session.hosts
        )
        path = context.session.folder / f"{context.session.name}.xml"
        write_whole(path, self.config.encode())
        # preCICE keeps its connection files and logs in the current folder.
        with chdir(context.session.folder):
            try:
                self._participant = library.load().Participant(
                    context.session.name, path.name, 0, 1
                )
                self._ids = {end.name: self._define(end) for end in ends}
                with self._waiting():
                    self._participant.initialize()
            except RuntimeError as error:
                raise self._session.broken(f"preCICE says: {error}") from None
        self._acknowledge_checkpoints()
        context.on_connected()

    @property
    def ongoing(self) -> bool:
        return bool(self._participant.is_coupling_ongoing())

    def write(self, end: End, quantity: Quantity, values: Array) -> None:
        parts = [values] if quantity.is_vector else values.reshape(len(values), -1).T
        for name, part in zip(quantity.names, parts, strict=True):
            self._participant.write_data(
                end.name, name, self._ids[end.name], np.ascontiguousarray(part)
            )

    def read(self, end: End, quantity: Quantity) -> Array:
        time, ids = self._participant.get_max_time_step_size(), self._ids[end.name]
        return np.column_stack(
            [self._participant.read_data(end.name, n, ids, time) for n in quantity.names]
        )

    def advance(self) -> None:
        """One round: a preCICE iteration."""
        try:
            with self._waiting():
                self._participant.advance(self._participant.get_max_time_step_size())
        except RuntimeError as error:
            if self._session.has_ended:
                raise ConnectionError from None
            raise self._session.broken(f"preCICE says: {error}") from None
        self._acknowledge_checkpoints()

    def close(self) -> None:
        with self._waiting():
            self._participant.finalize()

    def _acknowledge_checkpoints(self) -> None:
        """A subdomain never advances before its commit, so there is nothing to roll back."""
        self._participant.requires_writing_checkpoint()
        self._participant.requires_reading_checkpoint()

    def _define(self, end: End) -> Any:
        ids = self._participant.set_mesh_vertices(end.name, end.vertices)
        cells, kind = end.mesh.cells, end.mesh.cell_type
        if (
            cells is not None
            and kind
            and self._participant.requires_mesh_connectivity_for(end.name)
        ):
            simplices = np.vstack([ids[cells[:, nodes]] for nodes in SIMPLICES[kind]])
            if simplices.shape[1] == 2:
                self._participant.set_mesh_edges(end.name, simplices)
            else:
                self._participant.set_mesh_triangles(end.name, simplices)
        return ids
