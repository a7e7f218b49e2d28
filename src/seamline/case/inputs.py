"""The files that a case's result depends on: those that it names, and those that they name."""

import ast
import hashlib
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from seamline.errors import InputError
from seamline.formats.cards import CardReader

_MAX_SOURCE_BYTES = 2**23
_CASE_FOLDER = re.compile(r"\{\{\s*case\s*\}\}")
# As in C, Fortran and FreeFem++.
_INCLUDE = re.compile(rb"""(?im)^[ \t]*#?[ \t]*include[ \t]*["']([^"'\r\n\0]{1,250})["']""")


def named_inputs(tables: Iterable[Any], folder: Path) -> dict[str, Path]:
    """The files that these tables need and that are here, by their names relative to the case.

    A table offers them by ``input_files()``. Of a module or a deck, it need name only the first.
    """
    found: dict[str, Path] = {}
    names: list[str] = []
    decks = set()
    for table in tables:
        names += getattr(table, "input_files", list)()
        programs = (Path(name) for name in _programs(table) if "/" in name)
        names += [path.as_posix() for path in programs if not path.is_absolute()]
        decks.add(getattr(table, "deck", None))
    for name in dict.fromkeys(names):
        paths = [folder / name]
        if name.endswith(".py") and not Path(name).is_absolute():
            paths += _module_files(folder, Path(name).with_suffix("").parts)
        if name in decks or name.lower().endswith(".inp"):
            with suppress(InputError):  # building the subdomain says what is wrong
                paths += CardReader(folder / name).files
        for path in _with_includes(paths, folder):
            relative = Path(os.path.relpath(path, folder)).as_posix()
            found[name if path == folder / name else relative] = path
    return dict(sorted(found.items()))


def mentioned_files(tables: Iterable[Any], folder: Path) -> dict[str, Path]:
    """Other files that may be inputs, on this machine at least.

    They are programs and modules on a search path, and what arguments and options point at.
    """
    found = {}
    named: set[str] = set()
    for table in tables:
        for name in _programs(table):
            if program := shutil.which(folder / name if "/" in name else name):
                found[Path(name).as_posix()] = Path(program)
        words = [*_command(table, "command")[1:], *_command(table, "prepare")[1:]]
        texts = [_CASE_FOLDER.sub(lambda _: str(folder), w.rpartition("=")[2]) for w in words]
        paths = [Path(text) for text in texts if Path(text).is_absolute()]
        paths += [folder / text for text in _strings(getattr(table, "options", {}))]
        for path in _with_includes(paths, folder):
            found[os.path.relpath(path, folder) if folder in path.parents else str(path)] = path
        named.update(getattr(table, "input_files", list)())
    for name in sorted(named):
        if name.endswith(".py") and not (folder / name).is_file():
            found |= {str(path): path for path in _on_search_path(name)}
    return found


def is_installed(path: Path) -> bool:
    """Whether a file belongs to the system or to Python, and so changes with their upgrades."""
    roots = {"/usr/bin", "/usr/lib", "/bin", sys.prefix, sys.base_prefix} - {"/usr", "/usr/local"}
    is_package = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_package or any(map(path.is_relative_to, roots))


def hashes(files: Mapping[str, Path]) -> dict[str, str]:
    """SHA-256 of each file that can be read."""
    found = {}
    for name, path in files.items():
        with suppress(OSError), path.open("rb") as file:
            found[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return found


def _command(table: Any, key: str) -> list[str]:
    return [word.replace("\\", "/") for word in getattr(table, key, None) or []]


def _programs(table: Any) -> list[str]:
    first_words = [*_command(table, "command")[:1], *_command(table, "prepare")[:1]]
    return [word for word in (_CASE_FOLDER.sub(".", w) for w in first_words) if "{{" not in word]


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)


def _on_search_path(name: str) -> list[Path]:
    for root in (Path(entry).absolute() for entry in sys.path):
        if files := _module_files(root, Path(name).with_suffix("").parts):
            return files if is_installed(root) else _with_includes(files, root)
    return []


def _with_includes(paths: Iterable[Path], root: Path) -> list[Path]:
    """Those that are files, and all that they import or include, in turn."""
    waiting, seen = list(paths), {}
    for path in waiting:
        with suppress(OSError, ValueError):
            if path.is_file() and path.resolve() not in seen:
                seen[path.resolve()] = path
                waiting += _included(path, root)
    return list(seen.values())


def _included(path: Path, root: Path) -> Iterator[Path]:
    if path.stat().st_size > _MAX_SOURCE_BYTES:
        return
    source = path.read_bytes()
    if path.suffix != ".py" and not re.match(rb"#!.*python", source):
        yield from (path.parent / os.fsdecode(name) for name in _INCLUDE.findall(source))
        return
    for level, module in _imports(source):
        for base in path.parents[level - 1 : level] if level else {root, path.parent}:
            yield from _module_files(base, module.split("."))


def _imports(source: bytes) -> Iterator[tuple[int, str]]:
    """Each import's count of leading dots, and what may be a module."""
    with suppress(SyntaxError, RecursionError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from ((0, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                package = f"{node.module}." if node.module else ""
                yield from ((node.level, package + alias.name) for alias in node.names)


def _module_files(folder: Path, parts: Iterable[str]) -> list[Path]:
    """The files that importing this module runs, if it lies in the folder."""
    files = []
    for part in parts:
        files += [folder / f"{part}.py", folder / part / "__init__.py"]
        files += folder.glob(f"{part}.*so") if part.isidentifier() else []
        folder /= part
    return [path for path in files if path.is_file()]
