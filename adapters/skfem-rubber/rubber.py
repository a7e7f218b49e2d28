"""The paper's participant: a Neo-Hookean block in plane strain, written with scikit-fem."""

import numpy as np
import skfem
from skfem.helpers import ddot, det, grad, identity, inv, transpose

import seamline

SHEAR = LAME = 576.0  # of Young's modulus 1440 and Poisson's ratio 0.25


def first_piola(w):
    deformation = identity(grad(w.u)) + grad(w.u)
    pressure = LAME * np.log(det(deformation)) - SHEAR
    return SHEAR * deformation + pressure * transpose(inv(deformation))


@skfem.LinearForm
def force(v, w):
    return ddot(first_piola(w), grad(v))


def block(start, cells, supports):
    ticks = np.linspace(0, 1, cells + 1)
    mesh = skfem.MeshTri.init_tensor(start + ticks, ticks)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP1()), intorder=1)
    return seamline.ScikitFemModel(basis, force, supports=supports, output={"P": first_piola})
