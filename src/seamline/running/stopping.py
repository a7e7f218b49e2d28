"""A case's stopping test, with its fields, bounds and own test laid onto the sweep's x."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from seamline.acceleration.base import Part
from seamline.arrays import Indices
from seamline.case.loading import Case
from seamline.case_modules import import_for_case
from seamline.coupling.guard import blamed_on
from seamline.coupling.loop.bounds import Bounds, bounds_from
from seamline.coupling.loop.criteria import Stopping
from seamline.coupling.loop.fixed_point import guarded_test
from seamline.coupling.sweep.sweep import Sweep
from seamline.errors import InputError, SubdomainError, suggest


def stopping_of(case: Case, sweep: Sweep) -> Stopping:
    table = case.tables.coupling
    fields = _fields(table.fields, sweep) if table.fields else []
    test = _function(table.converged, case) if isinstance(table.converged, str) else table.converged
    return replace(
        table.stopping(),
        fields=fields,
        bounds=_bounds(table.bounds, fields, sweep) if table.bounds else None,
        converged=guarded_test(test, np.copy) if test else None,
    )


def _fields(sizes: Sequence[int], sweep: Sweep) -> list[Indices]:
    """The sizes divide each point's components, or else all interface values in a row."""
    numbers = np.repeat(np.arange(len(sizes)), np.minimum(sizes, sweep.size))
    components = {link.meshes[0].components for link in sweep.links}
    if components != {sum(sizes)} and sum(sizes) != sweep.value_count:
        raise InputError(
            f"coupling.fields: the sizes add up to {sum(sizes)}. Make them add up to the "
            f"components of a point ({' or '.join(map(str, sorted(components)))}), or to the "
            f"values of all interfaces ({sweep.value_count})."
        )
    labels = np.zeros(sweep.size, dtype=int)
    labels[: sweep.value_count] = np.resize(numbers, sweep.value_count)
    for link, block in sweep.lagged.items():
        own = labels[link.rows]
        is_matching = own.size == link.message_size
        pattern = own if is_matching else own[: link.meshes[0].components]
        labels[block] = np.resize(pattern, link.message_size)
    return [np.flatnonzero(labels == number) for number in range(len(sizes))]


def _bounds(pair: Any, fields: Sequence[Indices], sweep: Sweep) -> Bounds:
    """They hold for the values that Dirichlet sides are given; loads stay free."""
    if robin := [link.interface for link in sweep.links if link.interface.robin]:
        raise InputError(
            f"coupling.bounds limit the values given to Dirichlet sides, and {robin[0]} is "
            'Robin-Robin. Use transmission = "dirichlet-neumann", or no bounds.'
        )
    count = sweep.value_count
    values: list[Part] = [field[field < count] for field in fields]
    try:
        bounds = bounds_from(pair, (count,), values)
    except InputError as error:
        raise InputError(f"coupling.{error}") from None
    free = np.full(sweep.size - count, np.inf)
    return Bounds(np.append(bounds.low, -free), np.append(bounds.high, free))


def _function(name: str, case: Case) -> Any:
    module_name, _, function = name.partition(":")
    try:
        with blamed_on(module_name):
            module = import_for_case(module_name, case.folder)
    except SubdomainError as error:
        raise InputError(
            f"coupling.converged: cannot import {module_name}: {error.cause}. "
            "It must lie beside the case file or be installed."
        ) from None
    if not callable(getattr(module, function, None)):
        known = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(
            f"coupling.converged: {module_name} has no function '{function}'. "
            + suggest(function, known)
        )
    return getattr(module, function)
