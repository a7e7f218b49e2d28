"""Read and write a user's precice-config.xml, keeping its comments and its order."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element, ProcessingInstruction, TreeBuilder, tostring
from xml.parsers import expat

from seamline.errors import InputError
from seamline.text import marked_encoding, read_bytes

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 50
ROOT = "precice-configuration"


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_document(path: Path) -> Element:
    """Return an element that holds the root, and any comments beside it."""
    raw = read_bytes(path, MAX_BYTES)
    builder = TreeBuilder(insert_comments=True)
    document = builder.start("document", {})
    # ElementTree's own parser refuses preCICE's undeclared prefixes, as in <data:scalar>.
    parser = expat.ParserCreate()
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.CommentHandler = builder.comment
    parser.StartDoctypeDeclHandler = _refuse_doctype
    with naming(path):
        try:
            # Editors change the encoding without changing the declaration, so a mark wins.
            encoding = marked_encoding(raw)
            parser.Parse(raw.decode(encoding).lstrip() if encoding else raw.lstrip(), True)
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:
            raise InputError(f"this is not valid XML: {error}. Mend it, as UTF-8.") from None
        if document.find(ROOT) is None:
            raise InputError(f"there is no <{ROOT}> tag. Name a configuration of preCICE 3.")
        _check_depth(document)
    return document


def _refuse_doctype(*_: object) -> NoReturn:
    raise InputError("a <!DOCTYPE> has no place in a preCICE configuration. Remove it.")


def _check_depth(document: Element) -> None:
    level = [document]
    for _ in range(MAX_DEPTH):
        level = [child for parent in level for child in parent]
    if level:
        raise InputError(f"tags are nested deeper than the limit of {MAX_DEPTH}.")


def root_of(document: Element) -> Element:
    return children(document, ROOT)[0]


def to_text(document: Element) -> str:
    declaration = ProcessingInstruction("xml", 'version="1.0" encoding="UTF-8" ')
    return "".join(tostring(part, encoding="unicode") + "\n" for part in (declaration, *document))


def children(parent: Element, prefix: str) -> list[Element]:
    """The tags with this name or, if it ends in a colon, in this family."""
    return [
        child
        for child in parent
        if isinstance(child.tag, str)
        and (child.tag.startswith(prefix) if prefix.endswith(":") else child.tag == prefix)
    ]


def attribute(element: Element, name: str) -> str:
    if name not in element.attrib:
        raise InputError(f"<{element.tag}> lacks its attribute '{name}'. Add it.")
    return element.attrib[name]


def real(text: str) -> float:
    """Read a number, which preCICE also takes as a fraction. Anything else gives NaN."""
    numerator, slash, denominator = text.partition("/")
    try:
        return float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        return float("nan")


def number(element: Element, name: str) -> float:
    """Read a number above 0."""
    text = attribute(element, name)
    value = real(text)
    if not 0 < value < float("inf"):
        raise InputError(
            f'<{element.tag}> has {name}="{text}". '
            "Give a number above 0, with a point for decimals."
        )
    return value


def switch(element: Element, name: str, default: bool = False) -> bool:
    text = element.get(name, str(default)).lower()
    if text not in ("1", "yes", "true", "on", "0", "no", "false", "off"):
        raise InputError(f'<{element.tag}> has {name}="{element.get(name)}". Give true or false.')
    return text in ("1", "yes", "true", "on")


def insert_after(parent: Element, sibling: Element, new: Element) -> None:
    """Add a tag on a line of its own, indented like its sibling."""
    index = list(parent).index(sibling)
    before = (parent[index - 1].tail if index else parent.text) or ""
    new.tail, sibling.tail = sibling.tail, "\n" + before.rpartition("\n")[2]
    parent.insert(index + 1, new)


def remove(parent: Element, child: Element) -> None:
    """Take a tag out without leaving its line behind."""
    index = list(parent).index(child)
    if index:
        parent[index - 1].tail = child.tail
    parent.remove(child)
