"""Mortar projection with dual multipliers, which keeps the matrix sparse.

Testing with the dual basis is the same as fitting the Neumann trace in each Dirichlet cell and
averaging the fits at each point, weighted by the integrals of the point's shape function.
"""

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Sparse
from seamline.coupling.transfer.geometry.overlap import cellwise_projection, evaluation, from_blocks
from seamline.coupling.transfer.geometry.shapes import LINEAR_BY_CORNERS
from seamline.coupling.transfer.geometry.surface import Surface
from seamline.coupling.transfer.weights import cell_shares


def mortar_matrix(own: Surface, other: Surface, partial: bool = False) -> tuple[Sparse, Surface]:
    """Map values at the other side's points to the own side's, and return the side that is loaded.

    In partial contact that is the covered part alone; otherwise a rim that hangs over is faceting.
    """
    fits, covered = cellwise_projection(own, other)
    own = covered if partial else own
    shares = cell_shares(own)
    totals = own.assemble(shares)
    parts = shares / np.where(totals > 0, totals, np.inf)[own.cells]
    matrix = own.gather.T @ sparse.diags_array(parts.ravel()) @ fits
    if own.shape.edge_share or (partial and own.shape.order > 1):
        matrix = matrix + _restore_moments(own, fits - own.gather @ matrix)
    loose = np.flatnonzero(totals == 0)
    if len(loose):  # points that belong to no cell
        rows = sparse.eye_array(len(totals), format="csc")[:, loose]
        matrix = matrix + rows @ evaluation(other, own.points[loose])
    return sparse.csr_array(matrix), own


def _restore_moments(own: Surface, lost: Sparse) -> Sparse:
    """Give back what averaging lost of the trace's mean and first moments.

    The corner functions of triangle6 and quad8 have no positive integral, hence no dual basis.
    Nor has any second-order cell that is covered in part.
    The loss is weighed with the linear hat of each corner and returned on a transformed corner
    function whose centroid is that corner. The multipliers then hold all linear tractions, as the
    optimal rate of second-order cells requires.
    """
    count, corners = len(own.points), own.cells[:, : own.shape.corner_count]
    local = np.arange(own.cells.size).reshape(own.cells.shape)
    weigh = from_blocks(_hats(own).T @ own.masses, corners, local, (count, own.cells.size))
    integrals = own.moments()[0]
    at_nodes = np.isclose(_hats(own), 1) + own.shape.edge_share * np.isclose(_hats(own), 0.5)
    transformed, hats = _corner_functions(own, at_nodes), _corner_functions(own, _hats(own))
    distorted = integrals @ transformed < 0.02 * (integrals @ hats)
    transformed = transformed + (hats - transformed) @ sparse.diags_array(distorted.astype(float))
    sizes = integrals @ transformed
    return transformed @ sparse.diags_array(1 / np.where(sizes > 0, sizes, np.inf)) @ (weigh @ lost)


def _hats(own: Surface) -> Array:
    """The linear function of each corner at each node, (nodes, corners)."""
    return LINEAR_BY_CORNERS[own.shape.corner_count].values(own.shape.nodes)


def _corner_functions(own: Surface, block: Array) -> Sparse:
    """A column of nodal values for each corner, from those in one cell, (nodes, corners)."""
    repeats = own.assemble(np.ones(own.cells.shape))[own.cells]
    shape = (len(own.points), len(own.points))
    return from_blocks(block / repeats[..., None], own.cells, own.cells[:, : len(block.T)], shape)
