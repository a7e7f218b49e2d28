"""What can be said of a coupling whose iteration is preCICE's."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from seamline.acceleration.measures import norm
from seamline.arrays import Array
from seamline.coupling.loop.criteria import Status
from seamline.coupling.loop.stepper import Record
from seamline.errors import RunWarning
from seamline.join.setup.configuration import Configuration

_SETTLED = 1e-3
_RUNAWAY = 1e3  # growth of a swing that no physical response shows without a pause


def change(earlier: Sequence[Array], later: Sequence[Array]) -> tuple[float, float]:
    """The relative and the absolute change of the data that changes most."""
    pairs = zip(map(np.ravel, earlier), map(np.ravel, later), strict=True)
    sizes = [(norm(new - old), norm(new) or norm(old)) for old, new in pairs]
    return max(((gap / size if gap else 0.0, gap) for gap, size in sizes), default=(0.0, 0.0))


class SchemeMonitor:
    """preCICE ends a window at max-iterations as if it had converged, so iterations are counted.

    A scheme that measures nothing cannot fail to converge, but it can blow up.
    """

    def __init__(self, xml: Configuration) -> None:
        self._xml = xml
        self._capped: list[Record] = []
        self._windows = 0
        self._last: list[Array] = []
        self._growing: list[Array] = []
        """The last changes over two windows, for as long as they have been growing."""
        self._first_swing, self._has_reversed = 0.0, False

    def end_window(self, record: Record, incoming: Sequence[Array]) -> None:
        self._windows += 1
        if self._xml.is_implicit and record.iteration >= self._xml.max_iterations:
            self._capped.append(record)
        if incoming and not self._xml.is_measured:
            self._follow(np.concatenate([data.ravel() for data in incoming]))

    def ending(self) -> tuple[Status, str]:
        xml = self._xml
        growth = norm(self._growing[-1]) / self._first_swing if self._has_reversed else 0.0
        if growth > _RUNAWAY:
            return Status.DIVERGED, (
                f"the data that arrives swings from window to window, and the swing has grown "
                f"{growth:.1e} times without a pause. Use an implicit scheme with a convergence "
                f"measure and an acceleration in {xml.path}."
            )
        if self._capped and not self._is_cut_off_settled():
            first = self._capped[0]
            return Status.MAX_ITERATIONS, (
                f"preCICE ended {len(self._capped)} of {self._windows} windows at max-iterations "
                f"= {xml.max_iterations:g}, first window {first.step} (t = {first.time:g})"
                f"{self._last_change()}. Raise it in {xml.path}, or change the acceleration."
            )
        return Status.CONVERGED, ""

    def warnings(self) -> Iterator[RunWarning]:
        if self._capped and self._is_cut_off_settled():
            yield RunWarning(
                "unmeasured-iteration",
                f"{self._xml.path} has no convergence measure, so each window was cut off after "
                f"{self._xml.max_iterations:g} iterations{self._last_change()}. Add a "
                "<relative-convergence-measure>.",
            )

    def _is_cut_off_settled(self) -> bool:
        """A fixed number of iterations may be meant, and may be enough."""
        return not self._xml.is_measured and all(r.residual < _SETTLED for r in self._capped)

    def _last_change(self) -> str:
        worst = max(record.residual for record in self._capped)
        return f"; the data still changed by up to {worst:.1e}" if math.isfinite(worst) else ""

    def _follow(self, data: Array) -> None:
        """A parallel scheme takes two windows for what a serial one does in one."""
        self._last = [*self._last[-2:], data]
        if len(self._last) < 3:
            return
        swing, before = data - self._last[0], self._growing[-2:]
        if not before or not 0 < min(map(norm, before)) < norm(swing):
            self._first_swing, self._has_reversed, before = norm(swing), False, []
        self._has_reversed |= any(swing @ old < 0 for old in before)
        self._growing = [*before, swing]
