"""The page of one run."""

from collections.abc import Iterator, Sequence

import numpy as np

from seamline.coupling.loop.criteria import Stopping
from seamline.coupling.loop.result import Result
from seamline.report.charts import Curve, Panel, chart
from seamline.report.content import Cell, Item, Report, Section, Table
from seamline.report.convergence import convergence_figure
from seamline.report.fields import Scene
from seamline.report.readings import digits, vector

_MOST_PROBE_CURVES = 12
_ALWAYS = ("applied loads", "reactions")


def run_report(result: Result, stopping: Stopping) -> Report:
    title = f"{result.case}, {result.accelerator}: {result.status}"
    parts: dict[str, Sequence[Item]] = {
        "Result": list(_outcome(result)),
        "Field": list(_fields(result)),
        "Reactions": list(_reactions(result)),
        "Probes": list(_probes(result)),
        "Convergence": [convergence_figure(title, result.history, stopping)]
        if any(not np.isnan(record.residual) for record in result.history)
        else [],
    }
    sections = [Section(name, items) for name, items in parts.items() if items]
    return Report(f"{result.case}: {result.status}", sections, result.converged)


def _outcome(result: Result) -> Iterator[Item]:
    known: dict[str, Cell] = {
        "status": str(result.status),
        "steps": result.steps,
        "iterations": result.iterations,
        "solves": result.solves,
        "linear solves": result.linear_solves or None,
        "residual": None if np.isnan(result.residual) else result.residual,
        "error estimate": result.error_estimate,
        "error against undivided": result.relative_error,
        "verdict": result.verdict or None,
        "seconds": result.seconds,
    }
    shown = {key: value for key, value in known.items() if value is not None}
    title = f"{result.accelerator} on the {result.engine} engine"
    yield Table("outcome", title, list(shown), [list(shown.values())], "; ".join(result.choices))
    if result.message:
        yield result.message
    if result.warnings:
        rows = [[warning["code"], warning["message"]] for warning in result.warnings]
        yield Table("warnings", "Warnings", ["code", "message"], rows, alarming=True)
    elif result.converged:
        yield "There are no warnings."


def _fields(result: Result) -> Iterator[Item]:
    drawable = {
        name: field
        for name, field in result.fields.items()
        if len(field.points) and np.isfinite(field.values).all()
    }
    if not drawable:
        return
    subject = "The solution" if result.converged else "No solution, only the last iterate"
    if result.converged and result.steps > 1:
        subject += f" at t = {result.history[-1].time:g}"
    scene = Scene(drawable, result.seams)
    yield scene.figure("field", subject)
    stress = "von_mises"
    if result.converged and all(stress in field.point_data for field in drawable.values()):
        yield scene.figure("stress", "The stress", stress)
    if missing := [name for name in result.seams if name not in drawable]:
        yield f"No field comes from {', '.join(missing)}."
    rows: list[list[Cell]] = [
        [peak.label, digits(peak.value), peak.subdomain, vector(peak.point)]
        for peak in result.peaks
    ]
    note = "Nodal values at the last step, with their undeformed place."
    yield Table("peaks", "Peak values", ["quantity", "value", "subdomain", "at"], rows, note)


def _reactions(result: Result) -> Iterator[Item]:
    rows: list[list[Cell]] = [
        [name, boundary, vector(total)]
        for name, field in result.fields.items()
        for boundary, total in field.reactions.items()
    ]
    if rows:
        title = "Force or heat flow from each support into the body"
        yield Table("reactions", title, ["subdomain", "boundary", "total"], rows)
    if balance := result.balance:
        totals = {
            "applied loads": balance.applied,
            "reactions": balance.reactions,
            "from outside solvers": balance.outside,
            "inertia or stored heat": balance.stored,
        }
        shown = {name: total for name, total in totals.items() if any(total) or name in _ALWAYS}
        scale = max(abs(value) for total in totals.values() for value in total)
        scale = max(
            [
                scale,
                *(abs(v) for f in result.fields.values() for t in f.reactions.values() for v in t),
            ]
        )
        row: list[Cell] = [*(vector(total, scale) for total in shown.values()), balance.misfit]
        note = (
            "The misfit is the largest imbalance of any step, relative to the run's largest load."
        )
        yield Table("balance", "Balance", [*shown, "misfit"], [row], note)


def _probes(result: Result) -> Iterator[Item]:
    if not result.probes:
        return
    rows: list[list[Cell]] = [
        [name, digits(series[-1, 0]), vector(series[-1, 1:].tolist())]
        for name, series in result.probes.items()
    ]
    yield Table("probes", "At the last completed step", ["probe", "t", "value"], rows)
    drawn = dict(list(result.probes.items())[:_MOST_PROBE_CURVES])
    if max(map(len, drawn.values())) > 1:
        width = max(series.shape[1] for series in drawn.values())
        quantity = next((field.name for field in result.fields.values()), "value")
        panels = [
            Panel(
                [Curve(n, s[:, 0], s[:, column]) for n, s in drawn.items() if column < s.shape[1]],
                "t",
                quantity if width == 2 else f"{quantity}, component {column}",
                logarithmic=False,
                whole_x=False,
            )
            for column in range(1, width)
        ]
        yield chart("probes", "The probes' values over time.", panels)
