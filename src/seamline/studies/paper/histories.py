"""Panels that several of the paper's figures share."""

from collections.abc import Mapping

from seamline.report.charts import E_ABS, E_REL, Panel, against_iteration
from seamline.studies.runs import Run

RHO = "\N{GREEK SMALL LETTER RHO}"
ALPHA = "\N{GREEK SMALL LETTER ALPHA}"
_TITLES = {"e_abs": E_ABS, "e_rel": E_REL, "absolute_residual": "norm of the residual"}


def history(runs: Mapping[str, Run], column: str, title: str = "") -> Panel:
    curves = [against_iteration(label, run.series(column)) for label, run in runs.items()]
    return Panel(curves, "iteration", _TITLES[column], title)


def increments(runs: Mapping[str, Run], title: str = "") -> list[Panel]:
    return [history(runs, "e_abs", title), history(runs, "e_rel", title)]
