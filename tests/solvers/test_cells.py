import numpy as np
import pytest
import skfem

from seamline.cells import CELL_NAMES, reference_cell

SCIKIT_FEM = {
    "line": skfem.ElementLineP1,
    "line3": skfem.ElementLineP2,
    "triangle": skfem.ElementTriP1,
    "triangle6": skfem.ElementTriP2,
    "quad": skfem.ElementQuad1,
    "quad8": skfem.ElementQuadS2,
    "quad9": skfem.ElementQuad2,
    "tetra": skfem.ElementTetP1,
    "tetra10": skfem.ElementTetP2,
    "wedge": skfem.ElementWedge1,
    "hexahedron": skfem.ElementHex1,
    "hexahedron20": skfem.ElementHexS2,
    "hexahedron27": skfem.ElementHex2,
}


@pytest.mark.parametrize("cell_type", SCIKIT_FEM)
def test_shape_functions_are_those_of_scikit_fem(cell_type):
    cell, theirs = reference_cell(cell_type), SCIKIT_FEM[cell_type]()
    at = np.random.default_rng(0).random((20, cell.dimension))
    slopes = np.array([cell.slopes(at, axis) for axis in range(cell.dimension)])
    assert len(cell.nodes) == len(theirs.doflocs)
    for number in range(len(cell.nodes)):
        (node,) = np.flatnonzero(np.isclose(theirs.lbasis(cell.nodes.T, number)[0], 1))
        values, derivatives = theirs.lbasis(at.T, number)
        np.testing.assert_allclose(cell.values(at)[:, node], values, atol=1e-13)
        np.testing.assert_allclose(slopes[..., node], derivatives, atol=1e-12)


@pytest.mark.parametrize("cell_type", CELL_NAMES[3].values())
def test_faces_point_outward_and_carry_the_functions_of_their_own_type(cell_type):
    cell = reference_cell(cell_type)
    for face in cell.faces:
        own, nodes = reference_cell(CELL_NAMES[2][len(face)]), cell.nodes[face]
        normal = np.cross(nodes[1] - nodes[0], nodes[2] - nodes[0])
        assert normal @ (nodes[0] - cell.centre) > 0
        values = own.values(np.array([0.2, 0.3]))
        np.testing.assert_allclose(cell.values(values @ nodes)[face], values, atol=1e-13)
