"""Numbers as Fortran writes them."""

import re

BARE_EXPONENT = re.compile(r"(\.\d*)([+-]\d{3})(?![\d.])")
EXPONENT_LETTERS = str.maketrans("dDqQ\u2212", "eeee-")


def parse_number(word: str) -> float:
    """Read one number, also 1.0D+00 and 1.0-100. Raise ValueError for anything else."""
    if "_" in word:
        raise ValueError(word)
    try:
        return float(word)
    except ValueError:
        return float(BARE_EXPONENT.sub(r"\1E\2", word.translate(EXPONENT_LETTERS)))


def number_field(value: float) -> str:
    """Write a number in the 20 characters that ccx reads; it drops any more without a word."""
    text = f"{value:.13E}"
    return text if len(text) <= 20 else f"{value:.12E}"
