"""Reading a table of nodes from a program's file, and finding the interface's nodes in it."""

import io
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from seamline.arrays import Array, Indices
from seamline.errors import InputError, suggest
from seamline.external.files.layouts import read_columns
from seamline.external.numerals import Digits, rounding_errors
from seamline.external.process.runner import ProgramError
from seamline.external.process.workspace import decode_output
from seamline.external.sides import rows_by_id
from seamline.external.tables import Reader
from seamline.text import PROCESS_WIDE, read_bytes

MAX_RESULT_BYTES = 2**30


@dataclass(frozen=True)
class Rows:
    """A table of nodes, in the program's units."""

    values: Array
    errors: Array
    """Root-mean-square rounding error of each value."""
    ids: Indices | None = None
    points: Array | None = None
    point_error: float = 0.0
    cells: Mapping[str, Indices] = field(default_factory=dict)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Put a file's name before the cause of a failure."""
    try:
        yield
    except ProgramError as error:
        raise ProgramError(f"cannot use {name}: {error}", error.retryable) from None


def read_result(path: Path) -> str:
    """Return the text of a file that a program was to write."""
    if not path.is_file():
        raise ProgramError("the file is missing")
    try:
        return decode_output(read_bytes(path, MAX_RESULT_BYTES))
    except InputError as error:
        raise ProgramError(str(error), retryable=False) from None


class TableReader:
    """Applies one reader of the case file, call after call."""

    def __init__(self, reader: Reader, digits: int | None = None) -> None:
        self.reader, self._stated = reader, digits
        self._digits: dict[int | str, Digits] = defaultdict(Digits)
        self._digits.update({column: Digits(digits) for column in reader.values or []})

    def read(self, path: Path) -> Rows:
        """Read the whole table."""
        if self.reader.format == "meshio":
            return self._read_mesh(path)
        table = read_columns(read_result(path), self.reader)
        numbers = {column: table[column][0] for column in table}
        count = len(next(iter(numbers.values())))

        def gather(columns: list[int | str] | None) -> tuple[Array, Array]:
            values, errors = np.zeros((2, count, len(columns or [])))
            for index, column in enumerate(columns or []):
                self._digits[column].learn(table[column][1])
                values[:, index] = numbers[column]
                errors[:, index] = self._digits[column].errors(numbers[column])
            return values, errors

        points, point_errors = gather(self.reader.coordinates)
        return Rows(
            *gather(self.reader.values),
            ids=None if self.reader.id is None else _whole(numbers[self.reader.id]),
            points=points if self.reader.coordinates else None,
            point_error=float(point_errors.max(initial=0.0)),
        )

    def _read_mesh(self, path: Path) -> Rows:
        import meshio

        if not path.is_file():
            raise ProgramError("the file is missing")
        try:
            # meshio prints, and exits, when it cannot read a file.
            with PROCESS_WIDE, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                mesh = meshio.read(path)
        except (Exception, SystemExit) as error:
            raise ProgramError(f"meshio cannot read it ({type(error).__name__}: {error})") from None
        names = [str(name) for name in self.reader.values or []]
        for name in [*names, *([] if self.reader.id is None else [str(self.reader.id)])]:
            if name not in mesh.point_data:
                hint = suggest(name, mesh.point_data)
                raise ProgramError(f"it has no point data '{name}'. {hint}", retryable=False)
        stored = [mesh.point_data[name].reshape(len(mesh.points), -1) for name in names]
        values = np.hstack([np.zeros((len(mesh.points), 0)), *stored])
        if not np.isfinite(values).all():
            raise ProgramError("it holds values that are not finite")
        points = np.asarray(mesh.points, float)
        return Rows(
            values,
            self._stored_errors(values),
            None if self.reader.id is None else _whole(mesh.point_data[self.reader.id].ravel()),
            points,
            float(rounding_errors(points, 6).max(initial=0.0)),
            mesh.cells_dict,
        )

    def _stored_errors(self, values: Array) -> Array:
        """A mesh file's text is not seen, but the shortest spelling of its numbers tells."""
        sample = values.ravel()[:: 1 + values.size // 50]
        if not self._stated and np.array_equal(sample, np.float32(sample)):
            exact = np.array_equal(sample, np.float16(np.clip(sample, -6e4, 6e4)))
            return np.zeros_like(values) if exact else np.abs(values) * 2.5e-8
        digits = self._digits[(self.reader.values or [0])[0]]
        digits.learn([np.format_float_scientific(value) for value in sample])
        return digits.errors(values)


def _whole(numbers: Array) -> Indices:
    if np.any(numbers != np.rint(numbers)) or np.any(np.abs(numbers) > 2**53):
        raise ProgramError("the id column holds numbers that are not whole", retryable=False)
    return numbers.astype(np.int64)


class Matcher:
    """Finds the row of each interface node: by id, else by coordinates, else by position."""

    def __init__(self, ids: Indices, points: Array, point_error: float = 0.0) -> None:
        self._ids, self._points, self._point_error = ids, points, point_error
        self._known: tuple[Array | Indices, Indices] | None = None

    def rows(self, table: Rows) -> Indices:
        """Return the table's row numbers in the order of the interface."""
        keys = table.points if table.ids is None else table.ids
        if keys is not None:
            if self._known is None or not np.array_equal(self._known[0], keys):
                self._known = keys, self._search(table)
            return self._known[1]
        if len(table.values) != len(self._ids):
            cause = f"it has {len(table.values)} rows for {len(self._ids)} nodes"
            if len(table.values) < len(self._ids):
                raise ProgramError(f"{cause}; the file is short")
            raise ProgramError(f"{cause}; give the reader id, coordinates, after or skip", False)
        return np.arange(len(self._ids))

    def _search(self, table: Rows) -> Indices:
        if table.ids is not None:
            return rows_by_id(table.ids, self._ids)
        assert table.points is not None
        return self._by_coordinates(table.points, table.point_error)

    def _by_coordinates(self, points: Array, point_error: float) -> Indices:
        from scipy.spatial import KDTree

        size = min(points.shape[1], self._points.shape[1])
        wanted, offered = self._points[:, :size], points[:, :size]
        extent = float(max(np.ptp(offered, axis=0).max(), np.ptp(wanted, axis=0).max()))
        tolerance = 1e-6 * (extent or np.abs(wanted).max()) + 4 * (point_error + self._point_error)
        distances, found = KDTree(offered).query(wanted, k=2)
        # Short coordinates may not show their format, so a clear nearest row will do.
        excess = distances[:, 0] - np.maximum(tolerance, 1e-3 * np.minimum(distances[:, 1], extent))
        worst = int(np.argmax(excess))
        if excess[worst] > 0:
            raise ProgramError(
                f"no row lies at {wanted[worst].tolist()}; the nearest is "
                f"{distances[worst, 0]:.3g} away. The file is short, or its mesh is deformed"
            )
        unclear = distances[:, 1] <= 2 * distances[:, 0]
        if unclear.any() or len(np.unique(found[:, 0])) < len(wanted):
            place = wanted[int(np.argmax(unclear))].tolist()
            raise ProgramError(
                f"coordinates do not tell the nodes apart, as at {place}; use id", False
            )
        return np.asarray(found[:, 0])
