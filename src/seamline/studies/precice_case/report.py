"""Which acceleration suits a preCICE case, and whether its results stay the same."""

from collections.abc import Iterator, Sequence

from seamline.report.charts import Panel, against_iteration, chart
from seamline.report.content import Cell, Figure, Item, Report, Section, Table
from seamline.studies.precice_case.case import PreciceCase
from seamline.studies.precice_case.runs import OWN, CaseRun

COLUMNS = ("accelerator", "route", "status", "windows", "iterations", "per window", "difference")


def row(run: CaseRun) -> list[Cell]:
    count, total = len(run.windows), sum(run.windows)
    largest = max(map(max, run.differences.values()), default=None)
    mean = total / count if count else None
    return [run.accelerator, run.route, run.status, count, total, mean, largest]


def comparison_report(case: PreciceCase, runs: Sequence[CaseRun], export: str) -> Report:
    """The first run is the case's own."""
    ranked = sorted(runs, key=lambda run: (not run.converged, sum(run.windows)))
    note = (
        "An iteration is one solve of a window by each participant. The difference is the largest "
        "of the next table. CPU time is from a single run, and includes all that the scripts do."
    )
    rows = [[*row(run), run.cpu_seconds] for run in ranked]
    title, columns = "Fewest iterations first", [*COLUMNS, "CPU s"]
    items: list[Item] = [
        Table("comparison", title, columns, rows, note, True, dispensable=("route", "windows")),
        *_differences(case, runs, export),
        *_advice(case, ranked, runs[0]),
    ]
    sections = [Section("Result", items, in_terminal=True)]
    if figures := list(_figures([*runs[1:], runs[0]])):  # so that each run keeps its colour
        sections.append(Section("Convergence and cost", figures))
    succeeded = any(run.converged for run in runs[1:])
    return Report(f"Accelerators on {case.folder.name}", sections, succeeded)


def _differences(case: PreciceCase, runs: Sequence[CaseRun], export: str) -> Iterator[Table]:
    rows: list[list[Cell]] = [
        [run.accelerator, data, max(values), values.index(max(values)) + 1]
        for run in runs
        for data, values in run.differences.items()
    ]
    note = (
        f"The 2-norm of the difference from the run {OWN}, as {case.first} has the data at the "
        "end of a window, over the field's largest norm in that run. Each run is only as exact as "
        "its convergence measures, and their errors can add up over the windows."
    )
    if export == "vtu":
        note += " On several ranks preCICE exports six digits, so less than 1e-6 does not show."
    if rows:
        columns = ["accelerator", "data", "difference", "in window"]
        yield Table("differences", "The exchanged data", columns, rows, note, True)


def _advice(case: PreciceCase, ranked: Sequence[CaseRun], own: CaseRun) -> Iterator[str]:
    best = ranked[0]
    if not best.converged:
        yield "No accelerator converged."
    else:
        total = sum(best.windows)
        share = f", {total / sum(own.windows):.2f} of those {OWN}" if own.converged else ""
        yield f"Fewest iterations: {best.accelerator} ({total}{'' if best is own else share})."
    if case.is_parallel:
        yield (
            "The case's own scheme is parallel-implicit, whose solvers work at the same time. "
            "All other runs are serial-implicit, so one of their iterations can take twice as long."
        )
    for run in ranked:
        if run.message:
            yield f"{run.accelerator}: {run.status}: {run.message}"
        elif own.converged and len(run.windows) != len(own.windows):
            yield f"{run.accelerator} took other windows, so its differences compare other times."


def _figures(runs: Sequence[CaseRun]) -> Iterator[Figure]:
    counts = [
        against_iteration(run.accelerator, run.windows, "--" if run.route == "preCICE" else "-")
        for run in runs
        if run.windows
    ]
    if counts:
        panel = Panel(counts, "time window", "iterations", logarithmic=False, from_zero=True)
        yield chart("convergence", "Iterations; preCICE's own methods are dashed.", [panel])
    panels = [
        Panel(
            [
                against_iteration(run.accelerator, run.differences[data])
                for run in runs
                if data in run.differences
            ],
            "time window",
            "relative difference",
            data,
        )
        for data in dict.fromkeys(data for run in runs for data in run.differences)
    ]
    if panels:
        caption = f"The difference from the run {OWN}; zero is drawn at 1e-17."
        yield chart("differences", caption, panels)
