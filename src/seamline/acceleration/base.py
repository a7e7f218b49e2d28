"""What the iteration loop asks of an accelerator."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from seamline.arrays import Array, Indices
from seamline.errors import InputError

State: TypeAlias = Mapping[str, Any]
"""Arrays, numbers and text in nested lists and dictionaries."""
Part: TypeAlias = slice | Indices
"""The entries of a flat vector that make up one field."""


def length_of(part: Part, size: int) -> int:
    return len(range(size)[part]) if isinstance(part, slice) else part.size


def consecutive_parts(sizes: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


class Updater(Protocol):
    """The least that a user's own accelerator needs."""

    def update(self, x: Array, tx: Array, /) -> ArrayLike:
        """Return the next x."""


class Accelerator:
    """Turns x and T(x) into the next x. A subclass defines ``advance``, on flat vectors."""

    # Defaults live on the class, so that a subclass need not call ``super().__init__()``.
    blocks: Sequence[slice] = (slice(None),)
    fields: Sequence[str] = ("",)
    checks_error = False
    """Whether, by default, a large estimated error vetoes convergence."""
    _size: int | None = None

    @cached_property
    def diagnostics(self) -> dict[str, Any]:
        """About the last update: its factor, weights and memory, where the method has them."""
        return {}

    def update(self, x: ArrayLike, tx: ArrayLike) -> Array:
        """Return the next x, in the shape of x. The arguments are neither changed nor kept."""
        now, image = real_array(x, "x"), real_array(tx, "T(x)")
        if now.shape != image.shape:
            raise InputError(f"x has shape {now.shape}, but T(x) has shape {image.shape}.")
        if self._size not in (None, now.size):
            raise InputError(
                f"x had {self._size} values and now has {now.size}. Use a new accelerator."
            )
        self._size = now.size
        return self.advance(now.ravel(), image.ravel()).reshape(now.shape)

    def advance(self, x: Array, tx: Array) -> Array:
        """Return the next x as a new array."""
        raise NotImplementedError

    def partition(self, sizes: Sequence[int], fields: Sequence[str] | None = None) -> None:
        """Before the first update, name the consecutive blocks of x and the field of each."""
        self.blocks = consecutive_parts(sizes)
        self.fields = list(fields or [""] * len(sizes))

    def start_step(self, x: Array, size: float = 1.0) -> Array:
        """Begin a load or time step that follows x, and return its first iterate."""
        return x

    def update_late(self, x: Array, tx: Array, prediction: Array) -> Array:
        """The first update of a step that had to begin at x, not at what ``start_step`` gave."""
        return self.update(x, tx) if np.array_equal(prediction, x) else prediction

    def error_of(self, x: Array, tx: Array) -> Array | None:
        """A vector as long in each field as the error of x, if the accelerator can tell."""
        return None

    def is_slowing(self, x: Array, tx: Array) -> bool:
        """Whether progress has just slowed down, as it does before a hidden error shows."""
        return False

    def end_step(self, x: Array, tx: Array) -> None:
        """Take note of a step's converged pair."""

    def retreat(self) -> Array | None:
        """Offer a milder x after a solver failed on the last one, or None to give up."""
        return None

    def save_state(self) -> State:
        """Return what later steps need from the steps ended so far."""
        return {}

    def load_state(self, state: State) -> None:
        """Continue from a saved state."""

    def choices(self) -> list[str]:
        """Say what the accelerator decided by itself."""
        return []

    def close(self) -> None:
        """Release whatever lives outside this process."""


class Adopted(Accelerator):
    """A user's object with an ``update`` method, which sees arrays in the user's shape."""

    def __init__(self, updater: Updater, shape: tuple[int, ...] = (-1,)) -> None:
        if not callable(getattr(updater, "update", None)):
            raise InputError(
                f"an accelerator is a spec or an object with update(x, Tx), not {updater!r}."
            )
        self._updater = updater
        self._shape = shape

    def advance(self, x: Array, tx: Array) -> Array:
        pair = (vector.reshape(self._shape).copy() for vector in (x, tx))
        following = real_array(self._updater.update(*pair), "the accelerator's result")
        if following.size != x.size:
            raise InputError(f"the accelerator returned {following.size} values for {x.size}.")
        self.diagnostics = dict(getattr(self._updater, "diagnostics", {}))
        return following.flatten()


def adopt(updater: Updater, shape: tuple[int, ...] = (-1,)) -> Accelerator:
    return updater if isinstance(updater, Accelerator) else Adopted(updater, shape)


def real_array(values: ArrayLike, what: str) -> Array:
    """Convert to floats without dropping an imaginary part in silence."""
    if np.iscomplexobj(values):
        raise InputError(f"{what} is complex. Stack its real and imaginary parts.")
    return np.asarray(values, dtype=float)
