"""The coordinator as a process, for solvers in another interpreter or on several ranks."""

import fcntl
import os
import secrets
import select
import socket
import struct
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from seamline.errors import InputError, ParticipantError, SeamlineError
from seamline.precice.coordinator import Coordinator, Message
from seamline.precice.document import children, naming, read_document, root_of
from seamline.precice.guest.seamline_guest import wire
from seamline.precice.rewrite import copy_in_use
from seamline.precice.scheme import Scheme

_CERTAIN_SECONDS = 300.0
# Actions are first called right after preCICE has synchronised the ranks, so all come at once.
_GUESSED_SECONDS = 5.0
_ADDRESS_OF_INTERFACE = 0x8915  # Linux's SIOCGIFADDR


def main() -> None:
    """Serve the rank at the other end of the standard input, and those that join it."""
    lines = [socket.socket(fileno=os.dup(0))]
    with suppress(ConnectionError):  # the solver has ended
        try:
            _serve(lines)
        except SeamlineError as error:
            for line in lines:
                with suppress(OSError):
                    wire.send(line, {"error": str(error)})
            for line in lines:  # closing over an unread request could discard the message
                with suppress(OSError):
                    line.settimeout(_GUESSED_SECONDS)
                    wire.receive(line)


def _serve(lines: list[socket.socket]) -> None:
    order = wire.receive(lines[0])
    path, name, action = Path(order["config"]), order["participant"], order["route"] == "action"
    if action:
        path = path if _is_action_copy(path) else Path(order["snapshot"])
    else:
        path = copy_in_use(path)
        root = root_of(read_document(path))
        with naming(path):
            if name != Scheme(root).second:
                return wire.send(lines[0], {"config": str(path)})
    coordinator = Coordinator(path, name, action)
    if order["ranks"] == 1:
        wire.send(lines[0], coordinator.plan)
    else:
        with _listening(coordinator.scheme, Path(order["card"])) as (listener, address):
            wire.send(lines[0], coordinator.plan | {"address": address})
            _gather(lines, listener, address["token"], order, coordinator.plan)
    while True:
        replies = coordinator.answer([wire.receive(line) for line in lines])
        for line, reply in zip(lines, replies, strict=True):
            wire.send(line, reply)


def _is_action_copy(path: Path) -> bool:
    """The copy may have been edited, which counts, or renamed, which leaves only its snapshot."""
    try:
        return Scheme(root_of(read_document(path))).action
    except InputError:
        return False


@contextmanager
def _listening(scheme: Scheme, card: Path) -> Iterator[tuple[socket.socket, Message]]:
    token = secrets.token_hex(16)
    try:
        with socket.create_server((_host(scheme), 0), backlog=socket.SOMAXCONN) as listener:
            host, port = listener.getsockname()
            machine = socket.gethostname()
            yield listener, {"host": host, "port": port, "token": token, "machine": machine}
    finally:
        with suppress(OSError):
            if token in card.read_text():  # else a later run has taken the card over
                card.unlink()


def _host(scheme: Scheme) -> str:
    """Listen where preCICE does: on the loopback interface, unless the user names another."""
    named = [tag.get("network") for tag in children(scheme.root, "m2n:sockets")]
    network = os.environ.get("SEAMLINE_NETWORK") or next(filter(None, named), "lo")
    if network in ("lo", "lo0"):
        return "127.0.0.1"
    try:
        with socket.socket() as probe:
            found = fcntl.ioctl(probe, _ADDRESS_OF_INTERFACE, struct.pack("256s", network.encode()))
    except OSError:
        raise InputError(
            f"the network interface '{network}' has no IPv4 address on this machine. "
            "Name another in SEAMLINE_NETWORK."
        ) from None
    return socket.inet_ntoa(found[20:24])


def _gather(
    lines: list[socket.socket], listener: socket.socket, token: str, order: Message, plan: Message
) -> None:
    """Add the other ranks' lines, and put all in the order of their ranks."""
    ranks, silent = {lines[0]: order["rank"]}, list(lines)
    patience = _CERTAIN_SECONDS if order["certain"] else _GUESSED_SECONDS
    deadline = time.monotonic() + patience
    while len(lines) != order["ranks"]:
        ready = select.select([listener, *silent], [], [], max(0, deadline - time.monotonic()))[0]
        if not ready:
            _report_absence(len(lines), order, patience)
            break
        if ready[0] is not listener:
            if not silent.pop().recv(1, socket.MSG_PEEK):
                raise ConnectionError
        elif joined := _admit(listener, token):
            line, ranks[line] = joined
            lines.append(line)
            wire.send(line, plan)
            deadline = time.monotonic() + patience
    lines.sort(key=ranks.__getitem__)


def _admit(listener: socket.socket, token: str) -> tuple[socket.socket, int] | None:
    line, _ = listener.accept()
    line.settimeout(_GUESSED_SECONDS)
    with suppress(OSError):
        if secrets.compare_digest(wire.read(line, len(token)), token.encode()):
            line.settimeout(None)
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return line, wire.receive(line)["rank"]
    line.close()
    return None


def _report_absence(count: int, order: Message, patience: float) -> None:
    cause = f"{count} of {order['participant']}'s {order['ranks']} ranks came in {patience:g} s"
    if order["certain"]:
        raise ParticipantError(f"only {cause}. Start them all in one working folder.")
    print(
        f"seamline: warning: {cause}, and are accelerated together. If the others do not take "
        f"part in preCICE, SEAMLINE_RANKS={count} saves this wait. If they do, start all "
        f"in one working folder, with SEAMLINE_RANKS={order['ranks']}.",
        file=sys.stderr,
    )
