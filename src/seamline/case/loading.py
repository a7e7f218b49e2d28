"""A case, checked against the schema."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from seamline.acceleration import Spec, parse
from seamline.case.offers import default_rel_tol, steady_schedule, with_offers
from seamline.case.reading import read_tables, with_overrides
from seamline.case.shipped import CASE_FILE, shipped_cases
from seamline.case.tables import CaseTables, ReadyMade
from seamline.coupling.loop.criteria import Stopping
from seamline.coupling.steps import Schedule
from seamline.errors import InputError, suggest

_MAX_PROBLEMS_SHOWN = 8


@dataclass(frozen=True)
class Case:
    """A case that has passed the schema."""

    name: str
    folder: Path
    """Paths in the case are relative to it."""
    source: str
    """Where it came from, for messages."""
    tables: CaseTables

    def __post_init__(self) -> None:
        object.__setattr__(self, "tables", with_offers(self.tables, self.folder))

    @property
    def spec(self) -> Spec:
        return parse(self.tables.coupling.accelerator)

    @property
    def schedule(self) -> Schedule:
        return self.tables.steps.schedule() if self.tables.steps else steady_schedule(self.tables)

    def engine(self, otherwise: str = "embedded") -> str:
        """The engine that the case names, or else the one that its choices call for."""
        mapped = any(table.mapping.startswith("precice-") for table in self.tables.interface)
        named = self.tables.coupling.engine
        if mapped and named not in (None, "precice"):
            raise InputError(
                f"{self.source}: a precice-* mapping works on the precice engine, not on {named}. "
                'Choose that engine, or mapping = "auto".'
            )
        engine = named or ("precice" if mapped or self.spec.needs_precice else otherwise)
        if engine != "embedded" and callable(self.tables.coupling.converged):
            raise InputError(
                f"{self.source}: coupling.converged is a Python object, which the {engine} engine "
                'cannot pass on. Name it like "module:function", or use the embedded engine.'
            )
        return engine

    def resolved(self) -> dict[str, Any]:
        """The tables with every default filled in; they load again to the same case."""
        tables = self.tables.model_dump(mode="json", exclude_none=True, exclude={"subdomain"})
        tables["coupling"]["divergence_limit"] = min(self.tables.coupling.divergence_limit, 1e308)
        if self.tables.coupling.converged:
            tables["coupling"]["converged"] = self.tables.coupling.converged
        tables["subdomain"] = {
            name: table.subdomain
            if isinstance(table, ReadyMade)
            else table.model_dump(mode="json", exclude_none=True)
            for name, table in self.tables.subdomain.items()
        }
        return tables

    def input_hashes(self) -> dict[str, str]:
        """SHA-256 of each file that the case names, or that those include, and that is here."""
        from seamline.case.inputs import hashes, named_inputs

        tables = [self.tables.coupling, *self.tables.subdomain.values()]
        return hashes(named_inputs(tables, self.folder))

    def substance(self) -> dict[str, Any]:
        """The settings that decide the result, which is all but where it runs and what it shows."""
        tables = self.resolved()
        del tables["precice"], tables["probe"]
        tables["coupling"].pop("engine", None)
        if tables["coupling"]["rel_tol"] == default_rel_tol(self.tables):
            tables["coupling"]["rel_tol"] = Stopping.rel_tol  # the one default of release 0.1
        plain: dict[str, Any] = json.loads(
            json.dumps(tables, default=lambda item: type(item).__name__)
        )
        return plain

    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(self.substance(), sort_keys=True).encode()).hexdigest()

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Put the case file's name before the errors of the enclosed code."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(self.source):
                raise
            raise InputError(f"{self.source}: {error}") from None


CaseSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Case


def load_case(source: CaseSource, overrides: Mapping[str, Any] | None = None) -> Case:
    """Load a TOML file, a folder with case.toml, a shipped case's name, or nested dictionaries."""
    overrides = overrides or {}
    if isinstance(source, Case):
        if not overrides:
            return source
        return replace(source, tables=_validate(source.resolved(), overrides, source.source))
    if isinstance(source, Mapping):
        return Case("case", Path.cwd(), "the case", _validate(source, overrides, "the case"))
    path = _locate(source)
    folder = path.absolute().parent
    name = folder.resolve().name if path.name == CASE_FILE else path.stem
    return Case(
        name or "case", folder, str(path), _validate(read_tables(path), overrides, str(path))
    )


def _locate(source: str | os.PathLike[str]) -> Path:
    path, shipped = Path(source), shipped_cases()
    for candidate in (path, path / CASE_FILE):
        if candidate.is_file():
            return candidate
    if str(source) in shipped:
        return shipped[str(source)] / CASE_FILE
    if path.is_dir():
        raise InputError(f"the folder {path} has no {CASE_FILE}. Name the case file itself.")
    raise InputError(
        f"{path} is no file, no folder and no shipped case. {suggest(str(source), shipped)}"
    )


def _validate(tables: Mapping[str, Any], overrides: Mapping[str, Any], source: str) -> CaseTables:
    try:
        return CaseTables.model_validate(with_overrides(tables, overrides))
    except ValidationError as error:
        problems = list(dict.fromkeys(_explain(problem) for problem in error.errors()))
        lines = [f"{source}: {problem}" for problem in problems[:_MAX_PROBLEMS_SHOWN]]
        raise InputError("\n".join(lines)) from None


def _explain(problem: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in problem["loc"])
    text: str = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if problem["type"] == "missing":
        text = "this key is required; add it"
    elif problem["type"] == "list_type" and key in ("interface", "exchange"):
        text = f"write [[{key}]], with double brackets"
    elif problem["type"] != "value_error":
        text = f"{text[0].lower()}{text[1:]}; it is {repr(problem['input'])[:80]}"
    sentence = text if text.endswith("?") else f"{text}."
    return f"{key}: {sentence}" if key else sentence
