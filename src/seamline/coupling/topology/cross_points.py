"""Ties: unknown forces between copies of a node that no Dirichlet side joins.

At the centre of a checkerboard two subdomains may both be Neumann sides, and a support may hold
only the Dirichlet side's copy of a node. Left alone, such copies would part, and the iteration
would converge to something other than the undivided solution. The same
goes for Neumann points of a non-matching interface that face only Dirichlet points fixed elsewhere.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from seamline.arrays import Indices, Mask, Sparse
from seamline.coupling.topology.constraints import Constraints
from seamline.coupling.topology.interface import Interface
from seamline.coupling.transfer import build_transfer
from seamline.errors import InputError


@dataclass(frozen=True)
class Ties:
    """The gaps to close are ``traces @ all Neumann traces + values @ all Dirichlet values``."""

    traces: Sparse
    values: Sparse
    interfaces: Indices
    """An interface at each tie, which gives it a stiffness."""

    @property
    def count(self) -> int:
        return len(self.interfaces)


def find_ties(constraints: Constraints) -> Ties:
    found = [_between_copies(constraints), *_to_fixed_cells(constraints)]
    every = Ties(
        sparse.vstack([ties.traces for ties in found], format="csr"),
        sparse.vstack([ties.values for ties in found], format="csr"),
        np.concatenate([ties.interfaces for ties in found]),
    )
    if not every.count:
        return every
    kept = np.flatnonzero(_can_open(every, constraints))
    return Ties(every.traces[kept], every.values[kept], every.interfaces[kept])


def _can_open(ties: Ties, constraints: Constraints) -> Mask:
    """Two copies that follow one cell of a third side cannot part, so they need no tie."""
    numbering, columns = constraints.numbering, np.arange(constraints.numbering.shape[1])
    is_free = ~numbering.held[numbering.column_unknowns]
    to_unknowns = sparse.csr_array(
        (is_free.astype(float), (columns, numbering.column_unknowns)),
        shape=(columns.size, numbering.count),
    )
    gaps = (ties.traces + ties.values @ constraints.matrix) @ to_unknowns
    follows = np.flatnonzero(constraints.first_row >= 0)
    rows = constraints.matrix[constraints.first_row[follows]] @ to_unknowns
    gaps = gaps @ sparse.diags_array(1.0 * (constraints.first_row < 0)) + gaps[:, follows] @ rows
    return np.asarray(abs(gaps).sum(axis=1) > 1e-9)


def unglued(constraints: Constraints, ties: Ties) -> Iterator[Interface]:
    """The non-matching interfaces that carry no force in a component, though it is not held."""
    numbering, is_tied = constraints.numbering, np.diff(ties.traces.tocsc().indptr) > 0
    for index, interface in enumerate(constraints.layout.interfaces):
        rows, columns = numbering.rows[index], numbering.columns[index]
        if constraints.transfers[index].pairs is None:
            shape = (-1, numbering.meshes[index][0].components)
            is_fixed = constraints.excluded[rows].reshape(shape).all(axis=0)
            is_held = numbering.held[numbering.column_unknowns[columns]].reshape(shape).all(axis=0)
            if (is_fixed & ~is_held & ~is_tied[columns].reshape(shape).any(axis=0)).any():
                yield interface


def _to_fixed_cells(constraints: Constraints) -> Iterator[Ties]:
    """Let Neumann points that no Dirichlet point follows follow the Dirichlet side instead."""
    numbering = constraints.numbering
    is_open = ~numbering.held
    is_open[numbering.row_unknowns] = False
    is_open[numbering.column_unknowns[_matching_pairs(constraints)[1]]] = False
    for index, interface in enumerate(constraints.layout.interfaces):
        transfer = constraints.transfers[index]
        rows, columns = numbering.rows[index], numbering.columns[index]
        if transfer.method != "mortar" or not constraints.excluded[rows].any():
            continue
        is_loose = is_open[numbering.column_unknowns[columns]]
        is_loose[transfer.matrix.indices] = False
        if is_loose.any():
            first, second = numbering.meshes[index]
            back = build_transfer(
                second, first, ~is_loose, "auto", interface.max_gap, interface.partial
            )
            tied = np.flatnonzero(is_loose)
            is_open[numbering.column_unknowns[columns][tied]] = False
            traces = (sparse.eye_array(is_loose.size, format="csr") - back.known)[tied]
            yield Ties(
                _placed(traces, columns, numbering.shape[1]),
                _placed(-back.matrix[tied], rows, numbering.shape[0]),
                np.full(tied.size, index),
            )


def _placed(block: Sparse, columns: slice, width: int) -> Sparse:
    entries = (block.data, block.indices + columns.start, block.indptr)
    return sparse.csr_array(entries, shape=(block.shape[0], width))


def _between_copies(constraints: Constraints) -> Ties:
    numbering = constraints.numbering
    rows, columns, interfaces = _matching_pairs(constraints)
    first, second = numbering.row_unknowns[rows], numbering.column_unknowns[columns]
    follows = ~constraints.excluded[rows]
    leader = np.arange(numbering.count)
    leader[first[follows]] = second[follows]
    for _ in range(len(constraints.layout.descriptions).bit_length() + 1):
        leader = leader[leader]
    if (circular := np.isin(leader[first], first[follows])).any():
        interface = constraints.layout.interfaces[interfaces[circular][0]]
        raise InputError(
            f"interface {interface}: at one of its points every subdomain is a Dirichlet side, so "
            "none decides the value. Swap the roles of one interface there, or write "
            "sides = [...] to have them chosen."
        )
    graph = sparse.coo_array((np.ones(first.size), (first, second)), shape=(numbering.count,) * 2)
    group = connected_components(graph, directed=False)[1]
    leaders = np.unique(leader[np.concatenate([first, second])])
    leaders = leaders[np.lexsort((~numbering.held[leaders], group[leaders]))]
    # Each free leader is tied to the first of its group, which is a held one if there is any.
    anchors = leaders[np.searchsorted(group[leaders], group[leaders])]
    tied = (leaders != anchors) & ~numbering.held[leaders]
    interface_of = np.zeros(numbering.count, dtype=int)
    interface_of[first] = interface_of[second] = interfaces
    return Ties(*_gaps(constraints, leaders[tied], anchors[tied]), interface_of[leaders[tied]])


def _matching_pairs(constraints: Constraints) -> Indices:
    """Row, column and interface of each unknown on the matching Dirichlet-Neumann interfaces."""
    found = [np.zeros((3, 0), dtype=int)]
    for index, interface in enumerate(constraints.layout.interfaces):
        pairs = constraints.transfers[index].pairs
        if pairs is not None and not interface.robin:
            components = constraints.numbering.meshes[index][0].components
            columns = (components * pairs[:, None] + np.arange(components)).ravel()
            rows = np.arange(columns.size) + constraints.numbering.rows[index].start
            columns += constraints.numbering.columns[index].start
            found.append(np.array([rows, columns, np.full(rows.size, index)]))
    return np.hstack(found)


def _gaps(constraints: Constraints, tied: Indices, anchors: Indices) -> tuple[Sparse, Sparse]:
    numbering = constraints.numbering
    rows, columns = numbering.shape
    place = np.zeros(numbering.count, dtype=int)
    for index, interface in enumerate(constraints.layout.interfaces):
        if not interface.robin:
            block = numbering.rows[index]
            place[numbering.row_unknowns[block]] = columns + np.arange(block.start, block.stop)
    place[numbering.column_unknowns] = np.arange(columns)
    signs, numbers = np.repeat([1.0, -1.0], tied.size), np.tile(np.arange(tied.size), 2)
    gaps = sparse.csr_array(
        (signs, (numbers, place[np.concatenate([tied, anchors])])),
        shape=(tied.size, columns + rows),
    )
    return gaps[:, :columns], gaps[:, columns:]
