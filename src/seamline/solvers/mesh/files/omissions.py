"""What a mesh file holds that is left out of the mesh."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from seamline.arrays import Indices, Mask, Sparse
from seamline.formats.cards import Card
from seamline.solvers.mesh.files.content import Content, dimension_of

# In a deck, these give stiffness or mass to cells that might otherwise just name a boundary.
_SECTIONS = {"SHELLSECTION", "SHELLGENERALSECTION", "MEMBRANESECTION"}
_SECTIONS |= {"BEAMSECTION", "BEAMGENERALSECTION"}
_CONSTRAINTS = {"EQUATION", "MPC", "TIE", "RIGIDBODY", "COUPLING", "DISTRIBUTINGCOUPLING"}
_CONSTRAINTS |= {"CONTACTPAIR", "CONTACT", "EMBEDDEDELEMENT"}


def omissions(content: Content, cards: Sequence[Card]) -> tuple[str, ...]:
    """Return a sentence for each kind of omission, with its remedy."""
    found = [*_omitted_cells(content), *_omitted_cards(cards, content), *content.left_out]
    return tuple(f"the mesh leaves out its file's {text}." for text in found)


def _omitted_cells(content: Content) -> Iterator[str]:
    """Cells of a lower dimension are harmless where they only name a part of a cell."""
    blocks = [(cell_type, rows) for cell_type, rows in content.blocks if len(rows)]
    top = max(dimension_of(cell_type) for cell_type, _ in blocks)
    lower = [block for block in blocks if 0 < dimension_of(block[0]) < top]
    if not lower:
        return
    count = len(content.points)
    solid = sparse.vstack(
        [_incidence(rows, count) for cell_type, rows in blocks if dimension_of(cell_type) == top]
    ).T.tocsr()
    apart = [(cell_type, rows[~_lie_in_cells(rows, solid)]) for cell_type, rows in lower]
    counts: Counter[str] = Counter()
    for cell_type, rows in apart:
        counts[cell_type] += len(rows)
    if counts.total():
        first = next(rows[0] for _, rows in apart if len(rows))
        place = ", ".join(f"{x:.6g}" for x in content.points[first].mean(axis=0))
        kinds = " and ".join(f"{number} {kind}" for kind, number in counts.items() if number)
        yield (
            f"{kinds} cell(s) that are no part of a {top}D cell, the first near ({place}). "
            "They carry nothing, and xmax and the like name the sides of what remains. Mesh "
            f"those parts with {top}D cells, or remove them"
        )


def _omitted_cards(cards: Sequence[Card], content: Content) -> Iterator[str]:
    """Name what a deck adds to the stiffness of its solid cells."""
    keywords = Counter(card.keyword for card in cards)
    dimensions = {dimension_of(cell_type) for cell_type, _ in content.blocks}
    known = _CONSTRAINTS | _SECTIONS if len(dimensions) > 1 else _CONSTRAINTS
    if found := [f"{count} *{word}" for word, count in keywords.items() if word in known]:
        yield (
            f"{' and '.join(found)} card(s), as only its solid cells and its sets are read. "
            'To keep them, use solver = "calculix"'
        )


def _incidence(rows: Indices, count: int) -> Sparse:
    owners = np.repeat(np.arange(len(rows)), rows.shape[1])
    return sparse.csr_array((np.ones(rows.size), (owners, rows.ravel())), (len(rows), count))


def _lie_in_cells(rows: Indices, solid: Sparse) -> Mask:
    shared = _incidence(rows, solid.shape[0]) @ solid
    return np.asarray(shared.max(axis=1).toarray().ravel() >= rows.shape[1])
