"""The stretched block in two to five strips."""

import math
from collections.abc import Iterator

from seamline.report.charts import E_MAX, Curve, Panel, chart
from seamline.report.content import Cell, Item, Section, Table
from seamline.studies.paper import printed
from seamline.studies.paper.bands import count_cell, effort, outcome, ratio_beside
from seamline.studies.paper.histories import increments
from seamline.studies.paper.setting import (
    CHAIN,
    CHAIN_LENGTH,
    LONG_MEMORIES,
    STRIP_COUNTS,
    STRIP_FACTORS,
    STRIP_METHODS,
    adaptive,
    aitken,
    anderson,
    strips,
)
from seamline.studies.runs import Run
from seamline.studies.study import Study


def strips_section(study: Study) -> Section:
    rows = study.manifest.plan.rows or 0
    setting = (
        f"The same block in N equal strips of {2 * rows} / N x {rows} cells, solved from left to "
        "right, with a cap of 80 iterations. Unless a table says otherwise, rho is 0.5, Aitken "
        "has n0 = 5 and a factor for each interface, and Anderson has memory 20."
    )
    items = [setting, *_five(study), *_scaling(study), *_sensitivity(study)]
    return Section("Many subdomains", items)


def strip_runs(study: Study, count: int) -> dict[str, Run]:
    return {label: study.run(strips(count), spec) for label, spec in STRIP_METHODS.items()}


def _five(study: Study) -> Iterator[Item]:
    runs = strip_runs(study, 5)
    yield chart("five-strips", "The methods on five subdomains.", increments(runs))
    errors = {label: run.errors().mean() if run.e_max else math.nan for label, run in runs.items()}
    panels = [
        Panel(
            [Curve(k, [getattr(run, cost)], [errors[k]], "none") for k, run in runs.items()],
            title,
            f"mean {E_MAX}",
            whole_x=cost == "iterations",
        )
        for cost, title in (
            ("cpu_per_iteration", "CPU time per iteration (s)"),
            ("iterations", "iterations"),
        )
    ]
    caption = "The subdomains' mean error at the last iteration, against the cost, on five strips."
    yield chart("five-strips-cost", caption, panels)
    gains = {
        "Aitken": printed.GAIN_OVER_AITKEN,
        "relaxation": printed.GAIN_OVER_OTHERS,
        "plain Anderson": printed.ADAPTATION_GAIN,
    }
    winner = effort(runs["adaptive Anderson"])
    yield Table(
        "anderson-gain",
        "How many times fewer iterations adaptive Anderson takes on five strips",
        ["than", "ratio"],
        [
            [label, ratio_beside((runs[label].iterations or math.nan) / winner, gain)]
            for label, gain in gains.items()
        ],
        "A run that reaches the cap counts as 80, so its ratio is a lower bound. The paper's text "
        "says 3 for Aitken, and its conclusions say 4 for both other methods.",
    )


def _scaling(study: Study) -> Iterator[Item]:
    runs = {count: strip_runs(study, count) for count in STRIP_COUNTS}
    columns = ["subdomains", *STRIP_METHODS]
    counts: list[list[Cell]] = [[n, *map(count_cell, row.values())] for n, row in runs.items()]
    yield Table("strips", "Iterations on 2 to 5 strips", columns, counts, in_terminal=True)
    yield Table(
        "strips-cpu",
        "CPU seconds per iteration",
        columns,
        [[count, *(run.cpu_per_iteration for run in row.values())] for count, row in runs.items()],
        "Single runs on one thread, set-up included. The subdomain solves are warm-started, so "
        "the late iterations of a slow method are cheap.",
    )
    panels = [
        Panel(
            [
                Curve(label, STRIP_COUNTS, [getattr(row[label], cost) for row in runs.values()])
                for label in STRIP_METHODS
            ],
            "subdomains",
            title,
            logarithmic=False,
            from_zero=True,
        )
        for cost, title in (
            ("cpu_per_iteration", "CPU time per iteration (s)"),
            ("iterations", "iterations (cap: 80)"),
        )
    ]
    yield chart("strips", "The cost against the number of subdomains.", panels)


def _sensitivity(study: Study) -> Iterator[Item]:
    def cell(spec: str) -> Cell:
        return count_cell(study.run(strips(5), spec))

    yield Table(
        "five-strips-rho",
        "Iterations on five strips, by rho",
        ["rho", "Aitken", "adaptive Anderson"],
        [[rho, cell(aitken(rho, 5)), cell(adaptive(rho, 20))] for rho in STRIP_FACTORS],
        in_terminal=True,
    )
    yield Table(
        "five-strips-memory",
        "Iterations on five strips, by memory",
        ["memory", "adaptive Anderson", "plain Anderson"],
        [[m, cell(adaptive(0.5, m)), cell(anderson(0.5, m))] for m in LONG_MEMORIES],
        in_terminal=True,
    )
    yield Table(
        "chain",
        f"Beyond the paper: iterations on {CHAIN_LENGTH} unit squares in a row",
        ["adaptive Anderson", "plain Anderson"],
        [[outcome(study.run(CHAIN, method(0.5, 20))) for method in (adaptive, anderson)]],
        "The same material and supports, 6 x 12 cells a square, to a relative residual of 1e-8. "
        "Adaptation shortens the memory once e_rel is small, but a long chain needs it to the end.",
    )
