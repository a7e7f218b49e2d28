"""A deck as a list of keyword cards, read as ccx reads it: no blanks, no letter case."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from seamline.errors import InputError
from seamline.formats.fortran import parse_number
from seamline.text import read_text

MAX_DECK_BYTES = 2**29
_MAX_INCLUDE_DEPTH = 9
_MAX_INCLUDES = 10_000
_BLANKS = dict.fromkeys(code for code in range(0x3001) if chr(code).isspace() and code != ord("\n"))
_DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9)
# A comment, or a keyword line with the lines that continue its parameters.
_STARRED = re.compile(r"\n[^\S\n]*\*(\*.*|(?:.*,[ \t]*\n(?=[A-Za-z \t]+=))*.*)")


@dataclass(frozen=True)
class Card:
    """A keyword line and its data lines."""

    keyword: str
    parameters: dict[str, str] = field(hash=False)
    spelling: dict[str, str] = field(hash=False)
    """The parameters' values as they were written."""
    place: str
    data: str

    def rows(self) -> Iterator[list[str]]:
        """Yield the fields of each data line."""
        return (line.split(",") for line in self.data.split())

    def text(self) -> str:
        """Write the card for ccx."""
        settings = [f"{key}={value}" if value else key for key, value in self.parameters.items()]
        return ",".join([f"*{self.keyword}", *settings]) + "\n" + self.data

    def without(self, *parameters: str) -> "Card":
        """Return a copy that lacks these parameters."""
        kept = {key: value for key, value in self.parameters.items() if key not in parameters}
        return replace(self, parameters=kept)

    def has(self, parameter: str) -> bool:
        """Tell whether a switch, such as NLGEOM, is on."""
        return self.parameters.get(parameter, "NO") != "NO"

    def setting(self, parameter: str, default: float = 0.0) -> float:
        """Read a parameter that is a number."""
        return self.number([self.parameters.get(parameter, "")], 0, default)

    def refuse(self, cause: str) -> InputError:
        """Make an error that points at this card."""
        return InputError(f"{self.place}: *{self.keyword} {cause}")

    def number(self, row: list[str], index: int, default: float = 0.0) -> float:
        """Read a field that may be absent or blank."""
        word = row[index] if index < len(row) else ""
        try:
            return parse_number(word) if word else default
        except ValueError:
            raise self.refuse(f"has {word[:40]!r} where a number belongs.") from None

    def whole(self, word: str) -> int:
        """Read the number of a node, an element or a degree of freedom."""
        if not is_whole(word):
            raise self.refuse(f"has {word[:40]!r} where a whole number belongs.")
        return int(word)

    def whole_reader(self) -> Callable[[str], int]:
        """Return ``whole``, or the faster ``int`` if all fields are plain digits that fit."""
        shape = self.data.translate(_DIGITS_TO_ZERO)
        return self.whole if shape.strip("0,\n") or "0" * 11 in shape else int


def is_whole(word: str) -> bool:
    """Tell whether a field is a whole number within the 10 characters that ccx reads."""
    return word.isascii() and word.removeprefix("+").isdigit() and len(word) <= 10


def name_key(name: str) -> str:
    """Return what tells one name of a set or surface from another."""
    return _squeezed(name).strip('"')


class CardReader:
    """Reads a deck into ``cards``. ``files`` lists the deck and all that it includes."""

    def __init__(self, deck: Path) -> None:
        self.files: list[Path] = []
        self._folder, self._size = deck.parent, 0
        self._bodies: list[tuple[str, str, list[str]]] = []
        self._read(deck, 0)
        cards = (_card(line, place, "".join(data)) for line, place, data in self._bodies)
        self.cards = [card for card in cards if card.keyword != "HEADING"]

    def _read(self, path: Path, depth: int) -> None:
        text = read_text(path, MAX_DECK_BYTES)
        self.files.append(path)
        self._size += len(text)
        if self._size > MAX_DECK_BYTES or len(self.files) > _MAX_INCLUDES:
            raise InputError(f"{path} takes the deck past 512 MiB or {_MAX_INCLUDES} files.")
        # Data goes on after comments and across files, so a file starts as if after a comment.
        parts, number = _STARRED.split(f"\n**\n{text}\n"), 0
        for line, data in zip(parts[1::2], parts[2::2], strict=True):
            place = f"{path.name}, line {number}"
            number += 1 + line.count("\n") + data.count("\n")
            if _squeezed(line).startswith("INCLUDE"):
                self._read(self._find(line, path, place, depth), depth + 1)
            elif not line.lstrip().startswith("*"):
                self._bodies.append((line.replace("\n", ""), place, []))
            if self._bodies:
                self._bodies[-1][2].append(data)

    def _find(self, line: str, including: Path, place: str, depth: int) -> Path:
        if depth >= _MAX_INCLUDE_DEPTH:
            raise InputError(f"{place}: includes nest over 9 deep. Does one include itself?")
        name = line.partition("=")[2].strip().rstrip(",").strip('" ').replace("\\", "/")
        for folder in (self._folder, including.parent):
            if (folder / name).is_file():
                return folder / name
        raise InputError(
            f"{place}: there is no file {self._folder / name} to include. "
            "Paths are relative to the deck, and their letter case counts."
        )


def _card(line: str, place: str, data: str) -> Card:
    keyword, *settings = line.split(",")
    pairs = [setting.partition("=")[::2] for setting in settings if setting.strip()]
    parameters = {_squeezed(key): _squeezed(value) for key, value in pairs}
    spelling = {_squeezed(key): value.strip().strip('"') for key, value in pairs}
    lines = _squeezed(data).split()
    return Card(_squeezed(keyword), parameters, spelling, place, "\n".join([*lines, ""]))


def _squeezed(text: str) -> str:
    return text.translate(_BLANKS).upper()
