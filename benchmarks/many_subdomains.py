"""Chains and grids of up to a thousand subdomains."""

from itertools import product

BLACK_BOX = "auto:tangents=false"


def lattice(counts, cells, physics="neo-hookean", **coupling):
    """Unit blocks on rollers, stretched by 1 along x, with the material of ``stretch-2d``."""
    axes = "xyz"[: len(counts)]
    names = {place: "B" + "_".join(map(str, place)) for place in product(*map(range, counts))}
    subdomains, interfaces = {}, []
    for place, name in names.items():
        boundary = {}
        for index, axis in enumerate(axes):
            if place[index]:
                before = names[(*place[:index], place[index] - 1, *place[index + 1 :])]
                interfaces.append({"sides": [f"{before}.{axis}max", f"{name}.{axis}min"]})
            else:
                boundary[f"{axis}min"] = {"displacement": {axis: 0.0}}
        if place[0] == counts[0] - 1:
            boundary["xmax"] = {"displacement": {"x": 1.0}}
        subdomains[name] = {
            "physics": physics,
            "material": {"young": 1440.0, "poisson": 0.25},
            "mesh": {"box": [list(place), [start + 1 for start in place]], "cells": list(cells)},
            "boundary": boundary,
        }
    return {"coupling": coupling, "subdomain": subdomains, "interface": interfaces}
