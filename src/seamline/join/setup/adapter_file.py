"""The adapter configuration file of github.com/precice/adapter-schema, read as exchanges."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from seamline.case.exchange_table import ExchangeTable, Location, Name
from seamline.errors import InputError, suggest
from seamline.join.setup.meanings import meaning_of
from seamline.text import read_text

USUAL_NAME = "precice-adapter-config.json"
MAX_BYTES = 2**20

_LOCATIONS: dict[str, Location] = {
    "nodes": "nodes",
    "faceNodes": "nodes",
    "faceCenters": "face-centres",
    "gaussPoints": "gauss-points",
}


class _Data(BaseModel, extra="forbid"):
    name: Name
    solver_name: Name | None = None
    operation: Literal["value"] = "value"
    flip_normal: bool = Field(False, alias="flip-normal")


class _Interface(BaseModel, extra="forbid"):
    mesh_name: Name
    location_names: list[Name] = Field(min_length=1)
    location_type: str = "nodes"
    read_data: list[_Data] = []
    write_data: list[_Data] = []
    is_received: Literal[False] = False


class _Content(BaseModel):
    """Further keys at this level are other solvers' settings."""

    participant_name: Name
    precice_config_file_path: Name
    interfaces: list[_Interface] = Field(min_length=1)


class AdapterFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._content = _Content.model_validate(json.loads(read_text(path, MAX_BYTES)))
        except ValidationError as error:
            problem = error.errors()[0]
            key = ".".join(map(str, problem["loc"])) or "the file"
            raise InputError(
                f"{path}: {key}: {problem['msg']}. join needs participant_name, "
                "precice_config_file_path and interfaces, each with mesh_name, location_names "
                "(the sides), and read_data or write_data."
            ) from None
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"{path} is not valid JSON: {error}.") from None
        self.participant = self._content.participant_name

    @property
    def xml(self) -> Path:
        """The standard counts from the current folder; failing that, the file's own is tried."""
        given = Path(self._content.precice_config_file_path.replace("\\", "/"))
        beside = self._path.parent / given
        return beside if beside.is_file() and not given.is_file() else given

    def exchanges(self, vectors: set[str | None]) -> Iterator[tuple[str, ExchangeTable]]:
        """One for each of the data, with the place that it comes from."""
        for number, interface in enumerate(self._content.interfaces):
            key = f"{self._path}: interfaces.{number}"
            if interface.location_type not in _LOCATIONS:
                hint = suggest(interface.location_type, _LOCATIONS)
                raise InputError(f"{key}: no location_type '{interface.location_type}'. {hint}")
            shared = {
                "sides": interface.location_names,
                "mesh": interface.mesh_name,
                "location": _LOCATIONS[interface.location_type],
            }
            for way, listed in (("read", interface.read_data), ("write", interface.write_data)):
                for data in listed:
                    is_vector = data.name in vectors
                    meaning = meaning_of(data.solver_name or "", is_vector)
                    meaning = meaning or meaning_of(data.name, is_vector)
                    if meaning is None:
                        raise InputError(
                            f"{key}: the name '{data.name}' does not say what the data is. Add a "
                            "solver_name: Displacement, Temperature, Force, Heat-Flow, Stress, "
                            "Pressure or Heat-Flux."
                        )
                    own = {way: data.name, f"{way}_as": meaning, "sign": (-1) ** data.flip_normal}
                    yield key, ExchangeTable.model_validate(shared | own)
