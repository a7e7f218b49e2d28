"""The linear maps that glue all sides together, cross points and outer conditions included."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Mask, Sparse
from seamline.coupling.subdomain import SideData
from seamline.coupling.topology.interface import Interface, mesh_of
from seamline.coupling.topology.layout import Layout
from seamline.coupling.topology.numbering import Numbering
from seamline.coupling.transfer import Transfer, build_transfer, measure_gap
from seamline.errors import InputError


class Constraints:
    """Dirichlet values are ``matrix @ traces + offset``, and loads ``-matrix.T @ reactions``.

    Each unknown takes its value from one place and sends its reaction there: from its outer
    condition if it has one, else from the first of its interfaces.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.numbering = numbering = Numbering(layout)
        rows = numbering.shape[0]
        self.source: Indices = np.arange(rows)
        """For each row, the first row of its unknown."""
        self.excluded: Mask = np.zeros(rows, dtype=bool)
        """Rows whose value does not come from their own interface."""
        self.first_row = np.full(numbering.count, -1)
        """For each unknown, the row that gives it its value, or -1."""
        self.transfers = [self._transfer(*item) for item in enumerate(layout.interfaces)]

        repeats = np.flatnonzero(self.source != np.arange(rows))
        copies = sparse.csr_array(
            (np.ones(repeats.size), (repeats, self.source[repeats])), shape=(rows, rows)
        )
        known = copies + _stacked([transfer.known for transfer in self.transfers])
        # A row depends only on earlier interfaces, so the series for (I - known)^-1 ends.
        self._closure = term = sparse.eye_array(rows, format="csr")
        while (term := known @ term).nnz:
            self._closure = self._closure + term
        own = _stacked([transfer.matrix for transfer in self.transfers])
        self.matrix = sparse.csr_array(self._closure @ own)
        used = sparse.diags_array((~self.excluded).astype(float))
        self.loads = sparse.csr_array(-(used @ self.matrix).T)
        """From reactions to loads; a node that several rows share counts once."""
        self.offset: Array = np.zeros(rows)
        self.held_traces: Array = np.zeros(numbering.shape[1])
        """What outer conditions impose on the Neumann sides."""

    def hold(self, held: Mapping[str, SideData]) -> None:
        """Take the outer conditions of a new step, by subdomain and side."""
        values = np.zeros_like(self.offset)
        for index, interface in enumerate(self.layout.interfaces):
            first, second = (held[side.subdomain].get(side.name) for side in interface.sides)
            if second is not None:
                self.held_traces[self.numbering.columns[index]] = np.nan_to_num(second).ravel()
            if first is not None and not interface.mapped_by_engine:
                values[self.numbering.rows[index]] = np.nan_to_num(first).ravel()
                if second is not None and (pairs := self.transfers[index].pairs) is not None:
                    _require_agreement(interface, first, second[pairs])
        values[~self.excluded | (self.source != np.arange(values.size))] = 0
        self.offset = self._closure @ values

    def on_supports(self, reactions: Array, pulls: Array) -> Array:
        """Return what the held rows bear of the reactions of free rows and of pulls on any row."""
        is_held = self.numbering.held[self.numbering.row_unknowns]
        is_held &= self.excluded & (self.source == np.arange(is_held.size))
        return np.where(is_held, self._closure.T @ (pulls - reactions * ~self.excluded), 0.0)

    def _transfer(self, index: int, interface: Interface) -> Transfer:
        rows = self.numbering.rows[index]
        unknowns = self.numbering.row_unknowns[rows]
        excluded = self.numbering.held[unknowns]
        if not interface.robin:
            earlier = self.first_row[unknowns]
            self.source[rows] = np.where(earlier >= 0, earlier, self.source[rows])
            self.first_row[unknowns] = self.source[rows]
            excluded = excluded | (earlier >= 0)
        transfer = self._build(interface, excluded)
        if interface.robin and transfer.pairs is not None and excluded.any():
            # The spring itself passes a support on to the other side.
            excluded = np.zeros_like(excluded)
            transfer = self._build(interface, excluded)
        self.excluded[rows] = excluded
        return transfer

    def _build(self, interface: Interface, excluded: Mask) -> Transfer:
        first, second = self.layout.meshes(interface)
        method: Any = "auto" if interface.mapped_by_engine else interface.mapping
        try:
            if interface.mapped_by_engine:
                real = mesh_of(interface.dirichlet, self.layout.descriptions)
                measure_gap(real, second, interface.max_gap)
            shaped = excluded.reshape(len(first.points), first.components)
            return build_transfer(
                first, second, shaped, method, interface.max_gap, interface.partial
            )
        except InputError as error:
            raise InputError(f"interface {interface}: {error}") from None


def _stacked(blocks: Sequence[Sparse]) -> Sparse:
    return sparse.block_diag([sparse.csr_array((0, 0)), *blocks], format="csr")


def _require_agreement(interface: Interface, first: Array, second: Array) -> None:
    both = ~np.isnan(first + second)
    clash = np.abs(first - second)[both].max(initial=0.0)
    if clash > 1e-6 * np.abs(np.nan_to_num([first, second])).max() and clash > 0:
        raise InputError(
            f"interface {interface}: outer conditions hold the two sides at values that differ "
            f"by {clash:.3g} where they meet. Make them agree, or drop one."
        )
