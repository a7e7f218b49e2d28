"""Calls into users' code: whatever goes wrong there becomes a failure with a name."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from seamline.arrays import Array
from seamline.errors import SeamlineError, SolverError, SubdomainError

# These are mistakes in the code, which no milder input cures.
_MISTAKES = (
    AttributeError,
    ImportError,
    LookupError,
    MemoryError,
    NameError,
    SystemExit,
    TypeError,
)


class _MalformedError(SolverError):
    retryable = False


@contextmanager
def blamed_on(name: str) -> Iterator[None]:
    """Turn the failures of the enclosed calls into a SubdomainError."""
    try:
        yield
    except SolverError as error:
        raise SubdomainError(name, str(error), getattr(error, "retryable", True)) from error
    except SeamlineError:
        raise
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        cause = (
            f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
        )
        raise SubdomainError(name, cause, not isinstance(error, _MISTAKES)) from error


def checked(values: ArrayLike | None, shape: tuple[int, ...], what: str) -> Array:
    """Return a copy of a solver's array, if it is real, finite and of this shape."""
    if values is None:
        raise _MalformedError(f"{what} is missing")
    if np.iscomplexobj(values):
        raise _MalformedError(f"{what} is complex; stack its real and imaginary parts")
    array = np.array(values, dtype=float)
    if array.squeeze().shape != tuple(length for length in shape if length != 1):
        raise _MalformedError(f"{what} has shape {array.shape} instead of {shape}")
    if not np.isfinite(array).all():
        raise SolverError(f"{what} holds NaN or infinity")
    return array.reshape(shape)
