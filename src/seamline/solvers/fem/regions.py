"""Which material each cell has."""

from dataclasses import dataclass

import numpy as np

from seamline.arrays import Mask
from seamline.errors import InputError, suggest
from seamline.schema import Placement
from seamline.solvers.fem.materials import SOLIDS, Conductor, Material
from seamline.solvers.fem.supports import Prescribed
from seamline.solvers.mesh.mesh import Mesh, spelt_as
from seamline.solvers.settings import Constants, FiniteElementSettings, RegionSettings


@dataclass(frozen=True)
class Region:
    """Cells of one material."""

    cells: Mask
    material: Material
    density: float
    """Mass or capacity per volume; zero outside time steps."""


def regions_of(settings: FiniteElementSettings, mesh: Mesh, placement: Placement) -> list[Region]:
    """Give each cell the last material that claims it, or else the one without a region."""
    key = f"subdomain.{placement.name}"
    if settings.plane and mesh.dimension == 3:
        raise InputError(f"{key}.plane: it does not apply to a 3D mesh; remove it.")
    tables: dict[str, Constants] = {"material": settings.material}
    owners = np.zeros(mesh.cell_count, dtype=np.intp)
    for name, table in settings.material.regions.items():
        cells = _claimed(name, table, mesh, f"{key}.material.{name}")
        if not cells.any() and not settings.piece:
            raise InputError(f"{key}.material.{name}: it holds for no cell. Correct or remove it.")
        owners[cells] = len(tables)
        tables[f"material.{name}"] = table.with_defaults(settings.material)
    if not owners.all() and (missing := settings.missing_constant(settings.material)):
        place = ", ".join(f"{x:g}" for x in mesh.centres()[owners.argmin()])
        raise InputError(
            f"{key}.material: {np.count_nonzero(owners == 0)} cell(s) have no material, the first "
            f"near ({place}). Add their region, or give material.{missing} for all other cells."
        )
    regions = [
        Region(
            owners == number,
            _material(settings, table, mesh.dimension),
            _density(settings, table, f"{key}.{name}") if placement.stepping == "time" else 0.0,
        )
        for number, (name, table) in enumerate(tables.items())
        if (owners == number).any()
    ]
    if len({bool(region.density) for region in regions}) > 1:
        raise InputError(
            f"{key}.material: the density or capacity is zero in some regions only. Give them "
            "a value above zero, or make them a subdomain of their own."
        )
    return regions


def _claimed(name: str, table: RegionSettings, mesh: Mesh, key: str) -> Mask:
    if table.where is not None:
        return np.asarray(
            Prescribed(table.where, 1, f"{key}.where").at(mesh.centres(), 0.0)[:, 0] != 0
        )
    if (known := spelt_as(name, mesh.regions)) is None:
        hint = suggest(name, mesh.regions) if mesh.regions else 'Say where it is: where = "x < 1".'
        raise InputError(f"{key}: the mesh has no region '{name}'. {hint}")
    cells = np.zeros(mesh.cell_count, dtype=bool)
    cells[mesh.regions[known]] = True
    return cells


def _material(settings: FiniteElementSettings, table: Constants, dimension: int) -> Material:
    if table.conductivity is not None:
        return Conductor(table.conductivity)
    assert table.young is not None and table.poisson is not None
    free_axes = 3 - dimension if settings.plane == "stress" else 0
    return SOLIDS[settings.physics](table.young, table.poisson, free_axes)


def _density(settings: FiniteElementSettings, table: Constants, key: str) -> float:
    name = "density" if settings.is_solid else "capacity"
    density: float | None = getattr(table, name)
    if density is None:
        raise InputError(
            f"{key}: time steps need {name}. Give its value, "
            f"or {name} = 0 for a part that is in equilibrium at every moment."
        )
    return density
