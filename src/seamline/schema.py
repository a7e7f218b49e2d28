"""Building blocks for the tables of a case file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from seamline.errors import InputError, suggest

MAX_SUBSTEPS = 10_000


def _refuse_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_refuse_boolean)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, BeforeValidator(_refuse_boolean), Field(ge=1)]
# Kept as written, so that a case has the same fingerprint in every folder and container.
CasePath = Annotated[str, Field(min_length=1), AfterValidator(lambda path: path.replace("\\", "/"))]


class TomlTable(BaseModel):
    """A table of the case file: unknown keys get a suggestion, choices take any letter case."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys_and_choices(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        checked = dict(table)
        for key, value in table.items():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {suggest(str(key), cls.model_fields)}")
            choices = _choices(cls.model_fields[key].annotation)
            if choices and isinstance(value, str):
                checked[key] = value.strip().lower()
                if checked[key] not in choices:
                    raise ValueError(f"{key} cannot be '{value}'. {suggest(value, choices)}")
        return checked


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    options = [option for option in get_args(annotation) if option is not type(None)]
    return _choices(options[0]) if len(options) == 1 and get_origin(annotation) is not list else []


class SubstepsTable(TomlTable):
    count: Annotated[Count, Field(le=MAX_SUBSTEPS)]
    scheme: Literal["static", "backward-euler", "trapezoidal"] | None = None


def _count_or_table(value: Any) -> Any:
    return value if isinstance(value, dict | SubstepsTable) else {"count": value}


class SubdomainSettings(TomlTable):
    """The keys that every kind of subdomain has."""

    substeps: Annotated[SubstepsTable, BeforeValidator(_count_or_table)] | None = None


@dataclass(frozen=True)
class Placement:
    """What a subdomain is told about the run it is built for."""

    name: str
    sides: tuple[str, ...]
    """The sides that interfaces name."""
    case_folder: Path
    work_folder: Path
    """The subdomain's own scratch folder; it does not exist until the subdomain makes it."""
    stepping: Literal["steady", "load", "time"] = "steady"

    def input_file(self, path: str, key: str) -> Path:
        """Find a file that the case names under ``key``."""
        found = self.case_folder / path
        if not found.is_file():
            raise InputError(
                f"subdomain.{self.name}.{key}: there is no file {found}. "
                "Paths are relative to the case file."
            )
        return found
