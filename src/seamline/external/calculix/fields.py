"""The 20 characters that ccx reads of a number; it drops any more without a word."""

import re
from dataclasses import replace

from seamline.formats.cards import Card
from seamline.formats.fortran import number_field, parse_number

_LONG_FIELD = re.compile(r"(?<![^,\n])[^,\n]{21,}")


def fitted(card: Card) -> Card:
    """Round the numbers that are too long."""
    return replace(card, data=_LONG_FIELD.sub(_rounded, card.data))


def _rounded(field: re.Match[str]) -> str:
    try:
        return number_field(parse_number(field[0]))
    except ValueError:
        return field[0]
