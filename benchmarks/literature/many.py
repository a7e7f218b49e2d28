"""Cases of many subdomains, whose built-in solvers serve as black boxes."""

from functools import partial
from itertools import product


def _heat(box, cells, conductivity):
    return {
        "physics": "diffusion",
        "material": {"conductivity": conductivity},
        "mesh": {"box": box, "cells": cells},
        "source": "1 + x * y",
        "boundary": {},
    }


def layered_wall(count=12):
    """Layers whose conductivities jump by up to 30 (Toselli and Widlund, chapter 1)."""
    layers = {
        f"L{i}": _heat([[i / 4, 0], [(i + 1) / 4, 1]], [3, 10], (1.0, 30.0, 5.0)[i % 3])
        for i in range(count)
    }
    for layer in layers.values():
        layer["boundary"]["ymin"] = {"temperature": 0.0}
    joints = [{"sides": [f"L{i}.xmax", f"L{i + 1}.xmin"]} for i in range(count - 1)]
    return {"subdomain": layers, "interface": joints}


def chequerboard(count=3):
    """Squares with cross points and a contrast of 10 (Dryja, Sarkis and Widlund, 1996)."""
    squares, joints = {}, []
    for i, j in product(range(count), repeat=2):
        square = squares[f"S{i}{j}"] = _heat(
            [[i, j], [i + 1, j + 1]], [5, 5], 10.0 ** ((i + j) % 2)
        )
        outer = {"xmin": i == 0, "xmax": i == count - 1, "ymin": j == 0, "ymax": j == count - 1}
        square["boundary"] = {side: {"temperature": 0.0} for side in outer if outer[side]}
        if i:
            joints.append({"sides": [f"S{i - 1}{j}.xmax", f"S{i}{j}.xmin"]})
        if j:
            joints.append({"sides": [f"S{i}{j - 1}.ymax", f"S{i}{j}.ymin"]})
    return {"subdomain": squares, "interface": joints}


def cantilever(count, **coupling):
    """A beam of floating pieces (Farhat and Roux, 1991)."""
    beam = {
        "physics": "linear-elastic",
        "material": {"young": 1000.0, "poisson": 0.3},
        "mesh": {"box": [[0, 0], [count, 1]], "cells": [4 * count, 4]},
        "boundary": {"xmin": {"displacement": 0}, "xmax": {"traction": {"y": -0.01}}},
        "split": count,
    }
    return {"subdomain": {"Beam": beam}, "coupling": coupling}


MANY = {
    "layered wall in 12": layered_wall,
    "chequerboard of 9": chequerboard,
    "cantilever in 8": partial(cantilever, 8),
    "cantilever in 6, Robin": partial(cantilever, 6, transmission="robin-robin"),
}
