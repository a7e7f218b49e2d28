"""Run the shipped examples and draw the pictures of docs/examples.md."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

import seamline
from seamline.solvers.mesh.mesh import all_facets, label_node_sets

IMAGES = Path(__file__).resolve().parents[1] / "images"
# How to walk round a cell, and how to cut it into triangles between its nodes.
OUTLINES = {
    "triangle6": [0, 3, 1, 4, 2, 5],
    "quad9": [0, 4, 1, 5, 2, 6, 3, 7],
    "quad": [0, 1, 2, 3],
}
TRIANGLES = {
    "triangle6": [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    "quad9": [[8, a, b] for a, b in zip(OUTLINES["quad9"], [4, 1, 5, 2, 6, 3, 7, 0], strict=True)],
    "quad": [[0, 1, 2], [0, 2, 3]],
}


def fields_of(name, **overrides):
    result = seamline.run(name, overrides=overrides)
    if result.status != "converged":
        raise SystemExit(result.message)
    return result.fields


def paint(axes, field, values, colours, scale=1.0):
    ((cell_type, cells),) = field.cells.items()
    triangles = cells[:, TRIANGLES[cell_type]].reshape(-1, 3)
    style = {"shading": "gouraud", "norm": colours.norm, "cmap": colours.cmap}
    axes.tripcolor(*(scale * field.points.T), triangles, values, **style)
    axes.set_aspect("equal")
    axes.margins(0)


def save(figure, name):
    figure.savefig(IMAGES / f"{name}.png", dpi=110, bbox_inches="tight")


def plate_with_hole():
    fields = fields_of("plate-with-hole")
    peak = max(field.point_data["von_mises"].max() for field in fields.values())
    colours = ScalarMappable(Normalize(0, peak), "viridis")
    figure, axes = plt.subplots(figsize=(8, 4.6), layout="constrained")
    for field in fields.values():
        paint(axes, field, field.point_data["von_mises"], colours)
        ((cell_type, cells),) = field.cells.items()
        outlines = field.points[cells[:, OUTLINES[cell_type]]]
        axes.add_collection(PolyCollection(outlines, facecolors="none", edgecolors="w", lw=0.4))
    axes.set(xlabel="x (mm)", ylabel="y (mm)")
    figure.colorbar(colours, ax=axes, label="von Mises stress (MPa)")
    save(figure, "plate-with-hole")


def notched_bar():
    faces, stresses = [], []
    for field in fields_of("notched-bar").values():
        facets, _ = all_facets(field.cells)
        labels = label_node_sets(facets)
        outer = facets[np.bincount(labels)[labels] == 1]
        on_seam = np.isclose(field.points[:, 0], 10.0)
        outer = outer[~on_seam[outer].all(axis=1)]
        rim = on_seam & np.isclose(np.hypot(*field.points[:, 1:].T), 10.0)
        seam = (field.points + field.values)[rim][np.argsort(field.points[rim, 1])]
        faces.append((field.points + field.values)[outer])
        stresses.append(field.point_data["von_mises"][outer])
    faces, stresses = np.concatenate(faces), np.concatenate(stresses)
    elevation, azimuth = np.radians([30, 125])
    eye = [np.cos(azimuth), np.sin(azimuth), np.tan(elevation)]
    seen = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0]) @ eye > 0
    faces, stresses = faces[seen], stresses[seen]
    colours = ScalarMappable(Normalize(0, stresses.max()), "viridis")
    figure = plt.figure(figsize=(8.5, 4.4))
    axes = figure.add_axes((0.05, 0, 0.85, 1), projection="3d", computed_zorder=False)
    small = TRIANGLES["triangle6"]
    shades = colours.to_rgba(stresses[:, small].mean(axis=2).ravel())
    triangles = faces[:, small].reshape(-1, 3, 3)
    axes.add_collection3d(Poly3DCollection(triangles, facecolors=shades, edgecolors=shades, lw=0.3))
    outlines = faces[:, [*OUTLINES["triangle6"], 0]]
    axes.add_collection3d(Line3DCollection(outlines, colors="w", lw=0.3))
    axes.plot(*seam.T, color="tab:orange", lw=2, label="interface")
    figure.legend(loc="lower left", frameon=False)
    extent = faces.max(axis=(0, 1))
    axes.set(xlim=(0, extent[0]), ylim=(0, extent[1]), zlim=(0, extent[2]))
    axes.set_box_aspect(extent, zoom=1.2)
    axes.set_proj_type("ortho")
    axes.view_init(*np.degrees([elevation, azimuth]))
    axes.set_axis_off()
    for collection in axes.collections:
        collection.set_clip_on(False)
    figure.colorbar(
        colours, figure.add_axes((0.88, 0.1, 0.025, 0.8)), label="von Mises stress (MPa)"
    )
    save(figure, "notched-bar")


def transient_heat():
    times = (4, 12, 20)
    runs = [fields_of("transient-heat", **{"steps.end": t, "steps.count": 2 * t}) for t in times]
    peak = max(field.values.max() for fields in runs for field in fields.values())
    colours = ScalarMappable(Normalize(20, peak), "inferno")
    figure, rows = plt.subplots(3, figsize=(8, 5), sharex=True, layout="constrained")
    for axes, time, fields in zip(rows, times, runs, strict=True):
        for name, field in fields.items():
            paint(axes, field, field.values[:, 0], colours, scale=1000)
            axes.text(1000 * field.points[:, 0].min() + 1.5, 1.5, name, color="w")
        axes.axvline(60, color="w", lw=0.8, ls="--")
        axes.text(98.5, 16, f"t = {time} s", color="w", ha="right")
        axes.set_ylabel("y (mm)")
    rows[-1].set_xlabel("x (mm)")
    figure.colorbar(colours, ax=rows, label="temperature (\N{DEGREE SIGN}C)")
    save(figure, "transient-heat")


if __name__ == "__main__":
    plate_with_hole()
    notched_bar()
    transient_heat()
