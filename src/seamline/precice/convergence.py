"""The user's convergence measures, applied to the true residual."""

import math
from collections.abc import Collection, Mapping, Sequence

from seamline.acceleration.measures import norm
from seamline.arrays import Array
from seamline.coupling.loop.criteria import (
    ConvergenceMonitor,
    Evaluation,
    Status,
    Stopping,
    Verdict,
)
from seamline.precice.scheme import Data, Measure

DEFAULT_REL_TOL = 1e-6


def complete_measures(
    measures: Sequence[Measure],
    outgoing: Collection[Data],
    rel_tol: float | None = None,
    abs_tol: float | None = None,
) -> list[Measure]:
    """Give every outgoing field a test, since the others see only the size of a step."""
    kept = [measure for measure in measures if measure.data]
    if rel_tol is None and abs_tol is None:
        rel_tol = min((m.relative for m in measures if m.relative), default=DEFAULT_REL_TOL)
    else:
        Stopping(rel_tol=rel_tol or 0, abs_tol=abs_tol or 0)  # raises for a tolerance out of range
        kept = [measure for measure in kept if measure.data not in outgoing]
    unmeasured = [data for data in outgoing if all(measure.data != data for measure in kept)]
    return kept + [Measure(data, rel_tol or 0, abs_tol or 0) for data in unmeasured]


class WindowTest:
    """Judges the iterations of one window."""

    def __init__(self, measures: Sequence[Measure], outgoing: Collection[Data]) -> None:
        self._measures = measures
        self._outgoing = outgoing
        self._monitors: dict[Measure, ConvergenceMonitor] = {}
        self._unmet: list[Measure] = []

    def passes(self, before: Mapping[Data, Array], now: Mapping[Data, Array]) -> bool:
        """Compare what the partner was given with what came of it.

        A measure that ``suffices`` waives others on incoming data, but never a residual.
        """
        met = {
            measure: self._meets(measure, before[measure.data], now[measure.data])
            for measure in dict.fromkeys(self._measures)
            if measure.data
        }
        waived = any(measure.suffices and is_met for measure, is_met in met.items())
        self._unmet = [
            measure
            for measure, is_met in met.items()
            if not is_met and (measure.data in self._outgoing or measure.strict or not waived)
        ]
        return not self._unmet

    def shortfall(self) -> str:
        """Describe the measures that the last iteration missed."""
        return "; ".join(
            f"{measure.data} still changes by {self._monitors[measure].residual:.2e}, or "
            f"{self._monitors[measure].relative:.2e} of its size"
            for measure in self._unmet
        )

    def _meets(self, measure: Measure, before: Array, now: Array) -> bool:
        if measure not in self._monitors:
            absolute = max(measure.absolute, measure.of_first * norm(now - before))
            relative = min(measure.relative, math.nextafter(1, 0))
            self._monitors[measure] = ConvergenceMonitor(
                Stopping(rel_tol=relative, abs_tol=absolute)
            )
        verdict = self._monitors[measure].observe(before, Evaluation(now))
        return verdict is not None and verdict.status is Status.CONVERGED


class WindowMonitor(ConvergenceMonitor):
    """The main loop's tests of failure, with the user's measures as the test of convergence."""

    exchanged: tuple[Mapping[Data, Array], Mapping[Data, Array]]
    """All data before and after the iteration, of which x and T(x) are the accelerated part."""

    def __init__(self, test: WindowTest, least: int, cap: int) -> None:
        # x may be at rest while other data still settles, so a plateau is no failure.
        super().__init__(Stopping(max_iterations=max(least, cap)), patience=math.inf)
        self._test, self._least = test, least

    def at_cap(self) -> Verdict:
        cause = f"max-iterations is reached, but {self._test.shortfall()}"
        return Verdict(Status.MAX_ITERATIONS, cause)

    def _is_met(self) -> bool:
        return self._test.passes(*self.exchanged) and self.iteration >= self._least

    def _convergence(self) -> Verdict:
        return Verdict(Status.CONVERGED)
