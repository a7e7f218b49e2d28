"""How near a measured number is to a printed one, and the tests of the paper's claims."""

import math
from collections.abc import Iterable

from seamline.report.content import UNDECIDED, Beside, Cell, Check, listed
from seamline.studies.paper.printed import CAP, ITERATIONS
from seamline.studies.runs import Run, finite

EQUAL, NEAR, DIFFERENT = "equal", "within 2", "different"
NEAR_ITERATIONS = 2
_ROUNDING = 1e-13
BANDS = (
    "Iteration counts are equal, within 2 or different; two runs that do not converge are equal. "
    "Errors are within 5%, within 2x, within 10x or different, and rounding when both are below "
    f"{_ROUNDING:g}. Ratios and weights are equal, within 25% or different."
)


def outcome(run: Run) -> int | str:
    if run.converged and run.iterations:
        return run.iterations
    return CAP if run.status == "max-iterations" else run.status


def outcomes(runs: Iterable[Run]) -> str:
    return listed([outcome(run) for run in runs])


def effort(run: Run) -> float:
    """Iterations to converge, which is infinite for a run that did not."""
    return run.iterations if run.converged and run.iterations else math.inf


def count_beside(run: Run, paper: int | str) -> Beside:
    ours = outcome(run)
    if not run.measured:
        verdict = UNDECIDED
    elif isinstance(ours, int) and isinstance(paper, int):
        gap = abs(ours - paper)
        verdict = EQUAL if gap == 0 else NEAR if gap <= NEAR_ITERATIONS else DIFFERENT
    else:
        verdict = EQUAL if isinstance(ours, str) and isinstance(paper, str) else DIFFERENT
    return Beside(ours, paper, verdict)


def count_cell(run: Run) -> Cell:
    """The count, beside the paper's if it prints one for this run."""
    paper = ITERATIONS.get(run.job.case, {}).get(run.job.accelerator)
    return outcome(run) if paper is None else count_beside(run, paper)


def error_beside(ours: float | None, paper: float) -> Beside:
    if ours is None:
        return Beside(None, paper, UNDECIDED)
    low, high = sorted((ours, paper))
    if high < _ROUNDING:
        return Beside(ours, paper, "rounding")
    bands = {"within 5%": 1.05, "within 2x": 2, "within 10x": 10}
    return Beside(
        ours, paper, next((n for n, top in bands.items() if high <= top * low), DIFFERENT)
    )


def ratio_beside(ours: float, paper: float) -> Beside:
    if finite(ours) is None:
        return Beside(None, paper, UNDECIDED)
    gap = abs(ours - paper)
    verdict = EQUAL if gap < _ROUNDING else "within 25%" if gap <= 0.25 * paper else DIFFERENT
    return Beside(float(ours), paper, verdict)


def tested(test: str, runs: Iterable[Run], holds: object, measured: str) -> Check:
    """A crashed run decides nothing."""
    return Check(test, bool(holds) if all(run.measured for run in runs) else None, measured)
