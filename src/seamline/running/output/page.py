"""The texts of a run's page, its convergence plot and its probes' table."""

import csv
import io

from seamline.coupling.loop.criteria import Stopping
from seamline.coupling.loop.result import Result
from seamline.running.output.folder import PAGE, PLOT, PROBES


def page_files(result: Result, stopping: Stopping) -> dict[str, str]:
    from seamline.report.content import Figure
    from seamline.report.page import page
    from seamline.report.run import run_report

    report = run_report(result, stopping)
    drawings = {figure.name: figure.svg() for figure in report.every(Figure)}
    files = {PAGE: page(report, {name: text.encode() for name, text in drawings.items()})}
    if "convergence" in drawings:
        files[PLOT] = drawings["convergence"]
    if result.probes:
        files[PROBES] = _probe_table(result)
    return files


def _probe_table(result: Result) -> str:
    width = max(series.shape[1] for series in result.probes.values())
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["probe", "time", *(f"component_{number}" for number in range(1, width))])
    for name, series in result.probes.items():
        writer.writerows([name, *row] for row in series.tolist())
    return text.getvalue()
