"""The areas of the points of a side that has densities but no cells.

Its points alone do not tell whether they are nodes or face centres. The other side does.
"""

import numpy as np

from seamline.arrays import Array
from seamline.coupling.messaging.engine import Engine
from seamline.coupling.messaging.server import Request
from seamline.coupling.topology.interface import mesh_of
from seamline.coupling.topology.layout import Layout
from seamline.coupling.transfer.geometry.sides import read_sides
from seamline.coupling.transfer.guessing import guess_cells


def send_areas(layout: Layout, engine: Engine) -> None:
    areas: dict[str, dict[str, Array]] = {}
    for interface in layout.interfaces:
        meshes = [mesh_of(side, layout.descriptions) for side in interface.sides]
        wanted = [mesh.densities and mesh.cells is None for mesh in meshes]
        if not any(wanted) or not (fit := guess_cells(*read_sides(*meshes), interface.max_gap)):
            continue
        for (name, side), guess, is_wanted in zip(interface.sides, fit[:2], wanted, strict=True):
            if is_wanted and guess.side.surface:
                own = layout.patches[name][side].side if name in layout.patches else side
                shares = guess.spread.T @ guess.side.surface.moments()[0]
                areas.setdefault(name, {})[own] = np.asarray(shares)
    if areas:
        engine.ask({name: Request("use_areas", argument=own) for name, own in areas.items()})
