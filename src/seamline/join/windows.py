"""A participant's loop over preCICE's time windows."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from seamline.arrays import Array
from seamline.coupling.loop.criteria import Status
from seamline.coupling.loop.result import Result
from seamline.coupling.loop.stepper import Record
from seamline.coupling.subdomain import Field
from seamline.join.clock import Clock
from seamline.join.library_calls import LibraryCalls
from seamline.join.setup.configuration import Configuration
from seamline.join.solver import Solver
from seamline.join.traffic import Traffic
from seamline.join.verdict import SchemeMonitor, change


@dataclass
class WindowLoop:
    xml: Configuration
    link: LibraryCalls
    solver: Solver
    traffic: Traffic
    clock: Clock
    initial_field: Field | None

    def __post_init__(self) -> None:
        self.monitor = SchemeMonitor(self.xml)
        self.history: list[Record] = []
        self.done = 0
        self._used: list[Array] = []
        self._started = time.perf_counter()

    def begin(self) -> None:
        self.link.connect()
        self._started = time.perf_counter()

    def result(self, status: Status, message: str) -> Result:
        xml, stepping = self.xml, self.solver.stepping
        steps = "steady in each window" if stepping == "steady" else f"in {stepping} steps"
        test = "judged by the XML's measures" if xml.is_measured else "with no test of convergence"
        return Result(
            status,
            message,
            self.history,
            solves=self.solver.solves,
            steps=self.done,
            choices=[f"{xml.participant} of a {xml.scheme} scheme, {steps}, {test}"],
            seconds=time.perf_counter() - self._started,
            warnings=list(self.monitor.warnings()),
        )

    def take(self, on_record: Callable[[Record], None]) -> None:
        """Iterate the next window until preCICE ends it, and commit it."""
        if self.xml.is_implicit:
            self.solver.save_checkpoint()
        self.clock.begin_window(self.link.room)
        for iteration in count(1):
            started, earlier = time.perf_counter(), self._used
            must_repeat = self._pass()
            record = Record(
                iteration,
                *self._residuals(earlier, must_repeat),
                e_abs=math.nan,
                e_rel=math.nan,
                seconds=time.perf_counter() - started,
                step=self.done + 1,
                time=self.clock.time,
                solves=self.solver.solves,
            )
            self.history.append(record)
            on_record(record)
            if not must_repeat:
                break
            self.solver.load_checkpoint()
            self.traffic.rewind()
            self.clock.rewind()
        self.solver.commit()
        self.traffic.accept()
        self.monitor.end_window(record, self._used)
        self.done += 1

    def _pass(self) -> bool:
        """Step to the window's end, and say whether preCICE wants it again."""
        while True:
            size = self.clock.next_size(self.link.room)
            self._used = self.traffic.take(self.clock.step(size), size)
            self.link.advance(size)
            self.clock.advance(size)
            if self.link.must_repeat():
                return True
            if self.link.has_ended_window():
                return False
            self.solver.commit()

    def _residuals(self, earlier: list[Array], must_repeat: bool) -> tuple[float, float]:
        """Those of the data that is read, at the window's end."""
        if not self.xml.is_implicit:
            return math.nan, math.nan
        if self.xml.follows:  # what it reads next already belongs to the next iteration
            return change(earlier or [0 * data for data in self._used], self._used)
        after = min(self.clock.elapsed, self.link.room) if must_repeat else 0.0
        return change(self._used, self.traffic.incoming(after))
