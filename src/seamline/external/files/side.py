"""One side of a program that works on files: its nodes, its placeholders and its readers."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from seamline.arrays import Array
from seamline.coupling.subdomain import Role
from seamline.external.files.readers import Matcher, TableReader, reading
from seamline.external.process.runner import ProgramError
from seamline.external.process.workspace import Workspace
from seamline.external.settings import FileSettings
from seamline.external.sides import Nodes, describe_side

_DATA: dict[Role, str] = {"dirichlet": "value", "neumann": "load"}


class ProgramSide:
    """Turns interface data into template columns, and result files into interface data."""

    def __init__(self, name: str, settings: FileSettings, workspace: Workspace) -> None:
        table = settings.side[name]
        self.name = name
        self.nodes = _read_nodes(name, settings, workspace)
        readers = {"dirichlet": table.reaction, "neumann": table.trace}
        self.readers = {
            role: TableReader(reader, settings.digits) for role, reader in readers.items() if reader
        }
        key = f"subdomain.{workspace.placement.name}.side.{name}"
        self.mesh = describe_side(self.nodes, table, settings, key)
        if len(self.readers) == 1:
            self.mesh = replace(self.mesh, role="neumann" if table.trace else "dirichlet")
        self._matcher = Matcher(self.nodes.ids, self.nodes.points, self.nodes.point_error)

    def data_names(self, role: Role) -> list[str]:
        """Name the placeholder of each component."""
        if self.nodes.components == 1:
            return [_DATA[role]]
        return [f"{_DATA[role]}{number + 1}" for number in range(self.nodes.components)]

    def placeholders(self) -> dict[str, float]:
        """Name all that may stand in this side's rows, each with a value of its type."""
        data = [*self.data_names("dirichlet"), *self.data_names("neumann")]
        return {"id": 1, "index": 1} | dict.fromkeys([*"xyz", *data], 0.0)

    def columns(self, role: Role, data: Array) -> dict[str, Array]:
        """Return the values of the placeholders, for data in the program's units."""
        points = np.pad(self.nodes.points, ((0, 0), (0, 3 - self.nodes.points.shape[1])))
        values = [self.nodes.ids, np.arange(1, len(data) + 1), *points.T, *data.T]
        return dict(zip(["id", "index", *"xyz", *self.data_names(role)], values, strict=True))

    def read(self, role: Role, folder: Path) -> tuple[Array, Array]:
        """Return the side's answer and its rounding errors."""
        table_reader = self.readers[role]
        with reading(table_reader.reader.file):
            table = table_reader.read(folder / table_reader.reader.file)
            rows, components = self._matcher.rows(table), self.nodes.components
            if table.values.shape[1] < components:
                raise ProgramError(f"it has fewer than {components} values for a node", False)
        return table.values[rows, :components], table.errors[rows, :components]


def _read_nodes(name: str, settings: FileSettings, workspace: Workspace) -> Nodes:
    table, key = settings.side[name], f"side.{name}"
    ids, point_error = None if table.ids is None else np.array(table.ids), 0.0
    if table.nodes is None:
        points = np.array(table.points, float)
    else:
        file = workspace.fill(table.nodes.file, f"{key}.nodes.file")
        path = workspace.placement.input_file(file, f"{key}.nodes.file")
        try:
            with reading(str(path)):
                rows = TableReader(table.nodes).read(path)
        except ProgramError as error:
            raise workspace.refuse(f"{key}.nodes", f"{str(error).rstrip('.')}.") from None
        assert rows.points is not None
        ids, points, point_error = rows.ids, rows.points, rows.point_error
        if table.nodes.format == "meshio" and table.nodes.coordinates:
            points = points[:, : len(table.nodes.coordinates)]
    ids = np.arange(1, len(points) + 1) if ids is None else ids
    unique, counts = np.unique(ids, return_counts=True)
    if len(unique) < len(ids):
        raise workspace.refuse(key, f"node {unique[counts > 1][0]} is listed twice. Remove one.")
    return Nodes(ids, points, _components(name, settings, workspace), point_error)


def _components(name: str, settings: FileSettings, workspace: Workspace) -> int:
    readers = filter(None, [settings.side[name].trace, settings.side[name].reaction])
    counts = {len(reader.values or []) for reader in readers if reader.format != "meshio"}
    counts |= {settings.components} if settings.components else set()
    if not counts:
        raise workspace.refuse(
            "components", "say how many values a node has, as in components = 2."
        )
    if len(counts) > 1:
        cause = "trace, reaction and components must agree on the number of values at a node."
        raise workspace.refuse(f"side.{name}", cause)
    return counts.pop()
