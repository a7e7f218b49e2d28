"""The equations of a user's scikit-fem model."""

from functools import cached_property
from typing import Any

import numpy as np
from skfem import BilinearForm, ElementVector, LinearForm

from seamline.arrays import Array, Mask, Sparse
from seamline.errors import InputError, RunWarning
from seamline.schema import Placement
from seamline.solvers.fem.assembly import add_matrices
from seamline.solvers.fem.equations import Equations
from seamline.solvers.fem.materials import InvertedError
from seamline.solvers.fem.supports import Supports
from seamline.solvers.forms.description import Forms, ModelParts
from seamline.solvers.forms.nodes import BasisNodes
from seamline.solvers.forms.prescribing import read_field, read_support
from seamline.solvers.forms.terms import DIFFERENCE_STEP, Parameters, Term, interpolate, read_terms

_WORST_TANGENT = 1e-3


class FormBody(Equations):
    """Everything that the built-in physics knows beforehand is found here from the forms."""

    is_symmetric = False

    def __init__(self, model: ModelParts, placement: Placement) -> None:
        key = f"subdomain.{placement.name}"
        self._nodes = nodes = BasisNodes(model.basis, key)
        is_vector = isinstance(model.basis.elem, ElementVector)
        moves = is_vector and nodes.components == nodes.mesh.dimension
        super().__init__(
            key, nodes.mesh, model.name or ("displacement" if moves else "u"), nodes.components
        )
        self.volume = float(model.basis.dx.sum())
        self._output = model.output
        forces = self._terms(model.force, "force", LinearForm, BilinearForm)
        self._linear = [term for term in forces if term.is_bilinear]
        self._nonlinear = [term for term in forces if not term.is_bilinear]
        self._derivatives = self._terms(model.tangent, "tangent", BilinearForm)
        self._loads = self._terms(model.load, "load", LinearForm)
        self.is_linear = not self._nonlinear
        if not forces or (self._derivatives and self.is_linear):
            raise InputError(
                f"{key}: force needs a BilinearForm, or a LinearForm of w.u. "
                "Only the latter takes a tangent."
            )
        supports = {
            name: read_support(name, given, nodes, f"{key}: supports['{name}']")
            for name, given in model.supports.items()
        }
        shape = len(self.mesh.points), self.components
        self.conditions = Supports(supports, shape, placement.stepping == "load")
        self.values = read_field(model.initial, nodes, f"{key}: initial")
        self._starts_at_zero = not self.values.any()
        if placement.stepping == "time":
            self._set_time_scheme(model)
        self._try_forms()
        self.stiffness_uses_time = any(term.uses_time for term in forces)

    def internal_force(self, values: Array, time: float) -> Array:
        force = np.zeros(self.size)
        for term in self._linear:
            force += term.fixed(time) @ values
        for term in self._nonlinear:
            force += term.at(values, time)
        return _finite(force)

    def external_force(self, time: float) -> Array:
        load = np.zeros(self.size)
        for term in self._loads:
            load += term.fixed(time) * (1.0 if term.uses_time else self.conditions.factor(time))
        if not np.isfinite(load).all():
            raise InputError(f"{self.key}: load: a form has no finite value at t = {time:g}.")
        return load

    def tangent(self, values: Array) -> Sparse:
        rates = [self.rate_factor(order) * matrix for order, matrix in self.rates.items()]
        return self._sum([self.theta * self._stiffness(values), *rates])

    def strain(self, change: Array, values: Array) -> float:
        """For a solid, the gradient of the change; otherwise its share of the field."""
        if self.is_solid:
            basis = self._nodes.basis
            parts = interpolate(basis, change[self._nodes.unknowns][basis.element_dofs])
            return max(float(np.abs(part.grad).max()) for part in parts)
        return float((self._largest(change) / np.maximum(self._largest(values), 1e-150)).max())

    def rests_at_zero(self) -> bool:
        """A first guess is taken to mean that zero is a bad one."""
        return self._starts_at_zero and not self.force(np.zeros(self.size)).any()

    def grounded(self) -> Mask:
        """Find where a uniform shift of a component meets a force."""
        noise = 1e-12 if self.is_linear or self._derivatives else 1e-8
        shifts = np.tile(np.eye(self.components), (len(self.mesh.points), 1))
        force, scale = (matrix @ shifts for matrix in (self._first, abs(self._first)))
        is_grounded: Mask = (np.abs(force) > noise * scale)[shifts > 0]
        for matrix in self.rates.values():
            is_grounded |= matrix.diagonal() != 0
        return is_grounded

    @cached_property
    def modulus(self) -> float:
        """The mean energy of a unit gradient along an axis."""
        energies = []
        for axis, along in enumerate((self.mesh.points - self.mesh.points.mean(axis=0)).T):
            field = np.zeros((len(along), self.components))
            field[:, axis if self.is_solid else 0] = along
            energies.append(abs(field.ravel() @ (self._first @ field.ravel())))
        return float(np.mean(energies)) / self.volume

    def point_data(self, values: Array) -> dict[str, Array]:
        if not self._output:
            return {}
        basis = self._at_nodes
        given = {"u": basis.interpolate(values[self._nodes.unknowns]), "t": self.step.time}
        w = Parameters(basis.default_parameters() | given, set(), f"{self.key}: output")
        return {name: self._nodes.average(value(w)) for name, value in self._output.items()}

    def warnings(self, values: Array) -> list[RunWarning]:
        """Compare the user's tangent with finite differences."""
        if not self._derivatives:
            return []
        given = self._sum([term.at(values, self.step.time) for term in self._derivatives])
        found = self._sum(self._differences(values))
        if not abs(given - found).max() > _WORST_TANGENT * abs(found).max():
            return []
        message = (
            f"the tangent differs from the derivative of the force by "
            f"{abs(given - found).max() / abs(found).max():.2%} of its largest entry, which slows "
            "or stops Newton's method. Correct it, or leave it out to use finite differences."
        )
        return [RunWarning(code="wrong-tangent", message=message)]

    def _terms(self, forms: Forms, name: str, *kinds: type) -> list[Term]:
        return read_terms(forms, kinds, self._nodes, f"{self.key}: {name}")

    def _set_time_scheme(self, model: ModelParts) -> None:
        if model.capacity is None and model.mass is None:
            raise InputError(
                f"{self.key}: time steps need a form for capacity or mass. Give one, "
                "or capacity=[] for a part that is in equilibrium at every moment."
            )
        if model.theta is not None and not 0.5 <= model.theta <= 1:
            raise InputError(f"{self.key}: theta must lie between 0.5 and 1; it is {model.theta}.")
        for order, name in enumerate(("capacity", "mass"), start=1):
            if terms := self._terms(getattr(model, name), name, BilinearForm):
                self.rates[order] = self._sum([term.fixed(None) for term in terms])
        if self.rates:
            self.theta = model.theta or (0.5 if 2 in self.rates else 1.0)
        if 2 in self.rates:
            self.velocity = read_field(model.velocity, self._nodes, f"{self.key}: velocity")

    def _try_forms(self) -> None:
        """Find their faults before the run, and learn which of them use the time."""
        try:
            self.internal_force(self.values, self.step.time)
            self._first = self._stiffness(self.values)
        except InvertedError:
            raise InputError(
                f"{self.key}: the forms give NaN or infinity for the initial field, which is zero "
                "by default. Give an initial one at which they have a value."
            ) from None

    def _stiffness(self, values: Array) -> Sparse:
        parts = [term.fixed(self.step.time) for term in self._linear]
        if self._derivatives:
            parts += [term.at(values, self.step.time) for term in self._derivatives]
        else:
            parts += self._differences(values)
        matrix = self._sum(parts)
        _finite(matrix.data)
        return matrix

    def _differences(self, values: Array) -> list[Sparse]:
        """A solid's steps are small strains; other fields have only their own size to go by."""
        scales = self._largest(values)
        if self.is_solid:
            scales[:] = self._nodes.basis.dx.sum(axis=1).min() ** (1 / self.mesh.dimension)
        steps = DIFFERENCE_STEP * np.tile(np.where(scales > 0, scales, 1.0), len(self.mesh.points))
        return [term.differences(values, self.step.time, steps) for term in self._nonlinear]

    def _largest(self, values: Array) -> Array:
        return np.asarray(np.abs(values).reshape(-1, self.components).max(axis=0))

    def _sum(self, matrices: list[Sparse]) -> Sparse:
        if len(matrices) == 1:
            return matrices[0]
        return add_matrices([(matrix, np.arange(self.size)) for matrix in matrices], self.size)

    @cached_property
    def _at_nodes(self) -> Any:
        return self._nodes.basis_at_nodes()


def _finite(numbers: Array) -> Array:
    if not np.isfinite(numbers).all():
        raise InvertedError("the forms give NaN or infinity, as they may if elements are inverted")
    return numbers
