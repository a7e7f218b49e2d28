"""Numbers as old codes print them, and the rounding error that their digits imply."""

import re
from collections.abc import Sequence

import numpy as np

from seamline.arrays import Array
from seamline.external.process.runner import ProgramError
from seamline.formats.fortran import BARE_EXPONENT, EXPONENT_LETTERS, parse_number

_TOUCHING_SIGN = re.compile(r"[+-](?<=[\d.][+-])")
_PARTS = re.compile(r"\s*[+-]?(\d*)[.,]?(\d*)(\S*)")
_SAMPLE = 60


def separate(text: str) -> str:
    """Put a blank between numbers that touch at a sign, as in 1.5E+00-2.5E+00."""
    if not _TOUCHING_SIGN.search(text):
        return text
    return _TOUCHING_SIGN.sub(r" \g<0>", BARE_EXPONENT.sub(r"\1E\2", text))


def parse_numbers(words: Sequence[str]) -> Array:
    """Read a column of finite numbers."""
    try:
        numbers = np.array(words, dtype=float)
    except ValueError:
        try:
            numbers = np.array("\0".join(words).translate(EXPONENT_LETTERS).split("\0"), float)
        except ValueError:
            numbers = np.array(
                [_parse_or_explain(word, entry) for entry, word in enumerate(words, 1)]
            )
    if not np.isfinite(numbers).all():
        raise ProgramError(
            f"'{words[int(np.argmin(np.isfinite(numbers)))]}' is not a finite number"
        )
    return numbers


def _parse_or_explain(word: str, entry: int) -> float:
    try:
        return parse_number(word)
    except ValueError:
        if "*" in word:
            raise overflow(word) from None
        hint = ""
        if "," in word:
            hint = '; drop thousands separators, or for other commas use format = "csv"'
        elif word.count(".") > 1:
            hint = "; drop thousands separators, or for fixed columns that touch, give widths"
        cause = f"in entry {entry}, {word[:60]!r} is not a number{hint}"
        raise ProgramError(cause, retryable=False) from None


def overflow(text: str) -> ProgramError:
    """Make the error for a Fortran field that was too narrow."""
    return ProgramError(f"asterisks in {text.strip()[:80]!r}: a number overflowed its format")


class Digits:
    """Learns the format of a printed column over all calls.

    A short number such as 0.5 may be exact. A format shows only in padding zeros, or in several
    different numbers that end after the same count of digits.
    """

    def __init__(self, stated: int | None = None) -> None:
        self._stated = stated
        self._significant = 0
        self._longest: set[str] = set()
        self._padded = False
        self._decimals: set[int | None] = set()

    def learn(self, words: Sequence[str]) -> None:
        """Look at a sample of a column."""
        for word in words[:: 1 + len(words) // _SAMPLE]:
            parts = _PARTS.match(word)
            whole, fraction, exponent = parts.groups() if parts else ("", "", "")
            digits = (whole + fraction).lstrip("0")
            self._decimals.add(None if exponent else len(fraction))
            if len(digits) > self._significant:
                self._significant, self._longest = len(digits), set()
            if len(digits) == self._significant and len(self._longest) < 3:
                self._longest.add(digits)
            self._padded |= bool(digits) and len(fraction) > 1 and fraction.endswith("0")

    def errors(self, values: Array) -> Array:
        """Return the root-mean-square rounding error of each of these printed values."""
        if self._stated:
            return rounding_errors(values, self._stated)
        alike = self._significant >= 4 and len(self._longest) >= 3
        if not (self._padded or alike or self._significant >= 6):
            return np.zeros_like(values)
        decimals = next(iter(self._decimals))
        if len(self._decimals) == 1 and decimals:
            return np.full_like(values, 10.0**-decimals / 12**0.5)
        return rounding_errors(values, self._significant)


def rounding_errors(values: Array, significant: int) -> Array:
    """Return the root-mean-square error of printing values with so many significant digits."""
    with np.errstate(divide="ignore", under="ignore"):
        leading = np.floor(np.log10(np.abs(values)))
        return np.asarray(np.exp(np.log(10) * (leading + 1 - significant)) / 12**0.5)


def relative(errors: Array, values: Array) -> float:
    """Return the size of errors relative to the values, and zero for values that are zero."""
    scale = float(np.abs(values).max(initial=0.0))
    if not scale:
        return 0.0
    return min(1.0, float(np.linalg.norm(errors / scale) / np.linalg.norm(values / scale)))
