"""The subdomain's own steps within preCICE's time windows."""

import math
from bisect import bisect_right
from fractions import Fraction

from seamline.coupling.steps import Schedule, steps_needed
from seamline.coupling.subdomain import Step
from seamline.errors import InputError
from seamline.join.setup.configuration import Configuration


class Clock:
    """A window is one step, or equal steps if the case asks for shorter ones."""

    def __init__(self, xml: Configuration, schedule: Schedule | None, substeps: int) -> None:
        self._xml, self._schedule, self._substeps = xml, schedule, substeps
        self._unit = xml.duration if schedule and schedule.kind == "load" else 1.0
        """The XML's time for one of the subdomain's; the load factor is 1 at the XML's end."""
        if math.isinf(self._unit):
            raise InputError(f"load steps need an end. Add <max-time> to {xml.path}.")
        if xml.sets_windows and schedule is None:
            raise InputError(
                f"in {xml.path}, {xml.participant} sets the size of the time windows. "
                "Add [steps], with the size of a step."
            )
        self._start = self._now = Fraction()  # a sum of floats would drift
        self._longest = math.inf

    @property
    def time(self) -> float:
        return _tidy(self._now)

    @property
    def elapsed(self) -> float:
        """Since the window began."""
        return float(self._now - self._start)

    @property
    def first_size(self) -> float:
        """Of a step, as far as it is known before the partners are."""
        size = min(self._own_size(), self._xml.shortest_window, self._xml.duration)
        return size / self._substeps if math.isfinite(size) else 1.0

    @property
    def divides_windows(self) -> bool:
        window = self._xml.window
        return math.isfinite(window) and steps_needed(window, self.first_size) > 1

    def begin_window(self, room: float) -> None:
        self._start = self._now
        self._longest = min(self._own_size(), room) / self._substeps

    def next_size(self, room: float) -> float:
        """``room`` is what preCICE still allows."""
        if self._xml.sets_windows:
            return self._longest if room > self._longest * (1 + 1e-6) else room
        return room / steps_needed(room, self._longest)

    def step(self, size: float) -> Step:
        return Step(_tidy((self._now + Fraction(size)) / self._unit), _tidy(size / self._unit))

    def advance(self, size: float) -> None:
        self._now += Fraction(size)

    def rewind(self) -> None:
        self._now = self._start

    def _own_size(self) -> float:
        if (schedule := self._schedule) is None:
            return math.inf
        passed = bisect_right(schedule.times, self.time / self._unit * (1 + 1e-9))
        return self._unit * schedule.step(min(passed + 1, schedule.count)).size


def _tidy(number: float | Fraction) -> float:
    """Drop rounding errors, so that equal steps are equal and 0.3 is printed as such."""
    return float(f"{float(number):.14g}")
