"""The convergence plot of one run. As a script, it draws the one that it is sent."""

import json
import math
import sys
from collections.abc import Sequence


def draw(path: str, title: str, rows: Sequence[tuple[int, float]]) -> None:
    """Each row has an iteration's number within its step, and its residual."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    figure = Figure(figsize=(6.4, 4))
    axes = figure.add_axes((0.13, 0.13, 0.83, 0.77))
    numbers: list[float] = []
    exponents: list[float] = []
    for number, (iteration, residual) in enumerate(rows, 1):
        if iteration == 1:  # a gap between steps
            numbers.append(math.nan)
            exponents.append(math.nan)
        numbers.append(number)
        exponents.append(math.log10(min(max(residual, 1e-17), 1e300)))
    # A linear axis of exponents draws several times faster than a logarithmic one.
    axes.plot(numbers, exponents, marker="o", markersize=3 if len(numbers) < 300 else 1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda exponent, _: f"{10.0 ** min(exponent, 308):.3g}")
    )
    axes.set(xlabel="iteration", ylabel="relative residual")
    axes.set_title(title, parse_math=False, y=1.0)
    axes.grid(alpha=0.3)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "seamline"}):
        figure.savefig(path, metadata={"Date": None})


if __name__ == "__main__":
    import matplotlib.backends.backend_svg
    import matplotlib.figure  # noqa: F401

    if order := sys.stdin.read():
        draw(*json.loads(order))
