"""The exchanges of a case, checked against the XML and against each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

from seamline.case.exchange_table import ExchangeTable, Meaning
from seamline.coupling.subdomain import Role
from seamline.errors import InputError, RunWarning, suggest
from seamline.join.setup.configuration import Configuration, Direction
from seamline.join.setup.meanings import meaning_of


@dataclass(frozen=True)
class DataPort:
    """One of the XML's data, read or written on one mesh."""

    key: str
    """Where the user asked for it, for messages."""
    table: ExchangeTable
    sides: tuple[str, ...]
    direction: Direction
    name: str
    meaning: Meaning

    @property
    def mesh(self) -> str:
        return self.table.mesh

    @property
    def is_load(self) -> bool:
        return self.meaning not in ("value", "increment")

    @property
    def role(self) -> Role:
        return "neumann" if self.is_load == (self.direction == "read") else "dirichlet"

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.key}: {cause}")


class ExchangePlan:
    """The ports of a subdomain, and the role that they give each side."""

    def __init__(
        self, subdomain: str, exchanges: Sequence[tuple[str, ExchangeTable]], xml: Configuration
    ) -> None:
        self.subdomain, self.xml = subdomain, xml
        self.ports = [port for key, table in exchanges for port in self._ports(key, table)]
        self.roles = {side: port.role for port in self.ports for side in port.sides}
        for port in self.ports:
            self._check_among_others(port)
        self._require_whole_participant()

    def warnings(self) -> Iterator[RunWarning]:
        for mesh, name in self._left_out("read"):
            yield RunWarning(
                "unread-data",
                f"{self.xml.participant} receives {name} on {mesh}, but no exchange reads it, so "
                "it has no effect. Add an [[exchange]] for it, or remove it from the XML.",
            )
        for port in self.ports:
            is_nodal = port.meaning == "nodal"
            for constraint in sorted(self.xml.constraints(port.direction, port.mesh, port.name)):
                if (constraint == "conservative") != is_nodal:
                    yield RunWarning(
                        "mapping-constraint",
                        f"{port.name} is taken as '{port.meaning}', but the XML maps it as "
                        f"{constraint}. Unless the vertices coincide, it is off by the ratio of "
                        f"their numbers. Map it as {'conservative' if is_nodal else 'consistent'}, "
                        f"or correct {port.direction}_as.",
                    )

    def _ports(self, key: str, table: ExchangeTable) -> Iterator[DataPort]:
        xml = self.xml
        if xml.receives(table.mesh):
            raise InputError(
                f"{key}: {xml.participant} receives {table.mesh}, and join has no direct access. "
                "Let it provide a mesh of its own, with a mapping."
            )
        if table.mesh not in xml.meshes:
            raise InputError(
                f"{key}: in {xml.path}, {xml.participant} provides no mesh '{table.mesh}'. "
                + suggest(table.mesh, xml.meshes)
            )
        sides = tuple(dict.fromkeys(self._side(key, text) for text in table.sides))
        asked: list[tuple[Direction, str | None, Meaning | None]] = [
            ("read", table.read, table.read_as),
            ("write", table.write, table.write_as),
        ]
        for direction, name, given in asked:
            if name is None:
                continue
            declared = [data for mesh, data in xml.data[direction] if mesh == table.mesh]
            if name not in declared:
                raise InputError(
                    f"{key}: in {xml.path}, {xml.participant} has no <{direction}-data> "
                    f"'{name}' on {table.mesh}. {suggest(name, declared)}"
                )
            meaning = given or meaning_of(name, name in xml.vectors)
            if meaning is None:
                raise InputError(
                    f"{key}: the name '{name}' does not say what the data is. Set {direction}_as "
                    'to "value" (a displacement or temperature), "nodal" (a force or heat flow) '
                    'or "density" (a load per area). Other quantities cannot be exchanged.'
                )
            yield DataPort(key, table, sides, direction, name, meaning)

    def _side(self, key: str, text: str) -> str:
        owner, dot, side = (part.strip() for part in text.partition("."))
        if dot and (owner != self.subdomain or not side):
            raise InputError(f"{key}: '{text}' is no side. Write {self.subdomain}.NAME.")
        return side or owner

    def _check_among_others(self, port: DataPort) -> None:
        if port.meaning == "increment" and port.direction == "read":
            port.refuse(f"{port.name} is an increment, which can only be written. Send the value.")
        for other in self.ports:
            if other is port:
                continue
            shared = [side for side in port.sides if side in other.sides]
            if shared and other.role != port.role:
                port.refuse(
                    f"{port.name} makes '{shared[0]}' a {port.role} side, and {other.name} a "
                    f"{other.role} side. Read a load and write a value, or the other way round."
                )
            is_repeated = (other.direction, other.name) == (port.direction, port.name)
            if other.mesh == port.mesh and is_repeated:
                port.refuse(f"{port.name} is in two exchanges. List all its sides in one.")
            if shared and port.role == "dirichlet" and port.direction == other.direction == "read":
                port.refuse(f"{port.name} and {other.name} both prescribe '{shared[0]}'. Keep one.")
            is_alike = (other.sides, other.table.location) == (port.sides, port.table.location)
            if other.mesh == port.mesh and not is_alike:
                port.refuse(f"give all exchanges on {port.mesh} the same sides and location.")
        supplied = {side for p in self.ports if p.direction == "read" for side in p.sides}
        if port.role == "dirichlet" and not supplied.issuperset(port.sides):
            port.refuse(f"a side that writes {port.name} must read a value. Add read = ...")
        is_signed = any(other.is_load for other in self.ports if other.table is port.table)
        if port.table.sign != 1 and not is_signed:
            port.refuse("sign turns loads, and this exchange has none. Remove it.")

    def _left_out(self, direction: Direction) -> list[tuple[str, str]]:
        served = {(port.mesh, port.name) for port in self.ports if port.direction == direction}
        return [data for data in self.xml.data[direction] if data not in served]

    def _require_whole_participant(self) -> None:
        """Else the partner would get zeros, or a mesh without vertices."""
        used = {port.mesh for port in self.ports}
        duties = [f"writes {name} on {mesh}" for mesh, name in self._left_out("write")]
        duties += [f"provides {mesh}" for mesh in self.xml.meshes if mesh not in used]
        if duties:
            raise InputError(
                f"in {self.xml.path}, {self.xml.participant} {duties[0]}, but no exchange does. "
                "Add an [[exchange]] for it, or remove it from the XML."
            )
