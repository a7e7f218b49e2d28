"""Material laws, as functions of the field's gradient H[i, j, ...] = d(u_i)/d(X_j).

All have a tangent of one form. With n_a the gradient of shape function a, and g_a = A n_a, the
block that links nodes a and b is the integral of

    K[i, k] = shear (n_a . n_b) delta_ik + dilation g_a[i] g_b[k] + twist g_a[k] g_b[i]
              + (n_a . S n_b) delta_ik + (n_a . n_b) B[i, k].
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from seamline.arrays import Array
from seamline.errors import SolverError
from seamline.solvers.tensors import cofactor, determinant, plus_diagonal, product, trace

_THINNING_ITERATIONS = 60
_VOIGT = ((0, 1, 2, 0, 1, 0), (0, 1, 2, 1, 2, 2))


class InvertedError(SolverError):
    """A deformation turns an element inside out."""


@dataclass(frozen=True)
class Moduli:
    """The part of a tangent that couples components."""

    dilation: Array | float
    twist: Array | float
    transform: Array | None = None
    """A, or None for the identity."""
    geometric: tuple[Array, Array] | None = None
    """S and B, or None for zeros."""


class Material(Protocol):
    """A law that gives a flux or a stress for a gradient."""

    is_linear: bool
    shear: float
    modulus: float
    """A typical stiffness."""

    def stress(self, gradient: Array) -> Array:
        """Return the quantity that is work-conjugate to the gradient."""

    def moduli(self, gradient: Array) -> Moduli | None:
        """Return the derivative of ``stress``, less the part that ``shear`` gives."""

    def output(self, gradient: Array) -> Array:
        """Return the heat flux, or Cauchy's stress as xx, yy, zz, xy, yz, xz."""


class Conductor:
    """Fourier's law, q = -k grad T."""

    is_linear = True

    def __init__(self, conductivity: float) -> None:
        self.shear = self.modulus = conductivity

    def stress(self, gradient: Array) -> Array:
        return self.shear * gradient

    def moduli(self, gradient: Array) -> None:
        return None

    def output(self, gradient: Array) -> Array:
        return np.asarray(-self.shear * gradient[0])


class LinearElastic:
    """Hooke's law, sigma = mu (H + H^T) + lambda tr(H) I.

    ``free_axes`` counts the directions outside the mesh that are free of stress: 1 in plane
    stress, 2 in a bar, 0 where they are held.
    """

    is_linear = True

    def __init__(self, young: float, poisson: float, free_axes: int = 0) -> None:
        self.modulus = young
        self.shear = young / (2 * (1 + poisson))
        self._lame = young * poisson / ((1 + poisson) * (1 - 2 * poisson))
        self._free_axes = free_axes

    def stress(self, gradient: Array) -> Array:
        symmetric = self.shear * (gradient + gradient.swapaxes(0, 1))
        return plus_diagonal(symmetric, self._dilation(1.0) * trace(gradient))

    def moduli(self, gradient: Array) -> Moduli:
        return Moduli(self._dilation(1.0), self.shear)

    def output(self, gradient: Array) -> Array:
        return self._six_components(self.stress(gradient), self._lame * trace(gradient))

    def _dilation(self, squared_stretch: Array | float) -> Array | float:
        """Lambda, lessened by the free axes, which have this stretch."""
        lateral = 2 * self.shear * squared_stretch
        return self._lame * lateral / (lateral + self._free_axes * self._lame)

    def _six_components(self, stress: Array, held_axes_stress: Array) -> Array:
        full: Array = np.zeros((3, 3, *stress.shape[2:]))
        if not self._free_axes:
            full = plus_diagonal(full, held_axes_stress)
        full[: len(stress), : len(stress)] = stress
        return full[_VOIGT]


class NeoHookean(LinearElastic):
    """P = mu (F - F^-T) + lambda ln(J) F^-T, with F = I + H and J = det F.

    It is evaluated as mu H + F^-T (mu H^T + lambda ln(J) I), with J - 1 from the invariants of H,
    so that tiny strains keep all their digits.
    """

    is_linear = False

    def stress(self, gradient: Array) -> Array:
        inverse_transpose, log_volume, _ = self._kinematics(gradient)
        inner = plus_diagonal(self.shear * gradient.swapaxes(0, 1), self._lame * log_volume)
        return self.shear * gradient + product(inverse_transpose, inner)

    def moduli(self, gradient: Array) -> Moduli:
        inverse_transpose, log_volume, log_stretch = self._kinematics(gradient)
        twist = self.shear - self._lame * log_volume
        return Moduli(self._dilation(np.exp(2 * log_stretch)), twist, inverse_transpose)

    def output(self, gradient: Array) -> Array:
        _, log_volume, _ = self._kinematics(gradient)
        transposed = gradient.swapaxes(0, 1)
        kirchhoff = self.shear * (gradient + transposed + product(gradient, transposed))
        pressure = self._lame * log_volume
        six = self._six_components(plus_diagonal(kirchhoff, pressure), pressure)
        return np.asarray(six / np.exp(log_volume))

    def _kinematics(self, gradient: Array) -> tuple[Array, Array, Array | float]:
        """Return F^-T, ln J, and the logarithm of the free axes' stretch."""
        growth = _growth(gradient)
        inverse_transpose = cofactor(plus_diagonal(gradient, 1.0)) / (1 + growth)
        log_volume = np.log1p(growth)
        if not self._free_axes:
            return inverse_transpose, log_volume, 0.0
        log_stretch = self._thinning(log_volume)
        return inverse_transpose, log_volume + self._free_axes * log_stretch, log_stretch

    def _thinning(self, log_area: Array) -> Array:
        """Find the logarithm of the stretch that frees the other axes of stress."""
        strain = np.zeros_like(log_area)
        for _ in range(_THINNING_ITERATIONS):
            stress = self.shear * np.expm1(2 * strain)
            stress += self._lame * (log_area + self._free_axes * strain)
            change = stress / (2 * self.shear * np.exp(2 * strain) + self._free_axes * self._lame)
            strain -= change
            if np.all(np.abs(change) <= 1e-9 * np.abs(strain)):  # the next would be its square
                return strain
        raise InvertedError("elements are squeezed to no thickness")


class StVenantKirchhoff(LinearElastic):
    """P = F S, where S is Hooke's law of Green's strain E = (H + H^T + H^T H) / 2."""

    is_linear = False

    def stress(self, gradient: Array) -> Array:
        _growth(gradient)  # the law itself would take a mirror image for a body at rest
        second = super().stress(_green_strain(gradient))
        return second + product(gradient, second)

    def moduli(self, gradient: Array) -> Moduli:
        second = super().stress(_green_strain(gradient))
        left = 2 * self.shear * _green_strain(gradient.swapaxes(0, 1))
        return Moduli(self._dilation(1.0), self.shear, plus_diagonal(gradient, 1.0), (second, left))

    def output(self, gradient: Array) -> Array:
        dilatation = trace(_green_strain(gradient))
        kirchhoff = product(self.stress(gradient), plus_diagonal(gradient, 1.0).swapaxes(0, 1))
        squared_stretch = 1 - self._dilation(1.0) * dilatation / self.shear
        # Far beyond the law's range the free axes have no thickness left, and so no true stress.
        thinning = np.where(squared_stretch > 0, squared_stretch, np.nan) ** (self._free_axes / 2)
        six = self._six_components(kirchhoff, self._lame * dilatation)
        return np.asarray(six / ((1 + _growth(gradient)) * thinning))


SOLIDS = {
    "linear-elastic": LinearElastic,
    "neo-hookean": NeoHookean,
    "st-venant-kirchhoff": StVenantKirchhoff,
}


def _green_strain(gradient: Array) -> Array:
    transposed = gradient.swapaxes(0, 1)
    return (gradient + transposed + product(transposed, gradient)) / 2


def _growth(gradient: Array) -> Array:
    """Return det F - 1, from the invariants of H."""
    growth = trace(gradient)
    if len(gradient) > 1:
        cofactors = cofactor(gradient)
        growth = growth + determinant(gradient, cofactors)
        if len(gradient) == 3:
            growth += trace(cofactors)
    if not growth.min() > -1:
        raise InvertedError("elements are inverted (det F <= 0)")
    return growth


def von_mises(stress: Array) -> Array:
    """Return the equivalent stress of rows xx, yy, zz, xy, yz, xz."""
    differences = stress[:, :3] - stress[:, [1, 2, 0]]
    return np.asarray(np.sqrt((differences**2).sum(1) / 2 + 3 * (stress[:, 3:] ** 2).sum(1)))
