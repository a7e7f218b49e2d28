"""The calls into libprecice."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module

import numpy as np

from seamline.arrays import Array
from seamline.engines.precice import library
from seamline.errors import InputError, ParticipantError
from seamline.join.connections import Connections, open_sockets
from seamline.join.meshes.conversion import Conversion
from seamline.join.setup.configuration import Configuration


class LibraryCalls:
    """A participant with its meshes defined. preCICE's files go to the current folder."""

    def __init__(self, xml: Configuration, conversions: Sequence[Conversion]) -> None:
        self._xml = xml
        precice = import_module("precice") if xml.uses_mpi else library.load()
        try:
            self._participant = precice.Participant(xml.participant, str(xml.path), 0, 1)
        except RuntimeError as error:
            raise InputError(f"{xml.path}: preCICE refuses it: {error}") from None
        self._connections: Connections | None = None
        self._ids: dict[str, Array] = {}
        try:
            for conversion in conversions:
                self._define(conversion)
        except BaseException:
            self.close()
            raise

    @property
    def is_ongoing(self) -> bool:
        return bool(self._participant.is_coupling_ongoing())

    @property
    def room(self) -> float:
        """The longest step that may be taken now."""
        return float(self._participant.get_max_time_step_size())

    def needs_initial_data(self) -> bool:
        return bool(self._participant.requires_initial_data())

    def connect(self) -> None:
        others = open_sockets()
        with self._calling(), _ended_by_signals():
            self._participant.initialize()
        if not self._xml.uses_mpi:
            self._connections = Connections(open_sockets() - others)
        self._participant.requires_writing_checkpoint()

    def read(self, conversion: Conversion, after: float) -> Array:
        port = conversion.port
        with self._calling():
            data = self._participant.read_data(port.mesh, port.name, self._ids[port.mesh], after)
        if not np.isfinite(data).all():
            raise ParticipantError(f"the {port.name} that arrived holds NaN or infinity")
        return np.array(data, dtype=float).reshape(conversion.shape)

    def write(self, conversion: Conversion, data: Array) -> None:
        port = conversion.port
        values = np.ascontiguousarray(data if conversion.is_vector else data[:, 0])
        with self._calling():
            self._participant.write_data(port.mesh, port.name, self._ids[port.mesh], values)

    def advance(self, size: float) -> None:
        was_silent = all(self._ended())
        with self._calling():
            self._participant.advance(size)
            # A partner that needs nothing from us may finish first, but not with windows unsent.
            lacks_data = was_silent and self._participant.is_time_window_complete()
            is_deserted = self._xml.is_awaited and any(self._ended())
            if self.is_ongoing and (is_deserted or lacks_data):
                raise RuntimeError("it has closed the connection. Look at its output.")

    def must_repeat(self) -> bool:
        return bool(self._participant.requires_reading_checkpoint())

    def has_ended_window(self) -> bool:
        """In several schemes at once, the implicit one's windows count."""
        if self._xml.is_implicit:
            return self._participant.requires_writing_checkpoint() or not self.is_ongoing
        return self._participant.is_time_window_complete() or not self.is_ongoing

    def close(self) -> None:
        with suppress(RuntimeError):
            self._participant.finalize()
        if self._connections:
            self._connections.close()

    def _ended(self) -> list[bool]:
        return (self._connections.ended() if self._connections else []) or [False]

    def _define(self, conversion: Conversion) -> None:
        port, participant = conversion.port, self._participant
        if participant.requires_gradient_data_for(port.mesh, port.name):
            port.refuse(f"a mapping needs the gradient of {port.name}. Use nearest-projection.")
        if port.mesh in self._ids:
            return
        points = np.ascontiguousarray(conversion.vertices.points)
        self._ids[port.mesh] = ids = participant.set_mesh_vertices(port.mesh, points)
        if participant.requires_mesh_connectivity_for(port.mesh):
            for block in conversion.joined.simplices() if port.table.location == "nodes" else []:
                if block.shape[1] == 2:
                    participant.set_mesh_edges(port.mesh, ids[block])
                else:
                    participant.set_mesh_triangles(port.mesh, ids[block])

    @contextmanager
    def _calling(self) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            partners = " or ".join(self._xml.partners)
            raise ParticipantError(f"the coupling with {partners} broke off: {error}") from None


@contextmanager
def _ended_by_signals() -> Iterator[None]:
    """Python's handlers cannot run while the library waits for a partner that may never come."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    handlers = {number: signal.signal(number, signal.SIG_DFL) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
