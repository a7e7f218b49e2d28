"""A test of the guess that an inexact solve for the weights slows the paper's Anderson."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from seamline.report.charts import chart
from seamline.report.content import Cell, Check, Conclusion, Item, Section, Table, listed
from seamline.studies.paper import printed
from seamline.studies.paper.bands import NEAR_ITERATIONS, effort, outcome, ratio_beside, tested
from seamline.studies.paper.gram import with_gram
from seamline.studies.paper.setting import (
    GRAM_RUNS,
    STRENGTHS,
    STRETCH,
    TABLE_MEMORIES,
    adaptive,
    anderson,
    strips,
    unrelaxed_start,
)
from seamline.studies.paper.stretch import weight_panel
from seamline.studies.runs import Run
from seamline.studies.study import Study

_SOLVES = ["QR", *(f"Gram {strength:g}" for strength in STRENGTHS)]
_EVEN = 0.02  # how near to 1 / (memory + 1) a weight must be to count as equal


def slow_anderson_section(study: Study) -> Section:
    setting = (
        "The paper finds Anderson's weights by MATLAB's quadratic programming; seamline uses a QR "
        "factorisation. The guess is that such a solve stops telling the weights apart once the "
        "squared residuals are tiny. To model that, the weights here minimise "
        "alpha . (F'F + s I) alpha, for three fixed strengths s. MATLAB itself was not run."
    )
    runs = [
        (case, spec) for case in GRAM_RUNS if case in study.references for spec in GRAM_RUNS[case]
    ]
    rows: list[list[Cell]] = [
        [
            *(case, spec, printed.ITERATIONS[case].get(spec)),
            *map(outcome, _variants(study, case, spec)),
            outcome(study.run(case, unrelaxed_start(spec))),
        ]
        for case, spec in runs
    ]
    table = Table(
        "gram",
        "Anderson's iterations, by how its weights are found",
        ["case", "method", "paper", *_SOLVES, "unrelaxed start"],
        rows,
        "The last column tries another possible cause, with QR: the paper's algorithm prints a "
        "first step without relaxation.",
    )
    items: list[Item] = [setting, table]
    checks = list(_count_checks(study, [(c, s) for c, s in runs if s in printed.ITERATIONS[c]]))
    if STRETCH in study.references:
        items.extend(_weights(study))
        checks += _symptom_checks(study)
    if strips(5) in study.references:
        checks.append(_adaptation_check(study))
    claim = "Our guess: a regularised solve explains the paper's slower Anderson."
    return Section("The paper's slower Anderson", [*items, Conclusion(claim, checks)])


def _variants(study: Study, case: str, spec: str) -> list[Run]:
    """In the order of _SOLVES."""
    return [study.run(case, each) for each in (spec, *(with_gram(spec, s) for s in STRENGTHS))]


def _count_checks(study: Study, known: Sequence[tuple[str, str]]) -> Iterator[Check]:
    grid = [_variants(study, case, spec) for case, spec in known]
    runs = [run for row in grid for run in row]
    paper = np.array([[printed.ITERATIONS[case][spec]] for case, spec in known], dtype=float)
    gaps = np.abs(np.array([list(map(effort, row)) for row in grid]) - paper)
    means, near = gaps.mean(axis=0), (gaps <= NEAR_ITERATIONS).sum(axis=0)
    yield tested(
        "Some strength brings the counts nearer to the paper's than QR does.",
        runs,
        means[1:].min() < means[0],
        f"The mean gap is {_by_solve([round(float(mean), 1) for mean in means])} iterations.",
    )
    yield tested(
        f"One strength gives all {len(known)} printed counts within {NEAR_ITERATIONS}.",
        runs,
        near[1:].max() == len(known),
        f"So many are: {_by_solve(near.tolist())}.",
    )


def _by_solve(values: Sequence[float | str]) -> str:
    return ", ".join(f"{listed([v])} ({name})" for v, name in zip(values, _SOLVES, strict=True))


def _unevenness(run: Run) -> float:
    weights = run.last_weights()
    return float(np.abs(weights - 1 / weights.size).max()) if weights.size else math.nan


def _weights(study: Study) -> Iterator[Item]:
    grid = {memory: _variants(study, STRETCH, anderson(0.5, memory)) for memory in TABLE_MEMORIES}
    rows: list[list[Cell]] = []
    for memory, (ours, *modelled) in grid.items():
        newest = [float(run.last_weights()[-1:].sum()) for run in modelled]
        own = ours.last_weights()[-1] if ours.history else math.nan
        rows.append([memory, ratio_beside(own, 1 / (memory + 1)), *newest])
    title = "The newest iterate's weight at the end, at rho 0.5"
    yield Table("last-weights", title, ["memory", *_SOLVES], rows)
    middle = len(STRENGTHS) // 2
    yield chart(
        "gram-weights",
        f"The weights at rho 0.5 with the strength {STRENGTHS[middle]:g}. The dotted line is "
        "1 / (memory + 1).",
        [weight_panel(row[1 + middle], memory) for memory, row in grid.items()],
        columns=3,
    )


def _symptom_checks(study: Study) -> Iterator[Check]:
    grid = [_variants(study, STRETCH, anderson(0.5, memory)) for memory in TABLE_MEMORIES]
    uneven = np.array([list(map(_unevenness, row)) for row in grid]).max(axis=0)
    yield tested(
        f"At some strength, but not with QR, the weights end within {_EVEN:g} of 1 / (memory + 1).",
        [run for row in grid for run in row],
        uneven[1:].min() <= _EVEN < uneven[0],
        f"They end within {_by_solve(uneven.round(3).tolist())}.",
    )
    long, short = (_variants(study, STRETCH, anderson(0.2, memory)) for memory in (20, 3))
    slower = [effort(a) > effort(b) + NEAR_ITERATIONS for a, b in zip(long, short, strict=True)]
    pairs = [f"{outcome(a)} against {outcome(b)}" for a, b in zip(long, short, strict=True)]
    yield tested(
        "At some strength, but not with QR, memory 20 is clearly slower than 3 at rho 0.2.",
        long + short,
        any(slower[1:]) and not slower[0],
        f"{_by_solve(pairs)}.",
    )


def _adaptation_check(study: Study) -> Check:
    plain, adapted = (_variants(study, strips(5), kind(0.5, 20)) for kind in (anderson, adaptive))
    gains = [round(effort(a) / effort(b), 2) for a, b in zip(plain, adapted, strict=True)]
    return tested(
        f"At some strength, adaptation gains a factor of {printed.ADAPTATION_GAIN} on five strips.",
        plain + adapted,
        max(gains[1:]) >= printed.ADAPTATION_GAIN,
        f"It gains {_by_solve(gains)}.",
    )
