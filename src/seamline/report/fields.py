"""A solution on its deformed mesh with the seams drawn, in one, two or three dimensions."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from seamline.arrays import Array, Indices
from seamline.coupling.readings.peaks import spelled_out
from seamline.coupling.subdomain import Field
from seamline.report import svg
from seamline.report.charts import WIDTH, Curve, Panel, chart
from seamline.report.content import Figure
from seamline.report.raster import COLOUR_MAP, Pixels, Raster
from seamline.report.skin import in_space, nodes_at, outer_faces, seam_edges, triangles_of

if TYPE_CHECKING:
    import matplotlib.figure

_MOST_LABELS = 10
# The rows point right, up and to the eye; z is up, and the faces at xmax and ymin are in view.
_TURN, _TILT = np.radians([25, 24])
_VIEW = np.array(
    [
        [np.cos(_TURN), np.sin(_TURN), 0],
        [-np.sin(_TURN) * np.sin(_TILT), np.cos(_TURN) * np.sin(_TILT), np.cos(_TILT)],
        [np.sin(_TURN) * np.cos(_TILT), -np.cos(_TURN) * np.cos(_TILT), np.sin(_TILT)],
    ]
)


def field_figure(name: str, subject: str, fields: Mapping[str, Field]) -> Figure:
    return Scene(fields, {}).figure(name, subject)


class Scene:
    """The subdomains as they are seen. Several quantities may be drawn on them."""

    def __init__(self, fields: Mapping[str, Field], seams: Mapping[str, Array]) -> None:
        self._fields = fields
        self._on_seam = [nodes_at(field, seams.get(name)) for name, field in fields.items()]
        points = np.vstack([in_space(field.points) for field in fields.values()])
        self._extent = extent = np.ptp(points, axis=0)
        directions = np.flatnonzero(extent > 1e-9 * extent.max()).tolist() or [0]
        self._axes = ["xyz"[direction] for direction in directions]
        self._solid = len(directions) == 3
        self._magnification = 0.0
        if len(directions) > 1 and all(field.name == "displacement" for field in fields.values()):
            motion = np.vstack([in_space(field.values) for field in fields.values()])
            # A displacement too small to see is magnified, by a power of ten.
            if largest := _levels(motion).max():
                room = np.floor(np.log10(0.2 * extent.max() / largest))
                self._magnification = 10.0 ** np.clip(room, 0, 300)
                points = points + self._magnification * motion
        self.places: Array = points @ _VIEW.T if self._solid else in_space(points[:, directions])

    def figure(self, name: str, subject: str, quantity: str | None = None) -> Figure:
        """``quantity`` picks point data in place of the field itself."""
        parts = list(self._fields.values())
        data = [part.point_data[quantity] if quantity else part.values for part in parts]
        label = spelled_out(quantity or parts[0].name)
        label += " magnitude" if np.size(data[0]) > len(parts[0].points) else ""
        levels, caption = [_levels(values) for values in data], self._caption(subject)
        if len(self._axes) == 1:
            return chart(name, caption, [self._profile(levels, label)])
        every = np.concatenate(levels)
        return Figure(
            name, caption, lambda: self._printed(every, label), lambda: self._svg(every, label)
        )

    def _caption(self, subject: str) -> str:
        scale = self._magnification
        caption = f"{subject} on the deformed mesh" if scale else subject
        caption += f", with displacements {scale:g} times their size." if scale > 1 else "."
        if self._solid:
            caption += f" The body measures {' x '.join(f'{size:.3g}' for size in self._extent)}."
        if len(self._axes) > 1 and any(mask.any() for mask in self._on_seam):
            caption += " Seams are red."
        return caption

    def _profile(self, levels: list[Array], label: str) -> Panel:
        ends = np.cumsum([len(values) for values in levels])[:-1]
        curves = []
        for name, along, values in zip(
            self._fields, np.split(self.places[:, 0], ends), levels, strict=True
        ):
            shown = name if len(levels) <= _MOST_LABELS else "all subdomains"
            curves.append(Curve(shown, np.sort(along), values[np.argsort(along)]))
        heights = svg.span(np.concatenate(levels))
        seams = np.unique(self.places[np.concatenate(self._on_seam), 0])
        curves += [Curve("seam", [place, place], heights, "level") for place in seams]
        return Panel(curves, self._axes[0], label, logarithmic=False, whole_x=False)

    @cached_property
    def _view(self) -> tuple[Raster, Indices]:
        """The pixels, and the seams' edges."""
        triangles, lines, loose, first = [], [], [np.zeros(0, int)], 0
        for field, on_seam in zip(self._fields.values(), self._on_seam, strict=True):
            faces = outer_faces(field)
            triangles.append(first + triangles_of(faces))
            lines.append(first + seam_edges(faces, on_seam, self._solid))
            if not faces:
                loose.append(first + np.arange(len(on_seam)))
            first += len(on_seam)
        raster = Raster(self.places, np.vstack(triangles), np.concatenate(loose), self._solid)
        return raster, np.vstack(lines)

    def _image(self, levels: Array) -> tuple[Raster, Pixels, tuple[float, float]]:
        (raster, lines), (low, high) = self._view, svg.span(levels)
        shares = np.clip(np.nan_to_num((levels - low) / (high - low)), 0, 1)
        return raster, raster.image(shares, lines), (low, high)

    def _svg(self, levels: Array, label: str) -> str:
        raster, image, limits = self._image(levels)
        size = min(500 / raster.width, 380 / raster.height)
        wide, tall = size * raster.width, size * raster.height
        room = max(tall, 130.0)
        drawing, left, top = svg.Drawing(room + 55), 85 + (500 - wide) / 2, 10 + (room - tall) / 2
        x = svg.Scale(raster.low[0], raster.high[0], left, left + wide)
        y = svg.Scale(raster.low[1], raster.high[1], top + tall, top)
        drawing.image(image, x, y)
        if self._solid:
            for name, (right, up) in zip("xyz", _VIEW[:2].T, strict=True):
                drawing.line([25, 25 + 32 * right], [room + 25, room + 25 - 32 * up], stroke="#555")
                reach = 32 + 9 / np.hypot(right, up)
                drawing.text(25 + reach * right, room + 25 - reach * up, name)
        else:
            drawing.axes(x, y, self._axes, grid=False)
        bar = svg.Scale(*limits, room + 10, 10.0)
        drawing.image(COLOUR_MAP[::-1, None], svg.Scale(0, 1, 605, 620), bar)
        for place, text in bar.ticks(34):
            drawing.line([620, 624], [place, place], stroke="#57606a")
            drawing.text(627, place, text, "start")
        drawing.text(708, 10 + room / 2, label, turn=-90)
        return str(drawing)

    def _printed(self, levels: Array, label: str) -> "matplotlib.figure.Figure":
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import ListedColormap, Normalize
        from matplotlib.figure import Figure

        raster, image, limits = self._image(levels)
        height = float(np.clip(5.4 * raster.height / raster.width + 0.7, 1.8, 5))
        figure = Figure(figsize=(WIDTH, height), layout="constrained")
        axes = figure.add_subplot(xlabel=self._axes[0], ylabel=self._axes[1])
        axes.imshow(image, extent=(raster.low[0], raster.high[0], raster.low[1], raster.high[1]))
        if self._solid:
            axes.set_axis_off()
        colours = ScalarMappable(Normalize(*limits), ListedColormap(COLOUR_MAP / 255))
        figure.colorbar(colours, ax=axes, shrink=0.8).set_label(label, parse_math=False)
        return figure


def _levels(values: Array) -> Array:
    columns = np.reshape(values, (len(values), -1))
    levels: Array = columns[:, 0] if columns.shape[1] == 1 else np.hypot.reduce(columns, axis=1)
    return levels
