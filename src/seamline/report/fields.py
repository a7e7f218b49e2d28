"""A solution on its deformed mesh, in one, two or three dimensions."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from seamline.arrays import Array, Indices
from seamline.coupling.subdomain import Field
from seamline.report.charts import WIDTH
from seamline.report.content import Figure

if TYPE_CHECKING:
    import matplotlib.figure

MAX_DRAWN = 200_000
"""Of the points of one subdomain. A larger mesh is shown by a sample of them."""
_FINE = 3000  # above so many faces, edges would hide the field
_FACES: Mapping[str, Sequence[tuple[int, ...]]] = {
    "triangle": [(0, 1, 2)],
    "quad": [(0, 1, 2, 3)],
    "tetra": [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)],
    "wedge": [(0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    "hexahedron": [
        *((0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4)),
        *((1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
    ],
}


def field_figure(name: str, subject: str, fields: Mapping[str, Field]) -> Figure:
    parts = list(fields.values())
    extent = np.ptp(np.vstack([_in_space(part.points) for part in parts]), axis=0)
    directions = [int(axis) for axis in np.flatnonzero(extent > 1e-9 * extent.max())] or [0]
    if len(directions) == 1:
        return Figure(name, f"{subject}.", lambda: _profile(fields, directions[0]))
    largest = max(_levels(part).max() for part in parts) if _moves(parts) else 0.0
    # A displacement too small to see is magnified, by a power of ten.
    scale = 10.0 ** max(0, np.floor(np.log10(0.2 * extent.max() / largest))) if largest else 0.0
    where = " on the deformed mesh" if scale else ""
    magnified = f", with displacements {scale:g} times their size" if scale > 1 else ""
    return Figure(name, f"{subject}{where}{magnified}.", lambda: _surface(parts, directions, scale))


def _moves(parts: Sequence[Field]) -> bool:
    return all(part.name == "displacement" for part in parts)


def _in_space(vectors: Array) -> Array:
    columns = np.reshape(vectors, (len(vectors), -1))[:, :3]
    return np.pad(columns, ((0, 0), (0, 3 - columns.shape[1])))


def _levels(part: Field) -> Array:
    values = np.reshape(part.values, (len(part.values), -1))
    levels: Array = values[:, 0] if values.shape[1] == 1 else np.linalg.norm(values, axis=1)
    return levels


def _label(part: Field) -> str:
    return f"{part.name} magnitude" if np.size(part.values) > len(part.values) else part.name


def _outer_faces(part: Field) -> Iterator[Indices]:
    """Triangles, then quadrilaterals: all of a flat mesh, and the skin of a solid one."""
    for corners in (3, 4):
        found = [
            np.asarray(cells)[:, face]
            for kind, cells in part.cells.items()
            for face in _FACES.get(kind.rstrip("0123456789"), [])
            if len(face) == corners
        ]
        if found:
            faces = np.vstack(found)
            _, first, uses = np.unique(
                np.sort(faces), axis=0, return_index=True, return_counts=True
            )
            yield faces[first[uses == 1]]


def _profile(fields: Mapping[str, Field], direction: int) -> "matplotlib.figure.Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(WIDTH, 3), layout="constrained")
    axes = figure.add_subplot()
    for name, part in fields.items():
        along = _in_space(part.points)[:, direction]
        order = np.argsort(along)
        axes.plot(along[order], _levels(part)[order], label=name)
        axes.set_ylabel(_label(part), parse_math=False)
    axes.set_xlabel("xyz"[direction])
    axes.grid(alpha=0.25)
    if len(fields) <= 10:
        for text in axes.legend(axes.get_lines(), list(fields), frameon=False).get_texts():
            text.set_parse_math(False)
    return figure


def _surface(
    parts: Sequence[Field], directions: Sequence[int], scale: float
) -> "matplotlib.figure.Figure":
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection  # type: ignore[import-untyped]

    solid = len(directions) == 3
    places = [(_in_space(p.points) + scale * _in_space(p.values))[:, directions] for p in parts]
    every_level = np.concatenate([_levels(part) for part in parts])
    colours = ScalarMappable(Normalize(every_level.min(), every_level.max()), "viridis")
    extent = np.ptp(np.vstack(places), axis=0)
    height = 4.2 if solid else float(np.clip(5.4 * extent[1] / extent[0] + 0.7, 1.8, 5))
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    axes: Any = figure.add_subplot(projection="3d" if solid else None)
    polygons: list[Array] = []
    shades: list[Array] = []
    for part, points in zip(parts, places, strict=True):
        groups = list(_outer_faces(part)) if len(points) <= MAX_DRAWN else []
        for faces in groups:
            polygons.extend(points[faces])
            shades.append(_levels(part)[faces].mean(axis=1))
            if not solid:
                axes.add_collection(LineCollection(list(points[_rim(faces)]), color="k", lw=0.8))
        if not groups:
            sample = slice(None, None, 1 + 10 * len(points) // MAX_DRAWN)
            shade = colours.to_rgba(_levels(part)[sample])
            axes.scatter(*points[sample].T, c=shade, s=6, rasterized=True)
    if polygons:
        fine = len(polygons) > _FINE
        fill = colours.to_rgba(np.concatenate(shades))
        edges = "none" if fine else (0, 0, 0, 0.3)
        look: dict[str, Any] = {"facecolors": fill, "edgecolors": edges, "lw": 0.25}
        mesh = (Poly3DCollection if solid else PolyCollection)(polygons, zorder=1, **look)
        mesh.set(rasterized=fine, antialiased=not fine)
        axes.add_collection(mesh, autolim=False)
    for direction, along in zip(directions, "xyz", strict=False):
        ends = np.vstack(places)[:, directions.index(direction)]
        margin = 0.02 * extent.max()
        limits = (ends.min() - margin, ends.max() + margin)
        axes.set(**{f"{along}lim": limits, f"{along}label": "xyz"[direction]})
    axes.set_aspect("equal")
    if solid:
        axes.locator_params(nbins=2)
    bar = figure.colorbar(colours, ax=axes, shrink=0.8, pad=0.12 if solid else 0.03)
    bar.set_label(_label(parts[0]), parse_math=False)
    return figure


def _rim(faces: Indices) -> Indices:
    edges = np.sort(np.stack([faces, np.roll(faces, 1, axis=1)], axis=2).reshape(-1, 2))
    distinct, uses = np.unique(edges, axis=0, return_counts=True)
    rim: Indices = distinct[uses == 1]
    return rim
