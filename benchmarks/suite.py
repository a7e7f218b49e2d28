"""The fixed suite of coupled problems. Each entry makes a fresh case."""

from functools import partial

from outside_solvers import Channel, SevenDigits, Wall

import seamline
from seamline.studies.paper.block import stretched_block

STOPPING = {"criterion": "residual", "rel_tol": 1e-8, "abs_tol": 0.0, "max_iterations": 200}


def stretched(count, width=1.0, cells=(6, 12), moduli=None, motion=None):
    """Blocks of height 1 in a row; each is the Dirichlet side of its right-hand interface."""
    names = [f"Block{index + 1}" for index in range(count)]
    return stretched_block(names, count * width, cells, motion, moduli, **STOPPING)


def clamped(count, width, cells, motion):
    return stretched(count, width, cells, motion=dict(zip("xy", motion, strict=True)))


def shipped(name):
    return seamline.load_case(name, {f"coupling.{key}": value for key, value in STOPPING.items()})


def diffusion():
    heat = {"physics": "diffusion", "material": {"conductivity": 1.0}, "source": "sin(x) * y"}
    case = stretched(8, 0.5, [8, 16])
    for table in case["subdomain"].values():
        table.update(heat, boundary={})
    case["subdomain"]["Block1"]["boundary"]["xmin"] = {"temperature": 0.0}
    case["subdomain"]["Block8"]["boundary"]["xmax"] = {"temperature": "1 + y * y"}
    return case


def seven_digits():
    case = clamped(3, 1.0, [16, 16], (0.6, 0.3))
    case["coupling"]["rel_tol"] = 1e-5
    case["subdomain"] = {name: SevenDigits(table) for name, table in case["subdomain"].items()}
    return case


def added_mass():
    return {
        "coupling": dict(STOPPING),
        "steps": {"kind": "time", "count": 40, "end": 0.02},
        "subdomain": {"Fluid": Channel(), "Wall": Wall()},
        "interface": [{"dirichlet": "Fluid.wall", "neumann": "Wall.wet"}],
    }


SUITE = {
    "stretch-2d": partial(shipped, "stretch-2d"),
    "multi-domain": partial(shipped, "multi-domain"),
    **{f"chain of {count}": partial(stretched, count) for count in (4, 16, 32, 64)},
    "16 thin strips": partial(stretched, 16, 1 / 8, (3, 24)),
    "clamped beam": partial(clamped, 4, 2.0, [24, 12], (0.0, 1.0)),
    **{
        f"{side} side x {contrast}": partial(stretched, 2, cells=(24, 24), moduli=moduli)
        for contrast in (10, 100)
        for side, moduli in (("Dirichlet", (contrast, 1)), ("Neumann", (1, contrast)))
    },
    "diffusion in 8": diffusion,
    "7 digits": seven_digits,
    "added mass": added_mass,
}
