"""Water in laminar flow between two plates. It carries heat along, and conducts it across."""

import numpy as np
import skfem
from skfem.helpers import dot, grad

import seamline

CONDUCTIVITY, CAPACITY = 0.6, 4.18e6


@skfem.BilinearForm
def storage(u, v, w):
    return CAPACITY * u * v


def water(length, gap, mean_speed, inlet):
    @skfem.BilinearForm
    def transport(u, v, w):
        speed = 6 * mean_speed * w.x[1] / gap * (1 - w.x[1] / gap)
        return CAPACITY * speed * grad(u)[0] * v + CONDUCTIVITY * dot(grad(u), grad(v))

    mesh = skfem.MeshQuad.init_tensor(np.linspace(0, length, 61), np.linspace(0, gap, 7))
    basis = skfem.Basis(mesh, skfem.ElementQuad2())
    return seamline.ScikitFemModel(
        basis,
        transport,
        capacity=storage,
        supports={"xmin": inlet},
        initial=inlet,
        name="temperature",
    )
