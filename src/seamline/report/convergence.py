"""Residual histories as they are plotted."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from seamline.arrays import Array
from seamline.coupling.loop.criteria import Stopping
from seamline.coupling.loop.stepper import Record
from seamline.report.charts import Curve, Panel, chart
from seamline.report.content import Figure


def best_size(relative: ArrayLike, absolute: ArrayLike) -> float:
    """The size of a step's best iterate, which all its residuals are plotted against.

    Against its own size, the residual of a diverging iterate would stay level.
    """
    relative, absolute = (np.array(values, dtype=float) for values in (relative, absolute))
    usable = np.flatnonzero((relative > 0) & (absolute > 0) & np.isfinite(relative + absolute))
    if not usable.size:
        return 1.0
    best = usable[np.argmin(absolute[usable])]
    return float(absolute[best]) / float(relative[best])


def convergence_figure(title: str, history: Sequence[Record], stopping: Stopping) -> Figure:
    starts = [index for index, record in enumerate(history) if not index or record.iteration == 1]
    rows: list[list[float]] = []
    for start, end in pairwise([*starts, len(history)]):
        step = history[start:end]
        size = best_size([r.residual for r in step], [r.absolute_residual for r in step])
        tolerance = _tolerance(stopping, size)
        rows += [
            [number, record.absolute_residual / size, record.e_rel, tolerance]
            for number, record in enumerate(step, start + 1)
        ]
        rows.append([end + 0.5, np.nan, np.nan, tolerance])  # a gap between steps
    table: Array = np.array([[0.5, np.nan, np.nan, rows[0][3]], *rows])
    numbers, residuals, increments, tolerances = table.T
    curves = [Curve("residual", numbers, residuals)]
    if stopping.criterion == "increment":
        curves.append(Curve("relative increment", numbers, increments))
    curves.append(Curve(f"tolerance on the {stopping.criterion}", numbers, tolerances, "level"))
    each = " in each step" if len(starts) > 1 else ""
    caption = f"The residual, relative to the size of the best iterate{each}."
    return chart("convergence", caption, [Panel(curves, "iteration", "relative residual", title)])


def _tolerance(stopping: Stopping, size: float) -> float:
    if stopping.criterion == "increment":
        return stopping.rel_tol
    relative = stopping.rel_tol if stopping.criterion == "residual" else 0.0
    return max(relative, stopping.abs_tol / size)
