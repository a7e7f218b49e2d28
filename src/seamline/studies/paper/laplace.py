"""The Laplace equation in one dimension."""

from collections.abc import Callable, Iterator

import numpy as np

from seamline.report.charts import Curve, Panel, chart
from seamline.report.content import Cell, Conclusion, Figure, Section, Table, listed, shown
from seamline.studies.paper import printed
from seamline.studies.paper.bands import (
    count_beside,
    effort,
    error_beside,
    outcome,
    ratio_beside,
    tested,
)
from seamline.studies.paper.histories import RHO
from seamline.studies.paper.setting import (
    CUTS,
    LAPLACE_FACTORS,
    LAPLACE_METHODS,
    SHOWN_CUT,
    SHOWN_ITERATES,
    aitken,
    anderson,
    laplace,
    relaxation,
)
from seamline.studies.runs import Run
from seamline.studies.study import Study

_COLUMNS = ["interface", *(f"rho {rho:g}" for rho in LAPLACE_FACTORS), "Aitken", "Anderson"]


def laplace_section(study: Study) -> Section:
    setting = (
        "u(0) = 0 and u(1) = 1, with 20 points a side and the start 0.3. A run stops when the "
        "update is shorter than 1e-8, or at the cap of 50 iterations. Aitken and Anderson "
        "(memory 1) have rho 1."
    )
    misprint = study.run(laplace(0.2), relaxation(0.3))
    counts = _grid(study, lambda run, cut, k: count_beside(run, printed.LAPLACE_ITERATIONS[cut][k]))
    errors = _grid(
        study, lambda run, cut, k: error_beside(_last_update(run), printed.LAPLACE_ERRORS[cut][k])
    )
    counts_note = (
        "At interface 0.2 and rho 0.5 the error grows by 1.5 an iteration, so the run diverges; "
        f"rho 0.3 gives {outcome(misprint)} iterations and an update of "
        f"{shown(_last_update(misprint))}, beside the paper's 25 and 8.9e-09. At interface 0.5 "
        "and rho 0.1, and at 0.7 and 0.2, the run ends at iteration 50: the paper's own errors "
        "say that the first has not converged and the second has."
    )
    errors_note = (
        "The paper gives only the power of ten for a diverging run. Its 2.8 x 19^-17 is read as "
        "2.8e-17. Its Anderson errors are above rounding level, as an iterative solve for the "
        "weights would leave them."
    )
    items: list[str | Table | Figure | Conclusion] = [
        setting,
        Table("laplace-iterations", "1D iterations", _COLUMNS, counts, counts_note, True),
        Table("laplace-errors", "Length of the last update", _COLUMNS, errors, errors_note),
        _iterates(study),
        _weights(study),
        *_findings(study),
    ]
    return Section("Laplace in 1D", items)


def _grid(study: Study, cell: Callable[[Run, float, int], Cell]) -> list[list[Cell]]:
    return [
        [cut, *(cell(study.run(laplace(cut), s), cut, k) for k, s in enumerate(LAPLACE_METHODS))]
        for cut in CUTS
    ]


def _last_update(run: Run) -> float | None:
    return run.history[-1].update if run.history else None


def _iterates(study: Study) -> Figure:
    panels = []
    titles = (f"relaxation, {RHO} = {SHOWN_CUT:g}", "Aitken", "Anderson")
    for title, (spec, count) in zip(titles, SHOWN_ITERATES.items(), strict=True):
        curves = [Curve("", [0, 1], [0, 1])]
        for last in range(1, count + 1):
            fields = study.store.solution(study.run(laplace(SHOWN_CUT), spec, last).job.key)
            for field in fields["fields"].values():
                curves.append(Curve(f"iteration {last}", field.points[:, 0], field.values[:, 0]))
        panels.append(Panel(curves, "x", "u", title, logarithmic=False, whole_x=False))
    caption = f"The subdomains' solutions in each iteration, with the interface at {SHOWN_CUT:g}."
    return chart("laplace-iterates", caption, panels, columns=3)


def _weights(study: Study) -> Table:
    history = study.run(laplace(SHOWN_CUT), anderson(1, 1)).history
    rows: list[list[Cell]] = [[r.iteration, *r.weights] for r in history if len(r.weights) == 2]
    if rows:
        last = np.array(history[-1].weights, dtype=float).round(12) + 0.0
        rows[-1][1:] = map(ratio_beside, last, printed.LAPLACE_LAST_WEIGHTS)
    title = f"Anderson's weights, with the interface at {SHOWN_CUT:g}"
    return Table("laplace-weights", title, ["iteration", "older", "newer"], rows)


def _findings(study: Study) -> Iterator[Conclusion]:
    runs = {c: [study.run(laplace(c), relaxation(rho)) for rho in LAPLACE_FACTORS] for c in CUTS}
    best = [LAPLACE_FACTORS[int(np.argmin(list(map(effort, row))))] for row in runs.values()]
    aitkens = [study.run(laplace(cut), aitken(1)) for cut in CUTS]
    second = [run.history[1].factor[0] if len(run.history) > 1 else None for run in aitkens]
    yield Conclusion(
        "The best factor is the interface position, and Aitken finds it (Theorem 3).",
        [
            tested(
                f"Relaxation is fastest at rho = {listed(CUTS)}, for those interfaces.",
                [run for row in runs.values() for run in row],
                tuple(best) == CUTS,
                f"Fastest at {listed(best)}.",
            ),
            tested(
                "Aitken's factor in iteration 2 is the position, to 1e-10.",
                aitkens,
                np.allclose(np.array(second, dtype=float), CUTS, rtol=0, atol=1e-10),
                f"The factors are {listed(second)}.",
            ),
        ],
    )
