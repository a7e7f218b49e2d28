"""Which physical groups and partitions the elements of a Gmsh file belong to."""

import io
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seamline.solvers.mesh.files.content import Block, dimension_of

_MORE_THAN_TWO_TAGS = re.compile(rb"\n\d+[ \t]+\d+[ \t]+(?![012][ \t])\d")


@dataclass(frozen=True)
class Entity:
    """A point, curve, surface or volume of format 4.1."""

    tags: list[int]
    partitions: list[int] = field(default_factory=list)
    is_auxiliary: bool = False
    """True for what partitioning adds: ghost cells, and the cuts."""


class _Numbers:
    """The numbers of a section, in text or binary."""

    def __init__(self, section: bytes, binary_size: int | None) -> None:
        self._words, self._stream = iter(section.split()), io.BytesIO(section)
        self._binary_size = binary_size

    def take(self, kind: str, count: int) -> list[Any]:
        if self._binary_size is None:
            return [(float if kind == "f8" else int)(next(self._words)) for _ in range(count)]
        dtype = np.dtype(f"u{self._binary_size}" if kind == "size" else kind)
        return list(np.frombuffer(self._stream.read(count * dtype.itemsize), dtype, count).tolist())

    def counted(self) -> list[int]:
        return self.take("i4", *self.take("size", 1))

    def physical_tags(self, dimension: int) -> list[int]:
        """Read the rest of an entity: its box, its groups and its boundary."""
        self.take("f8", 6 if dimension else 3)
        tags = self.counted()
        if dimension:
            self.counted()
        return tags

    def dimensions(self) -> Iterator[int]:
        """Yield the dimension of each entity that follows."""
        for dimension, count in enumerate(self.take("size", 4)):
            yield from (dimension for _ in range(count))


def read_entities(
    section: Callable[[str], bytes | None], binary_size: int | None
) -> dict[tuple[int, int], Entity]:
    """Return the entities by dimension and number."""
    entities = {}
    if whole := section("Entities"):
        numbers = _Numbers(whole, binary_size)
        for dimension in numbers.dimensions():
            (number,) = numbers.take("i4", 1)
            entities[dimension, number] = Entity(numbers.physical_tags(dimension))
    if partitioned := section("PartitionedEntities"):
        numbers = _Numbers(partitioned, binary_size)
        ghosts = numbers.take("i4", 2 * numbers.take("size", 2)[1])[::2]
        top = 0
        for top in numbers.dimensions():
            number, parent_dimension, _ = numbers.take("i4", 3)
            partitions, tags = numbers.counted(), numbers.physical_tags(top)
            # A cut carries the tags of what it cuts, which mean something else in its dimension.
            is_cut = parent_dimension > top
            entities[top, number] = Entity([], [], True) if is_cut else Entity(tags, partitions)
        entities |= {(top, number): Entity([], [], True) for number in ghosts}
    highest = max((dimension for dimension, _ in entities), default=0)
    return {
        key: entity if key[0] == highest else Entity(entity.tags, [], entity.is_auxiliary)
        for key, entity in entities.items()
    }


def partitioned_blocks(
    elements: bytes, blocks: list[Block], is_binary: bool
) -> Iterator[tuple[int, Block]]:
    """Yield the cells of each partition in format 2.2, where it is an element's fourth tag."""
    body = elements[elements.index(b"\n") + 1 :]
    if is_binary and struct.unpack_from("3i", body)[2] > 2:
        owners = _binary_owners(body, [rows.shape[1] for _, rows in blocks for _ in rows])
    elif not is_binary and _MORE_THAN_TWO_TAGS.search(elements):
        lines = map(bytes.split, body.splitlines())
        owners = [int(words[6]) if int(words[2]) > 3 else 0 for words in lines]
    else:
        return
    top = max(dimension_of(cell_type) for cell_type, _ in blocks)
    parts = np.split(np.array(owners), np.cumsum([len(rows) for _, rows in blocks])[:-1])
    for (cell_type, rows), part in zip(blocks, parts, strict=True):
        for partition in np.unique(part[part > 0]) if dimension_of(cell_type) == top else []:
            yield int(partition), (cell_type, rows[part == partition])


def _binary_owners(body: bytes, node_counts: list[int]) -> list[int]:
    numbers, at = np.frombuffer(body, "i4", len(body) // 4).tolist(), 0
    owners: list[int] = []
    while len(owners) < len(node_counts):
        _, count, tags = numbers[at : at + 3]
        at += 3
        for _ in range(count):
            length = 1 + tags + node_counts[len(owners)]
            owners.append(numbers[at + 4] if tags > 3 else 0)
            at += length
    return owners
