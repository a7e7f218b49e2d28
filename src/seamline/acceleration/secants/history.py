"""Secant history: the differences of successive iterates and of their residuals."""

from collections.abc import Sequence

import numpy as np

from seamline.acceleration.base import Part, State, length_of
from seamline.acceleration.secants.basis import Basis
from seamline.acceleration.secants.window import Window
from seamline.arrays import Array

_LONG = 50_000


class History:
    """The last ``memory`` differences, newest first, at O(n m) time and memory an update.

    Residuals are held as coordinates in an orthonormal basis per field, so least squares works
    on small matrices, with any weights between the fields. For one long field the basis stays
    implicit as long as it can; ``rough`` then lets coordinates have eight digits.
    """

    def __init__(
        self, size: int, memory: int, fields: Sequence[Part] = (slice(None),), rough: bool = False
    ) -> None:
        self.memory = memory
        self._fields = list(fields)
        self.capacity = memory + 2 + max(4, memory // 3)
        """Coordinates per field."""
        self._bases = [Basis(length_of(field, size), self.capacity) for field in fields]
        self._window = Window(size, memory, rough) if size >= _LONG and len(fields) == 1 else None
        self._steps = np.empty((memory, size))
        self._slots: list[int] = []
        self.newest: Array = np.empty(size)
        self._continues = False
        self.residual: Array = np.zeros(self.capacity * len(fields))
        """Coordinates of the newest residual."""
        self.differences: Array = np.zeros((self.residual.size, 0))
        """Coordinates of the residual differences, as columns."""

    def __len__(self) -> int:
        return len(self._slots)

    def add(self, x: Array, residual: Array) -> None:
        """Record an iterate, which is kept, with its difference from the one before."""
        coordinates, slot = self._coordinates_of(residual), None
        if self._continues and self.memory:
            slot = self._slots.pop() if len(self) == self.memory else len(self)
            np.subtract(x, self.newest, out=self._steps[slot])
            kept = self.differences[:, : len(self)]
            self.differences = np.column_stack([coordinates - self.residual, kept])
            self._slots.insert(0, slot)
        if self._window:
            self._window.store(residual, slot)
        self.newest = x
        self.residual, self._continues = coordinates, True

    def interrupt(self) -> None:
        """The map changes here: take no difference across this point."""
        self._continues = False

    def mixed_iterate(self, shares: Array) -> Array:
        """The newest x less these shares of the steps."""
        by_slot = np.zeros(len(self))
        by_slot[self._slots] = -shares
        mixed = by_slot @ self._steps[: by_slot.size]
        mixed += self.newest
        return mixed

    def expand(self, coordinates: Array) -> Array:
        """The mixture of residuals that has these coordinates. The next call may overwrite it."""
        if self._window:
            return self._window.expand(coordinates, self._window_columns())
        parts = zip(self._bases, np.split(coordinates, len(self._bases)), strict=True)
        vectors = [basis.expand(part) for basis, part in parts]
        if len(vectors) == 1:
            return vectors[0]
        whole = np.empty(self.newest.size)
        for field, vector in zip(self._fields, vectors, strict=True):
            whole[field] = vector
        return whole

    def save_state(self) -> State:
        self._leave_window()
        return {
            "bases": [basis.vectors.copy() for basis in self._bases],
            "steps": self._steps[: len(self)].copy(),
            "slots": list(self._slots),
            "differences": self.differences.copy(),
            "residual": self.residual.copy(),
        }

    def load_state(self, state: State) -> None:
        self._window = None
        for basis, vectors in zip(self._bases, state["bases"], strict=True):
            basis.restore(vectors)
        self._steps[: len(state["steps"])] = state["steps"]
        self._slots = list(state["slots"])
        self.differences, self.residual = state["differences"].copy(), state["residual"].copy()
        self.interrupt()

    def _coordinates_of(self, residual: Array) -> Array:
        if self._window:
            found = self._window.coordinates_of(residual, self._window_columns())
            if found is not None:
                return found
            self._leave_window()
        self._make_room()
        parts = zip(self._bases, self._fields, strict=True)
        return np.concatenate([basis.include(residual[field]) for basis, field in parts])

    def _window_columns(self) -> Array:
        columns = np.column_stack([self.residual, self.differences[:, np.argsort(self._slots)]])
        return columns if self.residual.any() else columns[:, :0]

    def _leave_window(self) -> None:
        if self._window and self.residual.any():
            rows = self._window.rows[: 1 + len(self)]
            columns = np.column_stack([self._bases[0].include(row) for row in rows])
            self.residual, self.differences = columns[:, 0], columns[:, 1:][:, self._slots]
        self._window = None

    def _make_room(self) -> None:
        if all(basis.rank < self.capacity for basis in self._bases):
            return
        columns = np.column_stack([self.residual, self.differences])
        parts = zip(self._bases, np.split(columns, len(self._bases)), strict=True)
        columns = np.vstack([basis.shrink_to(part) for basis, part in parts])
        self.residual, self.differences = columns[:, 0], columns[:, 1:]
