"""Observed orders of convergence, and the paper's first two theorems put to the test."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from seamline.acceleration import create
from seamline.arrays import Array
from seamline.report.content import (
    UNDECIDED,
    Beside,
    Cell,
    Check,
    Conclusion,
    Item,
    Section,
    Table,
    listed,
    shown,
)
from seamline.running.accelerators import fixed_point
from seamline.studies.paper import printed
from seamline.studies.paper.bands import DIFFERENT, tested
from seamline.studies.paper.setting import (
    SHOWN_CUT,
    STRETCH,
    TABLE_MEMORIES,
    aitken,
    anderson,
    relaxation,
)
from seamline.studies.study import Study

_NEARLY_QUADRATIC = 1.8
_EARLY = 3  # iterations that are left out, as not yet asymptotic


def fitted_order(errors: Array) -> float | None:
    """The p of e_(k+1) = C e_k^p, by least squares on the logarithms."""
    if len(errors) < 3 or not np.all(errors > 0) or not np.ptp(errors[:-1]):
        return None
    return float(np.polyfit(np.log(errors[:-1]), np.log(errors[1:]), 1)[0])


def observed_orders(study: Study) -> Iterator[Item]:
    specs = [relaxation(0.5), aitken(0.5), *(anderson(0.5, memory) for memory in TABLE_MEMORIES)]
    runs = [study.run(STRETCH, spec) for spec in specs]
    tails = [run.series("e_rel")[_EARLY:-1] for run in runs]
    orders = [fitted_order(tail) for tail in tails]
    rows: list[list[Cell]] = []
    for spec, tail, order in zip(specs, tails, orders, strict=True):
        paper = printed.QUADRATIC_CONSTANTS[spec.partition(":")[0]]
        if order is None:
            rows.append([spec, None, None, Beside(None, _span(*paper), UNDECIDED)])
            continue
        constants = tail[1:] / tail[:-1] ** 2
        inside = paper[0] <= constants.min() and constants.max() <= paper[1]
        span = _span(constants.min(), constants.max())
        reduction = float((tail[-1] / tail[0]) ** (1 / (len(tail) - 1)))
        verdict = "inside" if inside else DIFFERENT
        rows.append([spec, order, reduction, Beside(span, _span(*paper), verdict)])
    yield Table(
        "orders",
        "Observed orders of convergence",
        ["method", "order", "mean e(k+1) / e(k)", "e(k+1) / e(k)^2"],
        rows,
        f"Of e_rel, without the first {_EARLY} iterations and the last. The order is the slope of "
        "log e(k+1) over log e(k). Our range is inside the paper's, or different. A constant near "
        "1 would take an error of 0.1 below 1e-6 in three iterations, so the paper's ranges do "
        "not fit its own counts.",
    )
    test = tested(
        f"Their fitted orders are {_NEARLY_QUADRATIC:g} or more.",
        runs[1:],
        all(order and order >= _NEARLY_QUADRATIC for order in orders[1:]),
        f"They are {listed(orders[1:])}.",
    )
    yield Conclusion("Aitken and Anderson converge almost quadratically.", [test])


def _span(low: float, high: float) -> str:
    return f"{low:.2g} to {high:.2g}"


def theorem_section() -> Section:
    return Section("Theorems 1 and 2", [_aitken_order(), *_geometric_weights()])


def _aitken_order() -> Conclusion:
    """The paper's 1D map is affine, which Aitken solves at once; an order needs a curved one."""
    history = fixed_point(np.cos, [0.0], aitken(1), rel_tol=1e-12).history
    residuals = np.array([record.absolute_residual for record in history])
    order = fitted_order(residuals[_EARLY:]) or math.nan
    check = Check(
        f"On g = cos(g) the fitted order is {_NEARLY_QUADRATIC:g} or more.",
        order >= _NEARLY_QUADRATIC,
        f"It is {order:.2f}. In one unknown the update is the secant method, of order 1.618.",
    )
    return Conclusion("In one unknown Aitken converges with order 2 (Theorem 1).", [check])


def _geometric_weights() -> Iterator[Item]:
    rows: list[list[Cell]] = []
    minimal = []
    for slope, memory in product((1 - 1 / SHOWN_CUT, 0.5), TABLE_MEMORIES):
        # The theorem's setting: unaccelerated iterates of T(g) = slope g, oldest first.
        iterates = slope ** np.arange(memory + 1.0)
        method = create(anderson(1, memory))
        for iterate in iterates:
            method.update([iterate], [slope * iterate])
        ours = np.array(method.diagnostics["weights"])
        theirs = abs(slope) ** np.arange(memory, -1.0, -1)
        theirs /= theirs.sum()
        left = [float(abs(weights @ iterates / iterates[-1])) for weights in (theirs, ours)]
        minimal.append(left[0] <= left[1] + 1e-12)
        texts = [f"({listed([float(w) + 0.0 for w in each.round(3)])})" for each in (theirs, ours)]
        rows.append([slope, memory, texts[0], left[0], texts[1], left[1]])
    yield Table(
        "theorem-2",
        "The weights of Theorem 2 beside the least-squares weights",
        ["slope of T", "memory", "theorem's weights", "their residual", "ours", "our residual"],
        rows,
        "Weights are oldest first. The residual is that of the weighted sum, over the newest "
        f"one. The negative slope is that of the 1D problem cut at {shown(SHOWN_CUT)}.",
    )
    check = Check(
        "They leave no more residual than the least-squares weights, in every row.",
        all(minimal),
        f"They do in {sum(minimal)} of {len(minimal)} rows.",
    )
    yield Conclusion("Anderson's weights are positive and geometric (Theorem 2).", [check])
