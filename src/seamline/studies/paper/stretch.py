"""The stretched block in two subdomains."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from seamline.report.charts import Curve, Panel, against_iteration, chart
from seamline.report.content import Cell, Conclusion, Item, Section, Table
from seamline.report.fields import field_figure
from seamline.studies.paper import printed
from seamline.studies.paper.bands import (
    count_cell,
    effort,
    error_beside,
    outcomes,
    ratio_beside,
    tested,
)
from seamline.studies.paper.histories import ALPHA, RHO, history, increments
from seamline.studies.paper.orders import observed_orders
from seamline.studies.paper.setting import (
    AITKEN_STARTS,
    ANDERSON_FACTORS,
    FACTORS,
    LARGE_FACTORS,
    LONG_MEMORIES,
    MEMORIES,
    STRETCH,
    TABLE_FACTORS,
    TABLE_MEMORIES,
    adaptive,
    aitken,
    anderson,
    relaxation,
)
from seamline.studies.runs import Run, reference_key
from seamline.studies.study import Study

_ERROR_COLUMNS = ["iterations", "e_max left", "e_max right"]


def stretch_section(study: Study) -> Section:
    rows = study.manifest.plan.rows
    setting = (
        f"A Neo-Hookean block [0, 2] x [0, 1] in plane strain, cut at x = 1, with {rows} x {rows} "
        "cells of linear triangles a side. The paper gives no dimensions: this geometry is "
        "inferred from its node count and its relaxation counts. A run stops when e_abs and "
        "e_rel are both below 1e-6, or at the cap of 100 iterations. e_max is the largest nodal "
        "distance to the undivided solution."
    )
    items: list[Item] = [setting]
    if fields := study.store.solution(reference_key(STRETCH))["fields"]:
        items.append(field_figure("stretch-solution", "The undivided solution", fields))
    for part in (_relaxation, _aitken, _anderson, _adaptation, _comparison):
        items.extend(part(study))
    return Section("Two subdomains", [*items, *observed_orders(study)])


def compared_methods(study: Study, rho: float) -> dict[str, Run]:
    """The columns of the paper's two comparison tables."""
    specs = {"relaxation": relaxation(rho), "Aitken": aitken(rho)}
    specs |= {f"Anderson, memory {memory}": anderson(rho, memory) for memory in TABLE_MEMORIES}
    return {label: study.run(STRETCH, spec) for label, spec in specs.items()}


def _accuracy(run: Run, paper: Mapping[str, Sequence[float]]) -> list[Cell]:
    errors = [run.e_max.get(side) for side in ("Left", "Right")]
    if run.job.accelerator not in paper:
        return [count_cell(run), *errors]
    return [count_cell(run), *map(error_beside, errors, paper[run.job.accelerator])]


def _relaxation(study: Study) -> Iterator[Item]:
    runs = {rho: study.run(STRETCH, relaxation(rho)) for rho in FACTORS + LARGE_FACTORS}
    yield Table(
        "relaxation",
        "Relaxation on two subdomains",
        ["rho", *_ERROR_COLUMNS],
        [[rho, *_accuracy(run, printed.UNPRINTED_E_MAX)] for rho, run in runs.items()],
        "The paper's numbers up to rho 0.5 are from a table in a comment of its source. It says "
        "that larger factors do not converge; the cause of any difference there is not known.",
        in_terminal=True,
    )
    curves = {f"{RHO} = {rho:g}": runs[rho] for rho in FACTORS}
    yield chart("relaxation", "Relaxation with a constant factor.", increments(curves))
    test = tested(
        "Of rho = 0.1 to 0.6 and 1, 0.4 takes the fewest iterations.",
        runs.values(),
        runs[0.4].converged and effort(runs[0.4]) == min(map(effort, runs.values())),
        f"They take {outcomes(runs.values())}.",
    )
    yield Conclusion("Relaxation is fastest at rho 0.4.", [test])


def _aitken(study: Study) -> Iterator[Item]:
    runs = {n0: [study.run(STRETCH, aitken(rho, n0)) for rho in FACTORS] for n0 in AITKEN_STARTS}
    rows: list[list[Cell]] = [
        [rho, *map(count_cell, pair)] for rho, *pair in zip(FACTORS, *runs.values(), strict=True)
    ]
    rows += [[rho, count_cell(study.run(STRETCH, aitken(rho))), None] for rho in LARGE_FACTORS]
    columns = ["first rho", *(f"n0 = {n0}" for n0 in AITKEN_STARTS)]
    note = "The cause of the differences from the paper is not known."
    yield Table("aitken", "Aitken's iterations", columns, rows, note)
    errors, factors = [], []
    for n0, row in runs.items():
        labelled = {f"first {RHO} = {rho:g}": run for rho, run in zip(FACTORS, row, strict=True)}
        errors += increments(labelled, f"$n_0$ = {n0}")
        curves = [
            against_iteration(label, np.array([row.factor for row in run.history[:-1]], float))
            for label, run in labelled.items()
        ]
        factors.append(Panel(curves, "iteration", "factor", f"$n_0$ = {n0}", logarithmic=False))
    yield chart("aitken", "Aitken's method, which sets the factor from iteration n0 on.", errors)
    yield chart("aitken-factors", "The factors that Aitken's method chose.", factors)
    early, late = runs.values()
    test = tested(
        "For each first rho, n0 = 2 takes no more iterations than n0 = 10.",
        early + late,
        all(a.converged and effort(a) <= effort(b) for a, b in zip(early, late, strict=True)),
        f"{outcomes(early)} against {outcomes(late)}.",
    )
    yield Conclusion("An early start suits Aitken.", [test])


def _anderson(study: Study) -> Iterator[Item]:
    runs = {
        rho: {f"memory {memory}": study.run(STRETCH, anderson(rho, memory)) for memory in MEMORIES}
        for rho in ANDERSON_FACTORS
    }
    yield Table(
        "anderson",
        "Anderson's iterations",
        ["rho", *runs[1.0]],
        [[rho, *map(count_cell, row.values())] for rho, row in runs.items()],
        "The section on the paper's slower Anderson tests a cause of the differences.",
    )
    panels = [history(row, "absolute_residual", f"{RHO} = {rho:g}") for rho, row in runs.items()]
    yield chart("anderson", "Anderson's method without memory adaptation.", panels)
    weighed = {memory: study.run(STRETCH, anderson(0.5, memory)) for memory in TABLE_MEMORIES}
    yield chart(
        "anderson-weights",
        "Anderson's weights at rho 0.5, oldest first. The dotted line is 1 / (memory + 1), where "
        "the paper's weights settle.",
        [weight_panel(run, memory) for memory, run in weighed.items()],
        columns=3,
    )
    large = [run for rho, row in runs.items() if rho > 0.5 for run in row.values()]
    test = tested(
        "It converges at rho 0.7 and 1 with every memory.",
        large,
        all(run.converged for run in large),
        f"It takes {outcomes(large)}.",
    )
    yield Conclusion("Anderson converges with factors above 0.5.", [test])


def weight_panel(run: Run, memory: int) -> Panel:
    full = [row for row in run.history if len(row.weights) == memory + 1]
    numbers = [row.iteration for row in full]
    weights = np.array([row.weights for row in full], dtype=float).reshape(-1, memory + 1)
    curves = [Curve(f"${ALPHA}_{j}$", numbers, column) for j, column in enumerate(weights.T)]
    equal = Curve("", numbers, np.full(len(numbers), 1 / (memory + 1)))
    return Panel([equal, *curves], "iteration", "weight", f"memory {memory}", logarithmic=False)


def _adaptation(study: Study) -> Iterator[Item]:
    kinds = {"plain": anderson, "adaptive": adaptive}
    runs = {
        f"{kind}, memory {memory}": study.run(STRETCH, kinds[kind](0.2, memory))
        for memory, kind in product(LONG_MEMORIES, kinds)
    }
    depths = [against_iteration(label, run.series("memory")) for label, run in runs.items()]
    longest = max(len(run.history) for run in runs.values())
    depths.append(Curve("", [1, longest], [3, 3]))
    yield chart(
        "adaptation",
        "Anderson at rho 0.2 with and without memory adaptation, and the memory that each "
        "iteration used. The dotted line is the reduced memory, 3.",
        [history(runs, "e_rel"), Panel(depths, "iteration", "$m_k$", logarithmic=False)],
    )


def _comparison(study: Study) -> Iterator[Item]:
    panels, gains = [], []
    notes = {0.5: "For relaxation's left error the paper's source also has 5.78e-08, in a comment."}
    for rho in TABLE_FACTORS:
        runs = compared_methods(study, rho)
        yield Table(
            f"methods-rho-{rho:g}",
            f"The methods on two subdomains at rho {rho:g}",
            ["method", *_ERROR_COLUMNS],
            [[label, *_accuracy(run, printed.E_MAX)] for label, run in runs.items()],
            notes.get(rho, "A run that stops at another iteration ends with another error."),
            in_terminal=True,
        )
        panels.append(history(runs, "e_rel", f"{RHO} = {rho:g}"))
        base, quick, *others = map(effort, runs.values())
        gains.append((base / quick, max(others) / quick))
    yield chart("methods", "The three methods on two subdomains.", panels)
    yield Table(
        "aitken-gain",
        "How many times fewer iterations Aitken takes, at most",
        ["than", "ratio"],
        [
            [name, ratio_beside(max(ratios), printed.AITKEN_GAIN)]
            for name, ratios in zip(
                ("relaxation", "Anderson"), zip(*gains, strict=True), strict=True
            )
        ],
        "Over the two tables above. The paper says that it can be twice as fast.",
    )
