"""One form on one basis, integrated cell by cell.

scikit-fem's own assembly drops zeros, which would change a tangent's pattern between solves.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import skfem
from scipy import sparse

from seamline.arrays import Array, Sparse
from seamline.errors import InputError
from seamline.solvers.forms.description import Forms
from seamline.solvers.forms.nodes import BasisNodes

# The cube root of the rounding error balances the two errors of a central difference.
DIFFERENCE_STEP = 6e-6


class Parameters(dict[str, Any]):
    """The ``w`` of a form. It notes what the form asks for."""

    def __init__(self, entries: dict[str, Any], asked: set[str], key: str) -> None:
        super().__init__(entries)
        self._asked, self._key = asked, key

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise InputError(
                f"{self._key}: this form has no w.{name}, only {', '.join(f'w.{n}' for n in self)}."
                " A form of the field w.u is a LinearForm in force; constants come from its scope."
            )
        self._asked.add(name)
        return super().__getitem__(name)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]


class Term:
    """Takes and returns arrays in the order of the unknowns."""

    def __init__(self, form: Any, basis: Any, nodes: BasisNodes, key: str) -> None:
        self.is_bilinear = isinstance(form, skfem.BilinearForm)
        self._integrand: Callable[..., Any] = form.form
        self._basis, self._nodes, self._key = basis, nodes, key
        self._unknowns = nodes.unknowns[basis.element_dofs]
        self._geometry = basis.default_parameters()
        self._asked: set[str] = set()
        self._kept: tuple[float | None, Any] | None = None

    @property
    def uses_time(self) -> bool:
        """Whether the form has asked for ``w.t`` so far."""
        return "t" in self._asked

    def fixed(self, time: float | None) -> Any:
        """Return the matrix or the vector of a form that does not depend on the field."""
        if self._kept is None or (self.uses_time and self._kept[0] != time):
            w = self._parameters(None, time)
            self._kept = time, self._bilinear(w) if self.is_bilinear else self._linear(w)
        return self._kept[1]

    def at(self, values: Array, time: float) -> Any:
        """Return the matrix or the vector of a form of ``w.u``."""
        w = self._parameters(self._fields(values), time)
        return self._bilinear(w) if self.is_bilinear else self._linear(w)

    def differences(self, values: Array, time: float, steps: Array) -> Sparse:
        """Differentiate a linear form, moving each unknown by its step, in all cells at once."""
        fields, columns = self._fields(values), []
        for shape, step in zip(self._basis.basis, steps[self._unknowns], strict=True):
            ahead, behind = (
                self._local(self._parameters(_moved(fields, shape, shift[:, None]), time))
                for shift in (step, -step)
            )
            columns.append((ahead - behind) / (2 * step))
        return self._matrix(np.array(columns))

    def _fields(self, values: Array) -> tuple[Any, ...]:
        return interpolate(self._basis, values[self._unknowns])

    def _parameters(self, fields: tuple[Any, ...] | None, time: float | None) -> Parameters:
        entries = dict(self._geometry)
        if fields is not None:
            entries["u"] = fields if len(fields) > 1 else fields[0]
        if time is not None:
            entries["t"] = time
        return Parameters(entries, self._asked, self._key)

    def _local(self, w: Parameters, trial: tuple[Any, ...] = ()) -> Array:
        """Integrate against each test function of each cell."""
        weights = self._basis.dx
        integrals = []
        for test in self._basis.basis:
            with np.errstate(all="ignore"):
                weighted = self._integrand(*trial, *test, w) * weights
                integrals.append(weighted.sum(axis=1))
            if weighted.shape != weights.shape or np.iscomplexobj(weighted):
                raise InputError(
                    f"{self._key}: a form must give one real number at each point. "
                    "Contract vectors with dot, and tensors with ddot."
                )
        return np.array(integrals)

    def _linear(self, w: Parameters) -> Array:
        return np.asarray(
            np.bincount(self._unknowns.ravel(), self._local(w).ravel(), self._basis.N)
        )

    def _bilinear(self, w: Parameters) -> Sparse:
        return self._matrix(np.array([self._local(w, trial) for trial in self._basis.basis]))

    def _matrix(self, local: Array) -> Sparse:
        """Sum (trial function, test function, cell)."""
        rows, columns = np.broadcast_arrays(self._unknowns[None], self._unknowns[:, None])
        places = rows.ravel(), columns.ravel()
        return sparse.coo_array((local.ravel(), places), shape=(self._basis.N,) * 2).tocsr()


def read_terms(forms: Forms, kinds: tuple[type, ...], nodes: BasisNodes, key: str) -> list[Term]:
    """Make a term of each form. One that comes with a name or a basis acts there."""
    is_pair = isinstance(forms, tuple) and len(forms) == 2 and _is_place(forms[1])
    entries = forms if isinstance(forms, list | tuple) and not is_pair else [forms]
    terms = []
    for entry in [] if forms is None else entries:
        has_place = isinstance(entry, list | tuple) and len(entry) == 2 and _is_place(entry[1])
        form, place = entry if has_place else (entry, nodes.basis)
        if not isinstance(form, kinds):
            names = " or ".join(f"skfem.{kind.__name__}" for kind in kinds)
            raise InputError(
                f"{key}: expected a {names}, a pair of one and a boundary's name or a basis, "
                f"or a list of these; got {type(form).__name__}."
            )
        basis = nodes.basis_on(place, key) if isinstance(place, str) else place
        if not np.array_equal(basis.dofs.element_dofs, nodes.basis.dofs.element_dofs):
            raise InputError(f"{key}: a form's basis must have the model's mesh and element.")
        if not basis.nelems:
            raise InputError(f"{key}: a form acts on no cell and no facet. Check where it is put.")
        terms.append(Term(form, basis, nodes, key))
    return terms


def interpolate(basis: Any, local: Array) -> tuple[Any, ...]:
    """Return each field of (shape functions, cells). Unlike scikit-fem's, this builds no bases."""
    factors = local[..., None]
    return tuple(
        skfem.DiscreteField(
            sum(factor * np.asarray(shape) for factor, shape in zip(factors, shapes, strict=True)),
            sum(factor * shape.grad for factor, shape in zip(factors, shapes, strict=True)),
        )
        for shapes in zip(*basis.basis, strict=True)
    )


def _is_place(entry: Any) -> bool:
    return isinstance(entry, str | skfem.AbstractBasis)


def _moved(fields: tuple[Any, ...], shapes: tuple[Any, ...], step: Array) -> tuple[Any, ...]:
    return tuple(
        skfem.DiscreteField(np.asarray(field) + step * shape, field.grad + step * shape.grad)
        for field, shape in zip(fields, shapes, strict=True)
    )
