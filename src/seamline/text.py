"""Reading text files as people save them, and writing files safely."""

import codecs
import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from seamline.errors import InputError, WriteError

PROCESS_WIDE = threading.RLock()
"""Held while the standard streams or the warning filters are swapped, which all threads share."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(raw: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def decode(raw: bytes, errors: str = "surrogateescape") -> str:
    """Decode with Unix line ends.

    Bytes of an unknown code page become lone surrogates, so that a caller can tell whether they
    matter (in a file name) or not (in a comment), and can write them back unchanged.
    """
    text = raw.decode(marked_encoding(raw) or "utf-8", errors)
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Read a user's file, refusing at once one that is too large."""
    try:
        with path.open("rb") as file:
            raw = b"" if path.stat().st_size > max_bytes else file.read(max_bytes + 1)
        too_large = max(path.stat().st_size, len(raw)) > max_bytes
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if too_large:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB.")
    return raw


def read_text(path: Path, max_bytes: int) -> str:
    """Read and decode a user's text file."""
    try:
        return decode(read_bytes(path, max_bytes))
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} starts as {error.encoding} but is damaged at byte {error.start}. "
            "Save it again as UTF-8."
        ) from None


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Name this path if the system refuses a write, which a full disk's error does not."""
    try:
        yield
    except OSError as error:
        raise WriteError(f"cannot write {path}: {error.strerror or error}.") from error


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """Lend a path to fill, which then replaces this one: a reader finds all of it or nothing."""
    draft = path.with_name(f".{path.name}.seamline-draft")
    try:
        with writing_to(path):
            yield draft
            draft.replace(path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


def write_whole(path: Path, content: bytes) -> None:
    with drafted(path) as draft:
        draft.write_bytes(content)


class _Lenient(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)


def open_log(file: Path | int) -> TextIO:
    """Append to a log. On a full disk its lines are lost, which is no reason to end a run."""
    raw = _Lenient(file, "a", closefd=isinstance(file, Path))
    return io.TextIOWrapper(raw, "utf-8", "backslashreplace", line_buffering=True)
