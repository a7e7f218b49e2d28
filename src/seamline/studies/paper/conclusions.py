"""The paper's conclusions, each decided by stated tests on the measured runs."""

import math
from collections.abc import Iterator

from seamline.report.content import Check, Conclusion, listed
from seamline.studies.paper import printed
from seamline.studies.paper.bands import NEAR_ITERATIONS, effort, outcome, outcomes, tested
from seamline.studies.paper.setting import (
    FACTORS,
    MEMORIES,
    STRETCH,
    STRIP_COUNTS,
    STRIP_FACTORS,
    STRIPS,
    TABLE_FACTORS,
    adaptive,
    aitken,
    anderson,
    relaxation,
    strips,
)
from seamline.studies.paper.stretch import compared_methods
from seamline.studies.paper.strips import strip_runs
from seamline.studies.runs import Run
from seamline.studies.study import Study

_SIMILAR_COST = 2.0


def conclusions(study: Study) -> Iterator[Conclusion]:
    """Those that the study's parts can speak to."""
    parts = study.manifest.plan.parts
    if STRETCH in parts:
        yield Conclusion("Aitken is the best method for two subdomains.", list(_aitken(study)))
    if STRIPS in parts:
        yield Conclusion("Anderson is the best method for many subdomains.", list(_anderson(study)))
        yield Conclusion("An Anderson iteration costs about as much as any other.", [_cost(study)])
    if checks := list(_adaptation(study)):
        yield Conclusion("Memory adaptation makes Anderson faster.", checks)


def _aitken(study: Study) -> Iterator[Check]:
    ours, plain = ([study.run(STRETCH, m(rho)) for rho in FACTORS] for m in (aitken, relaxation))
    yield tested(
        "It takes fewer iterations than relaxation at every rho from 0.1 to 0.5.",
        ours + plain,
        all(effort(a) < effort(b) for a, b in zip(ours, plain, strict=True)),
        f"{outcomes(ours)} against {outcomes(plain)}.",
    )
    low, high = (compared_methods(study, rho) for rho in TABLE_FACTORS)
    swings = {label: abs(effort(low[label]) - effort(high[label])) for label in low}
    own = swings.pop("Aitken")
    yield tested(
        "From rho 0.2 to 0.5 its count changes less than that of relaxation, and of Anderson with "
        "memory 1, 2 and 3.",
        [*low.values(), *high.values()],
        all(own < swing for swing in swings.values()),
        f"By {own:g}, against {listed(list(swings.values()))}.",
    )
    for rho in TABLE_FACTORS:
        run = study.run(STRETCH, aitken(rho))
        rivals = [study.run(STRETCH, anderson(rho, memory)) for memory in MEMORIES]
        yield tested(
            f"At rho {rho:g} it takes no more iterations than Anderson with memory "
            f"{listed(MEMORIES)}.",
            [run, *rivals],
            run.converged and effort(run) <= min(map(effort, rivals)),
            f"{outcome(run)} against {outcomes(rivals)}.",
        )


def _anderson(study: Study) -> Iterator[Check]:
    rows = [strip_runs(study, count) for count in STRIP_COUNTS if count > 2]
    ours, plain, secant = (
        [row[label] for row in rows] for label in ("adaptive Anderson", "relaxation", "Aitken")
    )
    leads = [
        min(effort(b), effort(c)) / effort(a) for a, b, c in zip(ours, plain, secant, strict=True)
    ]
    yield tested(
        "On 3, 4 and 5 strips it takes the fewest iterations.",
        ours + plain + secant,
        all(lead > 1 for lead in leads),
        f"{outcomes(ours)}; relaxation {outcomes(plain)}; Aitken {outcomes(secant)}.",
    )
    yield tested(
        f"On five strips it takes at least {printed.GAIN_OVER_AITKEN} times fewer than either.",
        rows[-1].values(),
        leads[-1] >= printed.GAIN_OVER_AITKEN,
        f"{leads[-1]:.1f} times fewer than the better one.",
    )
    robust = [study.run(strips(5), adaptive(rho, 20)) for rho in STRIP_FACTORS]
    fragile = [study.run(strips(5), aitken(rho, 5)) for rho in STRIP_FACTORS]
    yield tested(
        f"On five strips it converges at rho {listed(STRIP_FACTORS)}, and Aitken does not.",
        robust + fragile,
        all(run.converged for run in robust) and not all(run.converged for run in fragile),
        f"{outcomes(robust)} against {outcomes(fragile)}.",
    )


def _cost(study: Study) -> Check:
    runs = strip_runs(study, 5)
    ours, *others = (
        runs[label].cpu_per_iteration or math.nan
        for label in ("adaptive Anderson", "relaxation", "Aitken")
    )
    return tested(
        f"On five strips its CPU time per iteration is at most {_SIMILAR_COST:g} times that of "
        "relaxation and of Aitken.",
        runs.values(),
        all(ours <= _SIMILAR_COST * other for other in others),
        f"{ours:.3g} s against {listed(others)} s.",
    )


def _adaptation(study: Study) -> Iterator[Check]:
    def pair(case: str, rho: float) -> tuple[Run, Run]:
        return study.run(case, adaptive(rho, 20)), study.run(case, anderson(rho, 20))

    def saves(where: str, runs: tuple[Run, Run]) -> Check:
        return tested(
            f"On {where} with memory 20 it saves more than {NEAR_ITERATIONS} iterations.",
            runs,
            effort(runs[0]) + NEAR_ITERATIONS < effort(runs[1]),
            f"{outcome(runs[0])} with it, {outcome(runs[1])} without.",
        )

    parts = study.manifest.plan.parts
    if STRETCH in parts:
        yield saves("two subdomains at rho 0.2", pair(STRETCH, 0.2))
    if STRIPS in parts:
        adapted, plain = pair(strips(5), 0.5)
        yield saves("five strips at rho 0.5", (adapted, plain))
        gain = effort(plain) / effort(adapted)
        yield tested(
            f"On five strips it cuts the iterations by a factor of {printed.ADAPTATION_GAIN}.",
            (adapted, plain),
            gain >= printed.ADAPTATION_GAIN,
            f"The factor is {gain:.2f}.",
        )
