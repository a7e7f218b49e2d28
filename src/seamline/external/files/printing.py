"""Printing whole columns of numbers at once, which is where a large interface spends its time.

A column is a matrix of bytes with a row for each number; zero bytes are padding and are dropped.
"""

import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from seamline.arrays import Array, Indices

Column: TypeAlias = NDArray[np.uint8]

_EXPONENTIAL = re.compile(r"([1-9]\d*)?\.([1-9]|1[0-6])([eE])")
_FOUR_DIGITS = (np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10 + ord("0")).astype(np.uint8)
_LOWEST_POWER = -100
_POWERS = np.longdouble(10) ** np.arange(_LOWEST_POWER, 120)


def print_column(values: Array, form: str) -> Column:
    """Print as ``%`` does with this format, but for the last digit of a near tie."""
    parts = _EXPONENTIAL.fullmatch(form)
    sizes = np.abs(values[values != 0])
    if parts and np.all((sizes > 1e-98) & (sizes < 1e98)):
        return _exponential(values, int(parts[1] or 0), int(parts[2]), parts[3])
    words = ((f"%{form}\n" * len(values)) % tuple(values.tolist())).encode().split(b"\n")[:-1]
    return np.array(words, "S").view(np.uint8).reshape(len(values), -1)


def join_columns(parts: Sequence[Column | str], rows: int) -> str:
    """Put columns, and text that is the same in every row, side by side."""
    columns = [
        np.frombuffer(part.encode(errors="surrogateescape"), np.uint8)
        if isinstance(part, str)
        else part
        for part in parts or [""]
    ]
    table = np.hstack([np.broadcast_to(column, (rows, column.shape[-1])) for column in columns])
    return table.tobytes().translate(None, b"\0").decode(errors="surrogateescape")


def _exponential(values: Array, width: int, decimals: int, letter: str) -> Column:
    sizes = np.abs(values).astype(float)
    exponents = np.floor(np.log10(np.where(sizes == 0, 1.0, sizes))).astype(np.int64)
    # The logarithm of a number just below a power of ten may round up to that power.
    exponents -= (sizes < _POWERS[exponents - _LOWEST_POWER]) & (sizes != 0)
    digits = np.rint(sizes * _POWERS[decimals - exponents - _LOWEST_POWER]).astype(np.int64)
    carried = digits >= 10 ** (decimals + 1)
    mantissa = _digits(np.where(carried, digits // 10, digits), decimals + 1)
    exponents += carried
    length = decimals + 7
    text = np.full((len(values), max(width, length)), ord(" "), np.uint8)
    number = text[:, -length:]
    number[:, 0] = np.where(np.signbit(values), ord("-"), ord(" ") * (width >= length))
    number[:, 1], number[:, 2], number[:, 3:-4] = mantissa[:, 0], ord("."), mantissa[:, 1:]
    number[:, -4], number[:, -3] = ord(letter), np.where(exponents < 0, ord("-"), ord("+"))
    number[:, -2:] = _digits(np.abs(exponents), 2)
    return text


def _digits(numbers: Indices, count: int) -> Column:
    groups = [numbers // 10**power % 10_000 for power in reversed(range(0, count, 4))]
    return _FOUR_DIGITS.take(np.transpose(groups), axis=0).reshape(len(numbers), -1)[:, -count:]
