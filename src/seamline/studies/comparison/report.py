"""Which accelerator to use on a case."""

import math
from collections.abc import Iterator, Sequence

from seamline.acceleration import parse
from seamline.case.loading import Case
from seamline.report.charts import E_MAX, Curve, Panel, chart
from seamline.report.content import Cell, Figure, Item, Report, Section, Table
from seamline.report.convergence import best_size
from seamline.report.fields import field_figure
from seamline.studies.runs import NOT_RUN, Run, reference_key
from seamline.studies.study import Study

_MOST_CURVES = 12


def comparison_report(study: Study) -> Report:
    ((name, problem),) = study.manifest.plan.cases.items()
    case = problem.load(name)
    ranked = sorted(study.runs.values(), key=_rank)
    result: list[Item] = [_ranking(ranked, study.references[name].description), *_advice(ranked)]
    sections = [
        Section("Result", [*result, _terms(case, study.manifest.plan.notes)], in_terminal=True)
    ]
    if drawn := _representatives([run for run in study.runs.values() if run.history]):
        sections.append(Section("Convergence and cost", list(_figures(drawn, ranked, case))))
    fields = study.store.solution(reference_key(name))["fields"]
    picture: Item = "No subdomain gives its field, or no reference solution was found."
    if fields:
        picture = field_figure("field", "The reference solution", fields)
    sections.append(Section("Field", [picture]))
    remarks: list[list[Cell]] = [
        [run.job.accelerator, text]
        for run in ranked
        for text in (run.message, *run.choices)
        if text and run.status != NOT_RUN
    ]
    if remarks:
        table = Table("remarks", "Causes and choices", ["accelerator", "remark"], remarks)
        sections.append(Section("Remarks", [table]))
    return Report(f"Accelerators on {name}", sections, succeeded=ranked[0].converged)


def _rank(run: Run) -> tuple[int, float, float]:
    if run.converged:
        return 0, run.solves or 0, run.linear_solves or 0
    return (1 if run.measured else 2), math.inf if run.residual is None else run.residual, 0


def _ranking(ranked: Sequence[Run], reference: str) -> Table:
    rows: list[list[Cell]] = [
        [
            *(run.job.accelerator, run.status, run.iterations, run.solves, run.linear_solves),
            *(run.residual, run.error, run.cpu_seconds),
        ]
        for run in ranked
        if run.status != NOT_RUN  # the advice names these, once for each cause
    ]
    note = (
        "Solves are the calls on the busiest subdomain, probes and retries included; linear "
        f"counts its linear responses. {reference} CPU time is from a single run, and includes "
        "building the subdomains and, for precice-*, starting preCICE's two processes."
    )
    columns = ["accelerator", "status", "iterations", "solves", "linear", "residual", "error"]
    title = "Fewest solves first"
    spare = ("iterations", "residual")
    return Table("comparison", title, [*columns, "CPU s"], rows, note, True, dispensable=spare)


def _advice(ranked: Sequence[Run]) -> Iterator[str]:
    converged = [run for run in ranked if run.converged]
    groups = {"Fewest solves": converged}
    if converged and converged[0].linear_solves:
        groups["Without linear responses"] = [run for run in converged if not run.linear_solves]
    groups["Of preCICE's own"] = [r for r in converged if r.job.accelerator.startswith("precice-")]
    best = [
        f"{title}: {runs[0].job.accelerator} ({_work(runs[0])}{_ties(runs)})."
        for title, runs in groups.items()
        if runs
    ]
    if converged:
        quickest = min(converged, key=lambda run: run.cpu_seconds or 0)
        best.append(f"Least CPU time: {quickest.job.accelerator} ({quickest.cpu_seconds:.3g} s).")
    yield " ".join(best) or "No accelerator converged."
    causes: dict[tuple[str, str], list[str]] = {}
    for run in ranked:
        if not run.measured or not converged:
            cause = run.message.partition("\n")[0].replace(_name(run), "it")
            causes.setdefault((run.status, cause), []).append(_name(run))
    for (status, cause), names in causes.items():
        yield f"{', '.join(dict.fromkeys(names))}: {status}: {cause}"


def _name(run: Run) -> str:
    return run.job.accelerator.partition(":")[0]


def _ties(runs: Sequence[Run]) -> str:
    others = sum(_rank(run) == _rank(runs[0]) for run in runs[1:])
    return f", tied with {others} more" if others else ""


def _work(run: Run) -> str:
    if not run.converged:
        return run.status
    linear = f", {run.linear_solves} linear" if run.linear_solves else ""
    return f"{run.solves} solves{linear}"


def _terms(case: Case, notes: Sequence[str]) -> str:
    coupling = case.tables.coupling
    absolute = f" or an absolute one of {coupling.abs_tol:g}" if coupling.abs_tol else ""
    terms = (
        f"Every run has the same start and the {coupling.sweep} sweep on the {case.engine()} "
        f"engine. It stops at a relative residual of {coupling.rel_tol:g}{absolute}, or after "
        f"{coupling.max_iterations} iterations{' of a step' if case.schedule.count > 1 else ''}."
    )
    return " ".join([terms, *notes])


def _representatives(runs: Sequence[Run]) -> list[Run]:
    """All of a few runs; of many, each method's best setting and preCICE's defaults."""
    if len(runs) <= _MOST_CURVES:
        return list(runs)
    ranked = sorted(runs, key=_rank)
    best = {(_name(run), bool(run.linear_solves)): run for run in reversed(ranked)}
    defaults = [run for run in runs if _is_precice_default(run)]
    chosen = [run.job for run in (*best.values(), *defaults)]
    if len(best) == 1:
        chosen = [run.job for run in ranked[:_MOST_CURVES]]
    return [run for run in runs if run.job in chosen]


def _is_precice_default(run: Run) -> bool:
    spec = parse(run.job.accelerator)
    return spec.needs_precice and not spec.options


def _figures(drawn: Sequence[Run], ranked: Sequence[Run], case: Case) -> Iterator[Figure]:
    def label(run: Run) -> str:
        return f"{run.job.accelerator} ({_work(run)})"

    def line(run: Run) -> str:
        return "--" if run.job.accelerator.startswith("precice-") else "-"

    # Converged runs first, so that they look the same in both figures.
    drawn = sorted(drawn, key=lambda run: not run.converged)
    stepped = case.schedule.count > 1
    residuals, totals = [], []
    for run in drawn:
        first = [row for row in run.history if row.step == 1]
        so_far = [row.solves for row in first]
        relative, absolute = (
            run.series(key)[: len(first)] for key in ("residual", "absolute_residual")
        )
        residuals.append(
            Curve(label(run), so_far, absolute / best_size(relative, absolute), line(run))
        )
        by_step = {row.step: row.solves for row in run.history}
        totals.append(Curve(label(run), list(by_step), list(by_step.values()), line(run)))
    panels = [Panel(residuals, "solves", "relative residual", "first step" if stepped else "")]
    if stepped:
        panels.append(Panel(totals, "step", "solves so far", logarithmic=False, from_zero=True))
    left_out = len(drawn) < sum(bool(run.history) for run in ranked)
    caption = (
        "The residual, relative to each run's best iterate, against the solves spent; "
        "preCICE's own methods are dashed."
    )
    selection = " Only the best settings and preCICE's defaults are drawn." if left_out else ""
    yield chart("convergence", caption + selection, panels)

    converged = [run for run in drawn if run.converged]
    has_errors = all(run.error is not None for run in converged)
    panels = [
        Panel(
            [
                Curve(
                    label(run),
                    [getattr(run, cost)],
                    [(run.error if has_errors else run.residual) or 0.0],
                    "none",
                )
                for run in converged
            ],
            title,
            E_MAX if has_errors else "relative residual",
            whole_x=cost == "solves",
        )
        for cost, title in (("solves", "solves"), ("cpu_seconds", "CPU time (s)"))
    ]
    if converged:
        yield chart(
            "cost", "The converged runs' error against their cost; zero is drawn at 1e-17.", panels
        )
