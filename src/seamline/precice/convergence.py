"""The user's convergence measures, applied to the true residual."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from seamline.acceleration.measures import norm, ratio
from seamline.arrays import Array
from seamline.coupling.loop.criteria import (
    ConvergenceMonitor,
    Evaluation,
    Status,
    Stopping,
    Verdict,
)
from seamline.coupling.loop.residual import ROUNDING
from seamline.precice.scheme import Data, Measure

DEFAULT_REL_TOL = 1e-6
_TELLING_STEP = 1e-3  # of the residual: the answer to a shorter step may be lost in rounding
_ENOUGH_TO_FALL = 10  # iterations; in fewer, only a tenfold growth tells of divergence
_FAR = 1e-4  # below this relative residual a lack of progress is the solvers' noise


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


class PartnerGain:
    """How much incoming data would still change if the outgoing residual were removed.

    Its last change says only how far the iterate was moved: a partner that is given the same
    values repeats itself, however wrong they are. So each step is also used to learn how much
    the incoming data moves for a given change of the residual.
    """

    def __init__(self, outgoing: Collection[Data]) -> None:
        self._outgoing = outgoing
        self._gains: dict[Data, float] = {}
        self._residuals: dict[Data, Array] = {}

    def start_window(self) -> None:
        self._residuals = {}

    def to_come(self, before: Mapping[Data, Array], now: Mapping[Data, Array]) -> dict[Data, float]:
        """Learn from an iteration. The change to come is infinite while nothing is known."""
        changes = {data: now[data][-1] - before[data][-1] for data in now}
        sizes = {data: max(norm(now[data][-1]), norm(before[data][-1])) for data in self._outgoing}
        residual = math.hypot(*(ratio(norm(changes[data]), sizes[data]) for data in sizes))
        step = math.hypot(
            *(ratio(norm(changes[d] - last), sizes[d]) for d, last in self._residuals.items())
        )
        self._residuals = {data: changes.pop(data) for data in self._outgoing}
        if residual <= ROUNDING:
            return {}
        if step > _TELLING_STEP * residual:
            self._gains = {data: norm(change) / step for data, change in changes.items()}
        return {data: residual * self._gains.get(data, math.inf) for data in changes}


class WindowTest:
    """Judges the iterations of one window."""

    def __init__(self, measures: Sequence[Measure], outgoing: Collection[Data]) -> None:
        self.runaway: Verdict | None = None
        """Set if a relative measure is met only because the data has become huge."""
        self._measures = list(dict.fromkeys(measures))
        self._outgoing = outgoing
        self._monitors: dict[tuple[Measure, bool], ConvergenceMonitor] = {}
        self._misses: dict[Measure, tuple[float, float]] = {}

    def passes(
        self,
        before: Mapping[Data, Array],
        now: Mapping[Data, Array],
        to_come: Mapping[Data, float] | None = None,
    ) -> bool:
        """Compare what the partner was given with what came of it, a row for each substep.

        A measure that ``suffices`` waives others on its own or on incoming data, but never the
        residual of another field.
        """
        self._misses = {}
        for measure in self._measures:
            if data := measure.data:
                old, new = np.atleast_2d(before[data]), np.atleast_2d(now[data])
                change = max(norm(new[-1] - old[-1]), (to_come or {}).get(data, 0.0))
                self._judge(measure, False, change, norm(new[-1]))
                if len(new) > 1:
                    mean = (norm(rows.ravel()) / math.sqrt(len(new)) for rows in (new - old, new))
                    self._judge(measure, True, *mean)
        sufficient = {m.data for m in self._measures if m.suffices and m not in self._misses}
        self._misses = {
            measure: miss
            for measure, miss in self._misses.items()
            if measure.strict
            or not (measure.data in sufficient if measure.data in self._outgoing else sufficient)
        }
        return not self._misses

    def shortfall(self) -> str:
        """Describe the measures that the last iteration missed."""
        return "; ".join(
            f"{measure.data} still changes by {change:.2e}, "
            f"or {ratio(change, size):.2e} of its size"
            if math.isfinite(change)
            else f"the steps are too short to tell whether {measure.data} has settled"
            for measure, (change, size) in self._misses.items()
        )

    def _judge(self, measure: Measure, substeps: bool, change: float, size: float) -> None:
        verdict = None
        if math.isfinite(change):
            if (measure, substeps) not in self._monitors:
                stopping = Stopping(
                    rel_tol=min(measure.relative, math.nextafter(1, 0)),
                    abs_tol=max(measure.absolute, measure.of_first * change),
                    divergence_limit=math.inf,
                )
                self._monitors[measure, substeps] = ConvergenceMonitor(stopping, math.inf)
            # The main loop's test needs only the two lengths, so it gets the shortest such pair.
            pair = np.array([size, change]), Evaluation(np.array([size, 0.0]))
            verdict = self._monitors[measure, substeps].observe(*pair)
        if verdict and verdict.status == Status.DIVERGED and measure.data in self._outgoing:
            self.runaway = verdict
        if not verdict or verdict.status != Status.CONVERGED:
            self._misses[measure] = change, size


class WindowMonitor(ConvergenceMonitor):
    """The main loop's tests of failure. Its ``converged`` is to ask the user's measures."""

    def __init__(self, stopping: Stopping, test: WindowTest) -> None:
        # x may be at rest while other data still settles, so a plateau is no failure.
        super().__init__(stopping, patience=math.inf)
        self._test = test
        self._residuals: list[float] = []

    def observe(self, x: Array, evaluation: Evaluation) -> Verdict | None:
        verdict = super().observe(x, evaluation)
        self._residuals.append(self.residual)
        return verdict or self._test.runaway

    def at_cap(self) -> Verdict:
        """A higher cap is no remedy if the later half of the iterations was all worse."""
        count = len(self._residuals)
        growth = ratio(min(self._residuals[count // 2 :]), self._residuals[0])
        if self.relative > _FAR and growth >= (1 if count >= _ENOUGH_TO_FALL else 10):
            cause = f"the residual has stayed above {growth:.2g} times the first"
            return Verdict(Status.DIVERGED, cause)
        cause = f"max-iterations is reached, but {self._test.shortfall()}"
        return Verdict(Status.MAX_ITERATIONS, cause)
