"""The XML that has preCICE accelerate what passes from Sweep to Echo."""

from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from seamline.acceleration import Spec
from seamline.engines.precice.document import (
    CONTROL,
    add,
    add_control_measure,
    new_document,
    to_text,
)
from seamline.engines.precice.relay import READER, RECEIPT, WRITER, mesh_name

_TAGS = {"precice-iqn-ils": "IQN-ILS", "precice-iqn-imvj": "IQN-IMVJ", "precice-aitken": "aitken"}


def accelerator_config(spec: Spec, fields: Sequence[str], parallel: bool) -> str:
    root, carriers = new_document(), [*fields, CONTROL]
    for name in [*carriers, RECEIPT]:
        add(root, "data:scalar", name=name)
    for participant in (WRITER, READER):
        for name in carriers:
            mesh = add(root, "mesh", name=mesh_name(participant, name), dimensions=2)
            for data in [name, RECEIPT] if name == CONTROL else [name]:
                add(mesh, "use-data", name=data)
    _add_participants(root, carriers)
    add(root, "m2n:sockets", acceptor=WRITER, connector=READER, exchange_directory=".")
    if parallel:
        scheme = add(root, "coupling-scheme:multi")
        add(scheme, "participant", name=WRITER)
        add(scheme, "participant", name=READER, control=True)
    else:
        scheme = add(root, "coupling-scheme:serial-implicit")
        add(scheme, "participants", first=READER, second=WRITER)
    add(scheme, "max-time-windows", value=10**9)
    add(scheme, "time-window-size", value=1)
    for name in carriers:
        route = {"mesh": mesh_name(WRITER, name), "from_": WRITER, "to": READER}
        add(scheme, "exchange", data=name, **route, initialize=True, substeps=False)
    control_mesh = mesh_name(WRITER, CONTROL)
    add(
        scheme, "exchange", data=RECEIPT, mesh=control_mesh, from_=READER, to=WRITER, substeps=False
    )
    add_control_measure(scheme, control_mesh)
    add_acceleration(scheme, spec, [(mesh_name(WRITER, name), name) for name in fields])
    return to_text(root)


def add_acceleration(scheme: Element, spec: Spec, fields: Sequence[tuple[str, str]]) -> None:
    """``fields`` are pairs of a mesh and the name of data on it."""
    acceleration = add(scheme, f"acceleration:{_TAGS[spec.name]}")
    for mesh, name in fields:
        add(acceleration, "data", name=name, mesh=mesh)
    _add_options(acceleration, spec.options)


def _add_participants(root: Element, carriers: Sequence[str]) -> None:
    writer, reader = (add(root, "participant", name=name) for name in (WRITER, READER))
    mapping = {"tag": "mapping:nearest-neighbor", "constraint": "consistent"}
    for name in carriers:
        source, target = mesh_name(WRITER, name), mesh_name(READER, name)
        add(writer, "provide-mesh", name=source)
        add(writer, "write-data", name=name, mesh=source)
        add(reader, "provide-mesh", name=target)
        add(reader, "receive-mesh", name=source, from_=WRITER)
        add(reader, "read-data", name=name, mesh=target)
        add(reader, **mapping, direction="read", from_=source, to=target)
        if name == CONTROL:
            add(writer, "read-data", name=RECEIPT, mesh=source)
            add(reader, "write-data", name=RECEIPT, mesh=target)
            add(reader, **mapping, direction="write", from_=target, to=source)


def _add_options(acceleration: Element, options: Mapping[str, Any]) -> None:
    """What the user leaves out stays at preCICE's default."""
    tags = {
        "rho": "initial-relaxation",
        "memory": "max-used-iterations",
        "reuse": "time-windows-reused",
    }
    for option, tag in tags.items():
        if option in options:
            add(acceleration, tag, value=options[option])
    if options.keys() & {"filter", "limit"}:
        add(
            acceleration,
            "filter",
            type=options.get("filter", "QR3"),
            limit=options.get("limit", 1e-2),
        )
