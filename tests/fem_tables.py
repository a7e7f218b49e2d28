"""Short ways to write the tables of built-in subdomains."""

from pathlib import Path

import meshio
import numpy as np

from seamline.coupling.subdomain import Step
from seamline.schema import Placement
from seamline.solvers.elements import element
from seamline.solvers.mesh.boxes import box_mesh
from seamline.solvers.mesh.mesh import volumes
from seamline.solvers.table import FiniteElementTable

CLAMPED = {"displacement": 0.0}
ROLLERS = {"xmin": {"displacement": {"x": 0.0}}, "ymin": {"displacement": {"y": 0.0}}}


def box(low, high, cells, **options):
    return {"box": [list(low), list(high)], "cells": list(cells), **options}


def unit_box(*cells, **options):
    return box([0.0] * len(cells), [1.0] * len(cells), cells, **options)


def solid(mesh, physics="neo-hookean", material=(), **keys):
    constants = {"young": 1440.0, "poisson": 0.25, **dict(material)}
    return {"physics": physics, "material": constants, "mesh": mesh, **keys}


def conductor(mesh, material=(), **keys):
    constants = {"conductivity": 1.0, **dict(material)}
    return {"physics": "diffusion", "material": constants, "mesh": mesh, **keys}


def placed(table, stepping="steady", folder=Path(), sides=(), name="A"):
    placement = Placement(name, tuple(sides), Path(folder), Path(folder) / "work", stepping)
    return FiniteElementTable.model_validate(table), placement


def build(table, **options):
    settings, placement = placed(table, **options)
    return settings.build(placement)


def solved(table, **options):
    subdomain = build(table, **options)
    subdomain.solve({}, {})
    return subdomain.field()


def equal_steps(count, end=1.0):
    return [Step(end * (number + 1) / count, end / count) for number in range(count)]


def march(subdomain, steps):
    for step in steps:
        subdomain.begin_step(step)
        subdomain.solve({}, {})
        subdomain.commit()
    return subdomain.field()


def l2_error(field, exact):
    (cell_type,) = field.cells
    rule, cells = element(cell_type).mass_rule, field.cells[cell_type]
    positions = np.einsum("aq,ead->dqe", rule.values, field.points[cells])
    values = np.einsum("aq,ea->qe", rule.values, field.values[cells, 0])
    return np.sqrt((volumes(field.points, cells, rule) * (values - exact(positions)) ** 2).sum())


def write_gmsh(path, cell_type, counts, warp=lambda points: points, binary=True):
    """Write a warped unit box, of any type of cell, with the groups left and skin."""
    full_type = {"quad8": "quad9", "hexahedron20": "hexahedron27"}.get(cell_type, cell_type)
    mesh = box_mesh((0.0,) * len(counts), (1.0,) * len(counts), tuple(counts), full_type)
    reference = element(cell_type)
    skin = np.concatenate([side.facets for side in mesh.boundaries.values()])
    facets = [
        rows[:, : reference.facets.shape[1]] for rows in (mesh.boundaries["xmin"].facets, skin)
    ]
    blocks = [(reference.facet_type, rows) for rows in facets]
    blocks.append((cell_type, mesh.cells[full_type][:, : len(reference.nodes)]))
    tags = [np.full(len(rows), tag) for tag, (_, rows) in enumerate(blocks, start=1)]
    content = meshio.Mesh(
        np.pad(warp(mesh.points), [(0, 0), (0, 3 - len(counts))]),
        blocks,
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={"left": [1, len(counts) - 1], "skin": [2, len(counts) - 1]},
    )
    meshio.write(path, content, "gmsh22", binary=binary)
    return {"file": str(path)}


def felupe_clamped_block(points, triangles):
    """Return FElupe's displacement of [0, 2] x [0, 1], with clamped ends pulled apart by 1."""
    import felupe

    region = felupe.RegionTriangle(felupe.Mesh(points, triangles, "triangle"))
    field = felupe.FieldContainer([felupe.FieldPlaneStrain(region, dim=2)])
    supports = {
        "left": felupe.Boundary(field[0], fx=0.0),
        "pull": felupe.Boundary(field[0], fx=2.0, skip=(False, True), value=1.0),
        "grip": felupe.Boundary(field[0], fx=2.0, skip=(True, False)),
    }
    body = felupe.SolidBody(felupe.NeoHookeCompressible(mu=576.0, lmbda=576.0), field)
    felupe.Job([felupe.Step([body], boundaries=supports)]).evaluate(tol=1e-12, verbose=0)
    return field[0].values
