"""Importing Python files that lie beside a case file.

They load into a private package, so two cases may both have a ``solver.py``, and they see their
siblings through their own ``__import__``, so ``sys.path`` stays as it is.
"""

import builtins
import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec
from itertools import count
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

_numbers = count(1)


def import_for_case(name: str, folder: Path) -> ModuleType:
    """Import a module from the case's folder if it is there, else as Python would."""
    if not _lies_in(folder, name):
        return importlib.import_module(name)
    package = _CasePackage(folder)
    return importlib.import_module(f"{package.name}.{name}")


def _lies_in(folder: Path, name: str) -> bool:
    path = folder.joinpath(*name.split("."))
    return path.with_suffix(".py").is_file() or (path / "__init__.py").is_file()


class _CasePackage:
    def __init__(self, folder: Path) -> None:
        self.name, self._folder = f"_seamline_case_{next(_numbers)}", folder.absolute()
        spec = ModuleSpec(self.name, None, is_package=True)
        spec.submodule_search_locations = [str(self._folder)]
        sys.modules[self.name] = module_from_spec(spec)
        sys.meta_path.insert(0, self)
        importlib.invalidate_caches()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(f"{self.name}.") else None
        if spec and spec.origin and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.origin, {**vars(builtins), "__import__": self._import})
        return spec

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        if level or not _lies_in(self._folder, name):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.name}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.name}.{name.partition('.')[0]}"]


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, own_builtins: dict[str, Any]) -> None:
        super().__init__(name, path)
        self._builtins = own_builtins

    def get_code(self, fullname: str) -> CodeType:
        """Compile from the source, so that no __pycache__ appears in the case's folder."""
        return self.source_to_code(self.get_data(self.path), self.path)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self._builtins
        super().exec_module(module)
