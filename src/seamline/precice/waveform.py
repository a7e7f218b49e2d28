"""A field's samples within one time window."""

from dataclasses import dataclass

import numpy as np

from seamline.arrays import Array

_SAME_FRACTION = 1e-7  # times late in a run carry rounding errors of that run's length
WINDOW_END = np.ones(1)


def same_times(one: Array, other: Array) -> bool:
    return len(one) == len(other) and bool(np.all(np.abs(one - other) <= _SAME_FRACTION))


@dataclass(frozen=True)
class Waveform:
    times: Array
    """Fractions of the window, up to 1 and without its start."""
    values: Array
    """A row for each."""

    def at(self, times: Array, start: Array | float) -> Array:
        """Interpolate linearly, from this value at the window's start."""
        if same_times(times, self.times):
            return self.values
        known = np.concatenate([[0.0], self.times])
        rows = np.vstack([np.broadcast_to(start, self.values[:1].shape), self.values])
        after = np.clip(np.searchsorted(known, times), 1, len(self.times))
        share = ((times - known[after - 1]) / (known[after] - known[after - 1]))[:, None]
        return np.asarray((1 - share) * rows[after - 1] + share * rows[after])
