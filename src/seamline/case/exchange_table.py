"""An [[exchange]] table: what a subdomain reads and writes in someone else's preCICE case."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, StringConstraints, field_validator, model_validator

from seamline.schema import Number, Positive, TomlTable

Meaning: TypeAlias = Literal["value", "increment", "nodal", "density", "pressure", "flux-vector"]
Location: TypeAlias = Literal["nodes", "gauss-points", "face-centres"]


def _one_or_many(entry: Any) -> Any:
    return entry if isinstance(entry, list | tuple) else [entry]


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class ExchangeTable(TomlTable):
    sides: Annotated[list[Name], Field(min_length=1), BeforeValidator(_one_or_many)]
    mesh: Name
    read: Name | None = None
    write: Name | None = None
    sign: Number = 1.0
    read_as: Meaning | None = None
    write_as: Meaning | None = None
    location: Location = "nodes"
    thickness: Positive = 1.0
    initial: Annotated[list[Number], BeforeValidator(_one_or_many)] | None = None

    @field_validator("sign")
    @classmethod
    def _check_sign(cls, sign: float) -> float:
        if sign not in (1, -1):
            raise ValueError(f"a sign is 1 or -1, not {sign:g}")
        return sign

    @model_validator(mode="after")
    def _check_data(self) -> Self:
        if not (self.read or self.write):
            raise ValueError('name the data of the XML, as in read = "Force", or write, or both')
        for key, needed in (("read_as", "read"), ("write_as", "write"), ("initial", "write")):
            if getattr(self, key) is not None and not getattr(self, needed):
                raise ValueError(f"{key} has no effect without {needed}. Remove it")
        return self
