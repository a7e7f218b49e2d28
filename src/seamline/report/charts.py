"""Line charts in panels, with one legend below."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from seamline.arrays import Array
from seamline.report import svg
from seamline.report.content import Figure

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure

E_ABS, E_REL, E_MAX = (rf"$e_\mathrm{{{name}}}$" for name in ("abs", "rel", "max"))
WIDTH = 7.0
"""Inches: the text width of a journal page."""

# The first seven suit colour-blind readers; the markers serve in grey print.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#808080", "#882255", "#999933", "#332288", "#44AA99"),
)
_MARKERS = "osD^vP<X>*h"
_MOST_MARKERS = 40


@dataclass(frozen=True)
class Curve:
    label: str
    """Curves with the same label look the same; an empty label gives a grey guide line."""
    x: ArrayLike
    y: ArrayLike
    line: str = "-"
    """matplotlib's style, or ``level`` for a limit."""


@dataclass(frozen=True)
class Panel:
    curves: Sequence[Curve]
    xlabel: str
    ylabel: str
    title: str = ""
    logarithmic: bool = True
    whole_x: bool = True
    from_zero: bool = False


def against_iteration(label: str, values: ArrayLike, line: str = "-") -> Curve:
    return Curve(label, np.arange(1, np.size(values) + 1), values, line)


def chart(name: str, caption: str, panels: Sequence[Panel], columns: int = 2) -> Figure:
    return Figure(
        name, caption, lambda: _draw(panels, min(columns, len(panels))), lambda: _svg(panels)
    )


def _draw(panels: Sequence[Panel], columns: int) -> "matplotlib.figure.Figure":
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    lines = {curve.label: curve.line for panel in panels for curve in panel.curves if curve.label}
    styles: dict[str, dict[str, Any]] = {
        label: {
            "color": _COLOURS[number % len(_COLOURS)],
            "marker": _MARKERS[number % len(_MARKERS)],
            "markersize": 5 if line == "none" else 3,
            "linestyle": line,
            "linewidth": 1.1,
        }
        if line != "level"
        else {"color": "0.25", "linestyle": "--", "linewidth": 0.9}
        for number, (label, line) in enumerate(lines.items())
    }
    # Margins are set in inches, as an automatic layout would draw every figure twice.
    across = max(1, min(6, 108 // (max(map(len, lines), default=0) + 8)))
    foot = 0.165 * math.ceil(len(lines) / across) + 0.1
    rows, cell = math.ceil(len(panels) / columns), WIDTH / columns
    tall = {1: 3.8, 2: 2.7}.get(columns, 2.2)
    height = rows * tall + foot
    figure = Figure(figsize=(WIDTH, height), facecolor="white")
    for number, panel in enumerate(panels):
        row, column = divmod(number, columns)
        left, bottom = column * cell + 0.62, height - (row + 1) * tall + 0.45
        box = (left / WIDTH, bottom / height, (cell - 0.74) / WIDTH, (tall - 0.73) / height)
        _fill(figure.add_axes(box), panel, styles)
    if styles:
        handles = [Line2D([], [], **style) for style in styles.values()]
        figure.legend(
            handles, list(styles), loc="lower center", ncols=across, frameon=False, fontsize=7.5
        )
    return figure


def _fill(
    axes: "matplotlib.axes.Axes", panel: Panel, styles: Mapping[str, Mapping[str, Any]]
) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    guide = {"color": "0.6", "linestyle": ":", "linewidth": 1}
    for curve in panel.curves:
        y = _heights(curve, panel)
        every = max(1, y.size // _MOST_MARKERS)
        style = styles.get(curve.label, guide)
        axes.plot(np.array(curve.x, dtype=float), y, markevery=every, **style)
    if panel.logarithmic:
        low, high = axes.get_ylim()
        if high - low < 2:
            axes.set_ylim(math.floor(low), math.ceil(high))
        axes.yaxis.set_major_locator(MaxNLocator(7, integer=True))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda power, _: svg.power_of_ten(power)))
    elif panel.from_zero:
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    if all(curve.line == "none" for curve in panel.curves):  # a cost, which starts at zero
        axes.set_xlim(0, 1.03 * axes.get_xlim()[1])
    if panel.whole_x:
        axes.xaxis.set_major_locator(
            MaxNLocator(7, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
        )
    axes.set(xlabel=panel.xlabel, ylabel=panel.ylabel)
    axes.set_title(panel.title, y=1.0)
    axes.grid(alpha=0.25)


def _heights(curve: Curve, panel: Panel) -> Array:
    """Exponents on a linear axis cope with any range, and draw faster."""
    y = np.array(curve.y, dtype=float)
    return np.log10(np.clip(y, 1e-17, 1e300)) if panel.logarithmic else y


def _svg(panels: Sequence[Panel]) -> str:
    """The panels one below the other."""
    lines = {curve.label: curve.line for panel in panels for curve in panel.curves}
    looks: dict[str, dict[str, object]] = {
        label: {"stroke": "#444", "stroke_dasharray": "5 4"}
        if line == "level"
        else {"stroke": _COLOURS[number % len(_COLOURS)], "stroke_width": 1.6}
        for number, (label, line) in enumerate(lines.items())
    }
    tall = 330 if len(panels) == 1 else 240
    across = max(1, 600 // (45 + 7 * max(map(len, looks))))
    drawing = svg.Drawing(tall * len(panels) + 18 * math.ceil(len(looks) / across) + 10)
    for row, panel in enumerate(panels):
        points = [(np.array(c.x, dtype=float), _heights(c, panel)) for c in panel.curves]
        xs, ys = (np.concatenate(values) for values in zip(*points, strict=True))
        x = svg.Scale(*svg.span(xs, 0.02), 85, svg.WIDTH - 25, panel.whole_x)
        low, high = svg.span(ys, 0.05)
        y = svg.Scale(low, high, (row + 1) * tall - 45, row * tall + 26)
        if panel.logarithmic:
            y = svg.Scale(math.floor(low), math.ceil(high), y.start, y.end, True, svg.power_of_ten)
        drawing.axes(x, y, (panel.xlabel, panel.ylabel), grid=True)
        drawing.text((x.start + x.end) / 2, y.end - 13, panel.title)
        for curve, (along, up) in zip(panel.curves, points, strict=True):
            look = looks[curve.label]
            drawing.line(x(along), y(up), stroke_linecap="round", **look)
            if curve.line != "level" and along.size <= 5 * _MOST_MARKERS:
                for dot in np.column_stack([x(along), y(up)])[np.isfinite(up)]:
                    drawing.add("circle", cx=dot[0], cy=dot[1], r=2.2, fill=look["stroke"])
    for number, (label, look) in enumerate(looks.items()):
        left, level = (
            85 + number % across * 600 / across,
            tall * len(panels) + 10 + number // across * 18,
        )
        drawing.line([left, left + 24], [level, level], **look)
        drawing.text(left + 30, level, label, "start")
    return str(drawing)
