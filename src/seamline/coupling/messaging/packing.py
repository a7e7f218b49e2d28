"""Messages and checkpoints as JSON and raw arrays. Nothing in them can run code."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from seamline.coupling.loop.balance import Balance
from seamline.coupling.loop.criteria import Status
from seamline.coupling.loop.result import Result
from seamline.coupling.loop.stepper import Record
from seamline.coupling.messaging.server import Description, Failure, Request
from seamline.coupling.subdomain import Budget, Field, InterfaceMesh, Response, Step
from seamline.errors import RunWarning

_KINDS = Description, Failure, Field, InterfaceMesh, Record, Request, Response, Result, Step
_CLASSES = {kind.__name__: kind for kind in (*_KINDS, Balance, Budget, RunWarning)}


def pack(value: Any) -> tuple[str, list[NDArray[Any]]]:
    """Split a value into JSON text and the arrays that the text refers to."""
    arrays: list[NDArray[Any]] = []

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            if item.dtype.hasobject:
                raise TypeError("only arrays of numbers can be stored or sent")
            arrays.append(item)
            return {"array": len(arrays) - 1}
        if isinstance(item, Status):
            return {"status": str(item)}
        if isinstance(item, RunWarning):
            return {"RunWarning": dict(item)}
        if isinstance(item, Mapping):
            return {"table": {key: plain(entry) for key, entry in item.items()}}
        if isinstance(item, list | tuple):
            return [plain(entry) for entry in item]
        if sparse.issparse(item):
            rows = sparse.csr_array(item)
            return {"sparse": plain([rows.data, rows.indices, rows.indptr, rows.shape])}
        if dataclasses.is_dataclass(item):
            names = [field.name for field in dataclasses.fields(item)]
            return {type(item).__name__: {name: plain(getattr(item, name)) for name in names}}
        return item.item() if isinstance(item, np.generic) else item

    return json.dumps(plain(value)), arrays


def unpack(text: str, arrays: Sequence[NDArray[Any]]) -> Any:
    def restore(item: Any) -> Any:
        if isinstance(item, list):
            return [restore(entry) for entry in item]
        if not isinstance(item, dict):
            return item
        ((kind, content),) = item.items()
        if kind == "array":
            return arrays[content]
        if kind == "status":
            return Status(content)
        if kind == "sparse":
            *parts, shape = restore(content)
            return sparse.csr_array(tuple(parts), shape=tuple(shape))
        entries = {key: restore(entry) for key, entry in content.items()}
        return entries if kind == "table" else _CLASSES[kind](**entries)

    return restore(json.loads(text))


def to_bytes(value: Any) -> bytes:
    """A line of JSON that lists the arrays, the line from ``pack``, then the arrays' bytes."""
    text, arrays = pack(value)
    index = json.dumps([[array.dtype.str, array.shape] for array in arrays])
    return b"".join([f"{index}\n{text}\n".encode(), *(array.tobytes() for array in arrays)])


def from_bytes(raw: bytes | bytearray) -> Any:
    index, text, body = raw.split(b"\n", 2)
    arrays, offset = [], 0
    for dtype, shape in json.loads(index):
        array = np.frombuffer(body, dtype, int(np.prod(shape)), offset)
        arrays.append(array.reshape(shape).copy())
        offset += array.nbytes
    return unpack(text.decode(), arrays)
