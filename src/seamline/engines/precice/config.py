"""The precice-config.xml of a run."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

from seamline.coupling.topology.layout import Layout
from seamline.engines.precice.document import (
    CONTROL,
    add,
    add_control_measure,
    new_document,
    to_text,
)
from seamline.engines.precice.ports import Port, Quantity, find_ports

_CONTROL = Quantity((CONTROL,))
_RBF_SPACINGS = 5


def takes_turns(layout: Layout) -> bool:
    """Two subdomains that solve one after the other fit serial-implicit; all else needs multi."""
    return len(layout.descriptions) == len(layout.stages) == 2


def engine_config(
    layout: Layout, windows: int, network: str | None, hosts: Mapping[str, str] | None = None
) -> str:
    """The leader exchanges data with each other participant, and does all the mapping.

    ``hosts`` names the participant of each subdomain; by default each is its own.
    """
    hosts = hosts or {name: name for name in layout.descriptions}
    ports, leader = find_ports(layout, hosts), hosts[layout.last]
    members = list(dict.fromkeys(port.member for port in ports))
    root = new_document()
    carried = dict.fromkeys(quantity for port in ports for quantity in _carried(port, ports))
    for quantity in carried:
        for name in quantity.names:
            add(root, "data:vector" if quantity.is_vector else "data:scalar", name=name)
    for port in ports:
        for end in (port.own, port.leader):
            mesh = add(root, "mesh", name=end.name, dimensions=end.vertices.shape[1])
            for name in (name for quantity in _carried(port, ports) for name in quantity.names):
                add(mesh, "use-data", name=name)
    participants = {name: add(root, "participant", name=name) for name in [*members, leader]}
    for port in ports:
        _connect(port, _carried(port, ports), participants[port.member], participants[leader])
    for member in members:
        add(
            root,
            "m2n:sockets",
            acceptor=leader,
            connector=member,
            exchange_directory=".",
            network=network,
        )

    if takes_turns(layout):
        scheme = add(root, "coupling-scheme:serial-implicit")
        add(scheme, "participants", first=members[0], second=leader)
    else:
        scheme = add(root, "coupling-scheme:multi")
        for name in participants:
            add(scheme, "participant", name=name, control=True if name == leader else None)
    add(scheme, "max-time-windows", value=windows)
    # Windows only count the steps, so no rounding of the case's times can upset preCICE.
    add(scheme, "time-window-size", value=1)
    for port in ports:
        for quantity in _carried(port, ports):
            source, target = (
                (port.member, leader) if quantity == port.answer else (leader, port.member)
            )
            for name in quantity.names:
                add(
                    scheme,
                    "exchange",
                    data=name,
                    mesh=port.own.name,
                    from_=source,
                    to=target,
                    substeps=False,
                )
    add_control_measure(scheme, control_port(ports).own.name)
    return to_text(root)


def control_port(ports: Sequence[Port]) -> Port:
    """The control field needs a mesh that is mapped point for point."""
    return next(port for port in ports if port.mapping == "nearest-neighbor")


def _carried(port: Port, ports: Sequence[Port]) -> list[Quantity]:
    return [port.question, port.answer] + ([_CONTROL] if port is control_port(ports) else [])


def _connect(port: Port, carried: Sequence[Quantity], member: Element, leader: Element) -> None:
    own, facing = port.own.name, port.leader.name
    add(member, "provide-mesh", name=own)
    add(leader, "provide-mesh", name=facing)
    add(leader, "receive-mesh", name=own, from_=port.member)
    for quantity in carried:
        answers = quantity == port.answer
        for name in quantity.names:
            add(member, "write-data" if answers else "read-data", name=name, mesh=own)
            add(leader, "read-data" if answers else "write-data", name=name, mesh=facing)
    for route, quantity in (
        ({"direction": "write", "from_": facing, "to": own}, port.question),
        ({"direction": "read", "from_": own, "to": facing}, port.answer),
    ):
        mapping = add(leader, f"mapping:{port.mapping}", **route, constraint=quantity.constraint)
        if port.mapping == "rbf":
            radius = _RBF_SPACINGS * max(port.own.spacing, port.leader.spacing)
            add(mapping, "basis-function:compact-polynomial-c6", support_radius=radius or 1.0)
