"""Triangles as pixels: which one is seen at each, and where within it."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from seamline.arrays import Array, Indices

Pixels = NDArray[np.uint8]

_WIDEST, _TALLEST = 780, 560
_COPIES_PAY_FROM = 30
_LIGHT = np.array([-0.25, 0.6, 0.76])
# Evenly spaced stops of viridis, which matplotlib has put in the public domain.
_STOPS = "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725"
_LEVELS = np.linspace(0, 1, 256)
_STOP_COLOURS = np.array([list(bytes.fromhex(stop)) for stop in _STOPS.split()])
COLOUR_MAP: Pixels = np.column_stack(
    [np.interp(_LEVELS, np.linspace(0, 1, len(channel)), channel) for channel in _STOP_COLOURS.T]
).astype(np.uint8)
SEAM_COLOUR = (230, 25, 25)


class Raster:
    """A view along the third axis, which points to the eye. Rows run from the top."""

    def __init__(self, places: Array, triangles: Indices, loose: Indices, solid: bool) -> None:
        """``loose`` are nodes without faces, which are drawn as dots."""
        margin = 0.02 * np.ptp(places[:, :2], axis=0).max()
        self.low, self.high = places[:, :2].min(axis=0) - margin, places[:, :2].max(axis=0) + margin
        extent = self.high - self.low
        scale = min(_WIDEST / extent[0], _TALLEST / extent[1])
        self.width, self.height = (int(np.ceil(scale * length)) for length in extent)
        self._places = (places - [self.low[0], self.high[1], 0]) * [scale, -scale, scale]
        self._loose, self._solid = loose, solid
        self._triangles = triangles[np.argsort(self._places[triangles, 2].sum(axis=1))]
        seen = self._paint_numbers()
        self._rows, self._columns = np.nonzero(seen >= 0)
        self._seen = seen[self._rows, self._columns]
        self._corners = self._places[self._triangles]

    def image(self, levels: Array, lines: Indices) -> Pixels:
        """Colour by nodal levels from 0 to 1, and draw the lines between these pairs of nodes."""
        image = np.full((self.height, self.width, 3), 255, dtype=np.uint8)
        colours = COLOUR_MAP[(255.9 * self._interpolated(levels)).astype(np.uint8)]
        if self._solid:
            colours = (colours * self._brightness()[self._seen, None]).astype(np.uint8)
        image[self._rows, self._columns] = colours
        dots = self._loose[np.argsort(self._places[self._loose, 2])]
        _stamp(image, self._places[dots], COLOUR_MAP[(255.9 * levels[dots]).astype(np.uint8)], 5)
        _stamp(image, self._visible(self._along(lines)), np.array(SEAM_COLOUR, np.uint8), 2)
        return image

    def _paint_numbers(self) -> Indices:
        """The last triangle on each pixel. Those of a common outline are copies of one drawing."""
        outlines = self._places[self._triangles, :2].astype(np.int64)
        origins = np.minimum.reduce(list(outlines.swapaxes(0, 1)))
        shapes = outlines - origins[:, None]
        keys = np.ravel_multi_index(tuple(shapes.reshape(-1, 6).T), (_WIDEST + 1,) * 6)
        order = np.argsort(keys)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        counts = np.diff(starts, append=len(order))
        is_common = counts >= _COPIES_PAY_FROM
        rare = np.sort(order[~is_common.repeat(counts)])
        seen = _painted(outlines[rare], rare, (self.width, self.height))
        for start, count in zip(starts[is_common], counts[is_common], strict=True):
            alike = order[start : start + count]
            shape = shapes[alike[:1]]
            rows, columns = np.nonzero(_painted(shape, alike[:1], shape[0].max(axis=0) + 1) >= 0)
            pixels = (origins[alike] @ [1, self.width])[:, None] + rows * self.width + columns
            np.maximum.at(seen.ravel(), pixels.ravel(), alike.repeat(len(rows)))
        return seen

    def _interpolated(self, values: Array) -> Array:
        """At each covered pixel, held within the values at its triangle's corners."""
        own, corners = values[self._triangles], self._corners
        (ax, ay), (bx, by) = ((corners[:, k, :2] - corners[:, 0, :2]).T for k in (1, 2))
        area = ax * by - ay * bx
        inverse = np.divide(1, area, out=np.zeros_like(area), where=np.abs(area) > 1e-9)
        first, second = (own[:, 1] - own[:, 0]) * inverse, (own[:, 2] - own[:, 0]) * inverse
        slope_x, slope_y = first * by - second * ay, second * ax - first * bx
        base = own[:, 0] + slope_x * (0.5 - corners[:, 0, 0]) + slope_y * (0.5 - corners[:, 0, 1])
        seen = self._seen
        plane = base[seen] + slope_x[seen] * self._columns + slope_y[seen] * self._rows
        return np.asarray(np.clip(plane, own.min(axis=1)[seen], own.max(axis=1)[seen]))

    def _brightness(self) -> Array:
        normals = np.cross(*(self._corners[:, k] - self._corners[:, 0] for k in (1, 2)))
        lengths = np.maximum(np.linalg.norm(normals, axis=1), np.finfo(float).tiny)
        return np.asarray(0.55 + 0.45 * np.abs(normals @ (_LIGHT * [1, -1, 1])) / lengths)

    def _along(self, lines: Indices) -> Array:
        """A point for each pixel of the lines."""
        starts, spans = self._places[lines[:, 0]], np.diff(self._places[lines], axis=1)[:, 0]
        counts = 1 + np.abs(spans[:, :2]).max(axis=1, initial=0).astype(int)
        line = np.repeat(np.arange(len(lines)), counts)
        fraction = (np.arange(line.size) - (np.cumsum(counts) - counts)[line]) / counts[line]
        return np.asarray(starts[line] + fraction[:, None] * spans[line])

    def _visible(self, points: Array) -> Array:
        if not self._solid:
            return points
        depth = np.full((self.height, self.width), -np.inf)
        depth[self._rows, self._columns] = self._interpolated(self._places[:, 2])
        columns, rows = points[:, :2].astype(int).T
        slack = 6  # pixels: the depth is taken at a pixel's middle, on faces that may be steep
        return points[points[:, 2] + slack >= depth[rows, columns]]


def _painted(outlines: Indices, numbers: Indices, size: Iterable[int]) -> Indices:
    from PIL import Image, ImageDraw

    width, height = map(int, size)
    canvas = Image.new("I", (width, height), -1)
    polygon = ImageDraw.Draw(canvas).polygon
    for outline, number in zip(outlines.reshape(-1, 6).tolist(), numbers.tolist(), strict=True):
        polygon(outline, number)
    return np.array(canvas, dtype=np.int64)


def _stamp(image: Pixels, points: Array, colours: Pixels, size: int) -> None:
    for offset in np.ndindex(size, size):
        pixels = (points[:, 1::-1] + offset - (size - 1) / 2).astype(int)
        rows, columns = np.clip(pixels, 0, np.array(image.shape[:2]) - 1).T
        image[rows, columns] = colours
