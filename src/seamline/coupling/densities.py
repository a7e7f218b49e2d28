"""Between loads per area, such as tractions and heat fluxes, and the contract's nodal loads."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from seamline.arrays import Array, Indices, Mask, Sparse
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.transfer import nodal_weights
from seamline.coupling.transfer.geometry.search import nearest_points
from seamline.coupling.transfer.geometry.sides import read_side


def mass_matrix(mesh: InterfaceMesh) -> Sparse:
    """The matrix from densities to nodal loads. Without cells, areas follow from the spacing."""
    surface = read_side(mesh, "side").surface
    if surface is None:
        return sparse.diags_array(nodal_weights(mesh)).tocsr()
    return assembled(surface.masses, surface.cells, surface.cells, (len(mesh.points),) * 2)


def assembled(blocks: Array, rows: Indices, columns: Indices, shape: tuple[int, ...]) -> Sparse:
    """Sum a block for each cell into a matrix."""
    at = np.broadcast_arrays(rows[:, :, None], columns[:, None])
    return sparse.csr_array((blocks.ravel(), (at[0].ravel(), at[1].ravel())), shape=shape)


class Densities:
    """Finds the densities whose integrals are given nodal loads.

    A nodal load says nothing where a support takes it. There the density is extrapolated from
    the points nearby, so that a linear density is still recovered exactly.
    """

    def __init__(self, mass: Sparse, points: Array, unknown: Mask) -> None:
        """``unknown`` has a row per point and a column per component."""
        self._components = []
        for is_unknown in unknown.T:
            known = np.flatnonzero(~is_unknown)
            extension = _extension(mass, points, is_unknown)
            factors = splu((mass[known] @ extension).tocsc()) if len(known) else None
            self._components.append((known, extension, factors))

    def of(self, loads: Array) -> Array:
        """Both arrays are (points, components)."""
        densities = np.zeros(loads.shape)
        for number, (known, extension, factors) in enumerate(self._components):
            if factors is not None:
                densities[:, number] = extension @ factors.solve(loads[known, number])
        return densities


def _extension(mass: Sparse, points: Array, is_unknown: Mask) -> Sparse:
    """(points, known points): keeps the known values, and fits a plane to them elsewhere."""
    known = np.flatnonzero(~is_unknown)
    extension = sparse.eye_array(len(points), format="csc")[:, known].tolil()
    if not len(known):
        return extension.tocsr()
    touching = (mass != 0).astype(float)
    unknown = np.flatnonzero(is_unknown)
    nearby = (touching[unknown] @ touching)[:, known].tolil().rows
    for point, around in zip(unknown, nearby, strict=True):
        around = around or nearest_points(points[known], points[[point]], 1)[1].ravel().tolist()
        centre = points[known[around]].mean(axis=0)
        # A curved side is almost flat, and has no slope across itself.
        slopes = np.linalg.pinv(points[known[around]] - centre, rcond=0.1)
        extension[point, around] = 1 / len(around) + (points[point] - centre) @ slopes
    return extension.tocsr()
