"""A study's files: JSON, CSV, figures and the HTML page."""

import csv
import io
import json
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from typing import Any

from seamline.report.content import Beside, Conclusion, Figure, Report, Table, Value
from seamline.report.page import page
from seamline.running.output.folder import OutputFolder
from seamline.studies.recognition import FIGURES, HISTORY_TABLE, REPORT, RUN_TABLE, SUMMARY, TABLES
from seamline.studies.runs import Iteration
from seamline.studies.study import Study

FORMAT = 1
_STYLE = {"font.size": 8.5, "axes.titlesize": 8.5, "svg.hashsalt": "seamline", "pdf.fonttype": 42}
_RUN_COLUMNS = (
    *("case", "accelerator", "stop_after", "status", "iterations", "solves", "linear_solves"),
    *("residual", "error", "cpu_seconds", "cpu_per_iteration", "seconds", "message"),
)


def summary(study: Study, report: Report) -> dict[str, Any]:
    manifest = study.manifest
    return {
        "format": FORMAT,
        "kind": manifest.plan.kind,
        "id": manifest.id,
        "original": manifest.original and manifest.original.id,
        "succeeded": report.succeeded,
        "runs": [run.summary() for run in study.runs.values()],
        "findings": [asdict(item) | {"verdict": item.verdict} for item in report.every(Conclusion)],
        "tables": table_summaries(report),
    }


def table_summaries(report: Report) -> dict[str, Any]:
    return {
        table.name: {key: asdict(table)[key] for key in ("title", "columns", "rows", "note")}
        for table in report.every(Table)
    }


def write_files(study: Study, report: Report, on_activity: Callable[[str], None]) -> None:
    folder = study.folder
    folder.write(SUMMARY, json.dumps(summary(study, report), indent=1).encode() + b"\n")
    summaries = [run.summary() for run in study.runs.values()]
    write_csv(folder, RUN_TABLE, _RUN_COLUMNS, ([s[c] for c in _RUN_COLUMNS] for s in summaries))
    histories = (
        [job.case, job.accelerator, job.stop_after, *map(_spaced, row.model_dump().values())]
        for job, run in study.runs.items()
        for row in run.history
    )
    write_csv(folder, HISTORY_TABLE, [*_RUN_COLUMNS[:3], *Iteration.model_fields], histories)
    write_report(folder, report, on_activity)


def write_report(folder: OutputFolder, report: Report, on_activity: Callable[[str], None]) -> None:
    for table in report.every(Table):
        write_csv(folder, f"{TABLES}/{table.name}.csv", *_flattened(table))
    drawings = {}
    for figure in report.every(Figure):
        on_activity(f"drawing {figure.name}")
        drawings[figure.name] = _write_figure(folder, figure)
    folder.write(REPORT, page(report, drawings).encode(errors="replace"))


def _write_figure(folder: OutputFolder, figure: Figure) -> bytes:
    """Write the PDF and the SVG, and return the SVG."""
    import matplotlib.style

    # The default style first, so that a user's matplotlibrc does not change a study's figures.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawing = figure.draw()
        for kind, date in (("pdf", "CreationDate"), ("svg", "Date")):
            content = io.BytesIO()
            drawing.savefig(content, format=kind, dpi=200, metadata={date: None})
            folder.write(f"{FIGURES}/{figure.name}.{kind}", content.getvalue())
    return content.getvalue()


def _flattened(table: Table) -> tuple[list[str], list[list[Value]]]:
    """A column with the paper's numbers becomes three."""
    columns: list[str] = []
    rows: list[list[Value]] = [[] for _ in table.rows]
    for index, title in enumerate(table.columns):
        cells = [row[index] for row in table.rows]
        triple = any(isinstance(cell, Beside) for cell in cells)
        columns += [title, f"{title} (paper)", f"{title} (verdict)"] if triple else [title]
        for row, cell in zip(rows, cells, strict=True):
            if isinstance(cell, Beside):
                row += [cell.ours, cell.paper, cell.verdict]
            else:
                row += [cell, None, None] if triple else [cell]
    return columns, rows


def _spaced(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    return value[0] if len(value) == 1 else f"[{' '.join(map(str, value))}]" if value else None


def write_csv(
    folder: OutputFolder, name: str, columns: Sequence[str], rows: Iterable[Sequence[Value]]
) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, columns))
    writer.writerows(map(_inert, row) for row in rows)
    folder.write(name, text.getvalue().encode(errors="replace"))


def _inert(value: Value) -> Value:
    """A spreadsheet would run text that starts like a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
