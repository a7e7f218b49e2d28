"""Axes written straight as SVG. Loading matplotlib would take as long as a small run."""

import io
import math
from base64 import b64encode
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from seamline.arrays import Array
from seamline.report.raster import Pixels

WIDTH = 720
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def power_of_ten(exponent: float) -> str:
    return "10" + str(round(exponent)).translate(_SUPERSCRIPTS)


@dataclass(frozen=True)
class Scale:
    """Takes values from ``low`` to ``high`` to the places from ``start`` to ``end``."""

    low: float
    high: float
    start: float
    end: float
    whole: bool = False
    label: Callable[[float], str] = lambda value: f"{value:.7g}"

    def __call__(self, values: Array) -> Array:
        return self.start + (values - self.low) / (self.high - self.low) * (self.end - self.start)

    def ticks(self, spacing: float) -> list[tuple[float, str]]:
        """Round values that are at least about this far apart: their places and labels."""
        rough = (self.high - self.low) / max(2.0, abs(self.end - self.start) / spacing)
        unit = 10.0 ** math.floor(math.log10(rough))
        step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= 0.99 * rough)
        step = max(step, 1.0) if self.whole else step
        values = step * np.arange(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(place, self.label(v + 0.0)) for place, v in zip(self(values), values, strict=True)]


def span(values: Array, margin: float = 0.0) -> tuple[float, float]:
    """Limits round the finite values, which are apart even if those are all the same."""
    finite = np.clip(values[np.isfinite(values)], -1e300, 1e300)
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    if high - low <= 1e-6 * abs(high):
        return low - (0.05 * abs(low) or 1.0), high + (0.05 * abs(high) or 1.0)
    return low - margin * (high - low), high + margin * (high - low)


class Drawing:
    def __init__(self, height: float) -> None:
        look = {"font-family": "sans-serif", "font-size": "12", "fill": "#1c2128"}
        box = f"0 0 {WIDTH} {height:.0f}"
        self._root = Element("svg", look, xmlns="http://www.w3.org/2000/svg", viewBox=box)
        self.add("rect", width=WIDTH, height=height, fill="white")

    def add(self, tag: str, **attributes: object) -> Element:
        texts = {
            key.replace("_", "-"): f"{value:.1f}" if isinstance(value, float) else str(value)
            for key, value in attributes.items()
        }
        return SubElement(self._root, tag, texts)

    def text(self, x: float, y: float, text: str, anchor: str = "middle", turn: int = 0) -> None:
        place = f"translate({x:.1f} {y:.1f}) rotate({turn})"
        label = self.add("text", transform=place, text_anchor=anchor, dy="0.35em")
        label.text = "".join(letter if letter.isprintable() else " " for letter in text)

    def line(self, x: Sequence[float] | Array, y: Sequence[float] | Array, **look: object) -> None:
        """It breaks where a value is not finite."""
        moves, command = [], "M"
        for across, down in zip(x, y, strict=True):
            if known := math.isfinite(across + down):
                moves.append(f"{command}{across:.1f} {down:.1f}{'h0' if command == 'M' else ''}")
            command = "L" if known else "M"
        self.add("path", d="".join(moves), fill="none", **look)

    def image(self, pixels: Pixels, x: Scale, y: Scale) -> None:
        from PIL import Image

        content = io.BytesIO()
        Image.fromarray(pixels).save(content, "png", compress_level=1)
        address = f"data:image/png;base64,{b64encode(content.getvalue()).decode()}"
        box = {"x": x.start, "y": y.end, "width": x.end - x.start, "height": y.start - y.end}
        self.add("image", href=address, preserveAspectRatio="none", **box)

    def axes(self, x: Scale, y: Scale, labels: Sequence[str], grid: bool) -> None:
        for place, label in x.ticks(70):
            self.line([place, place], [y.start + 4, y.end if grid else y.start], stroke="#d8dee4")
            self.text(place, y.start + 13, label)
        for place, label in y.ticks(34):
            self.line([x.start - 4, x.end if grid else x.start], [place, place], stroke="#d8dee4")
            self.text(x.start - 7, place, label, "end")
        outline = [x.start, x.end, x.end, x.start, x.start], [*[y.start] * 2, y.end, y.end, y.start]
        self.line(*outline, stroke="#57606a")
        self.text((x.start + x.end) / 2, y.start + 31, labels[0])
        self.text(x.start - 70, (y.start + y.end) / 2, labels[1], turn=-90)

    def __str__(self) -> str:
        return tostring(self._root, encoding="unicode")
