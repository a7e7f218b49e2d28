"""What a user says of a scikit-fem model."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

Forms: TypeAlias = Any
"""A form, a pair of a form and where it acts, or a list of these."""


@dataclass(frozen=True, eq=False)
class ModelParts:
    """The equation mass(u'') + capacity(u') + force(u) = load."""

    basis: Any
    """A ``skfem.Basis`` of Lagrange elements."""
    force: Forms
    """Bilinear forms, or linear forms of the field ``w.u``."""
    _: KW_ONLY
    tangent: Forms = None
    """The derivative of the linear forms in ``force``; by default from finite differences."""
    load: Forms = None
    supports: Mapping[str, Any] = field(default_factory=dict)
    """A boundary's name with its values, or any name with a pair of DOFs and their values."""
    capacity: Forms = None
    mass: Forms = None
    initial: Any = None
    """The field at time zero, and otherwise the first guess."""
    velocity: Any = None
    theta: float | None = None
    name: str | None = None
    """Of the field. Only a ``displacement`` can turn as a rigid body."""
    output: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    """Functions of ``w`` whose values are written beside the field."""
