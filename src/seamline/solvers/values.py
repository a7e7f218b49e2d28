"""The types of loads and prescribed values in a case file: numbers, formulas and vectors."""

import sys
from typing import Annotated, Any, TypeAlias

from pydantic import PlainSerializer, PlainValidator

from seamline.errors import suggest
from seamline.solvers.expressions import parse

AXES = ("x", "y", "z")

Value: TypeAlias = float | str
Values: TypeAlias = Value | list[Value] | dict[str, Value]


def _check_scalar(value: Any) -> Value:
    if isinstance(value, str):
        parse(value)
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError('expected a number, or an expression in quotes such as "2*x"')
    if not abs(value) <= sys.float_info.max:
        raise ValueError("expected a finite number")
    return float(value)


def check_vector(vector: Any) -> Values:
    """Return a number, an expression or a vector of them; raise ValueError for anything else."""
    if not isinstance(vector, dict | list | tuple):
        return _check_scalar(vector)
    if not 1 <= len(vector) <= len(AXES):
        raise ValueError("expected one to three components, as in [1.0, 0.0] or { x = 1.0 }")
    if not isinstance(vector, dict):
        return [_check_scalar(value) for value in vector]
    for axis in vector:
        if axis not in AXES:
            raise ValueError(f"unknown component '{axis}'. {suggest(str(axis), AXES)}")
    return {axis: _check_scalar(value) for axis, value in vector.items()}


_AS_GIVEN = PlainSerializer(lambda value: value)
Scalar = Annotated[Value, PlainValidator(_check_scalar), _AS_GIVEN]
Vector = Annotated[Values, PlainValidator(check_vector), _AS_GIVEN]


def by_component(values: Values, components: int) -> dict[int, Value]:
    """Return the components that are given, by number."""
    axes = AXES[:components]
    if isinstance(values, dict):
        if extra := [axis for axis in values if axis not in axes]:
            raise ValueError(f"a {components}D mesh has no component {extra[0]}; remove it")
        return {axes.index(axis): value for axis, value in values.items()}
    if isinstance(values, list):
        if len(values) != components:
            raise ValueError(f"a {components}D mesh needs {components} values, not {len(values)}")
        return dict(enumerate(values))
    if components > 1 and values != 0:
        raise ValueError(
            f"give a direction, as in {{ x = {values!r} }}, or a list of {components} values"
        )
    return dict.fromkeys(range(components), values)
