"""The line from one rank of a solver to the coordinator, a process in seamline's interpreter.

The coordinator ends when any of its lines closes, so it never outlives the solver. Of several
ranks the first to come starts it, and leaves its address on a card in the working folder. The
card counts only while that rank holds a lock on it, so one left by a crash misleads nobody.
"""

from __future__ import annotations

import fcntl
import hashlib
import json
import os
import socket
import subprocess
from pathlib import Path
from typing import Any

from . import wire

_TURN, _ALIVE = 0, 1  # the bytes of the card that are locked


class CouplingError(RuntimeError):
    """seamline cannot go on with this run."""


class CoordinatorLink:
    def __init__(self, command: list[str], order: dict[str, Any]) -> None:
        """``order`` has the config, participant, route, rank and the number of ranks."""
        self._command = command
        try:
            self.plan = self._start(order) if order["ranks"] == 1 else self._meet(order)
        except OSError as error:
            raise CouplingError(f"cannot reach seamline's coordinator: {error}.") from None

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        try:
            wire.send(self._line, request)
            reply = wire.receive(self._line)
        except OSError:
            raise CouplingError(
                "seamline's coordinator has ended, or another rank has. Any cause is shown above."
            ) from None
        if "error" in reply:
            raise CouplingError(reply["error"])
        return reply

    def _start(self, order: dict[str, Any]) -> dict[str, Any]:
        if not Path(self._command[0]).exists():
            raise CouplingError(
                f"seamline's interpreter is not at {self._command[0]}. If it or the case has "
                "moved, run 'seamline precice-config --overwrite' again, on this machine."
            )
        self._line, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                self._command,
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                env={"OMP_NUM_THREADS": "1", **os.environ},
                start_new_session=True,
            )
        return self.ask(order)

    def _meet(self, order: dict[str, Any]) -> dict[str, Any]:
        run = os.fsencode(Path(order["config"]).resolve()) + order["participant"].encode()
        path = Path(f".seamline-ranks-{hashlib.sha256(run).hexdigest()[:12]}").absolute()
        card = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
        fcntl.lockf(card, fcntl.LOCK_EX, 1, _TURN)
        try:
            fcntl.lockf(card, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, _ALIVE)
        except (BlockingIOError, PermissionError):
            address = json.loads(os.read(card, 4096))
            os.close(card)
            return self._join(address, order)
        plan = {}
        try:
            plan = self._start({**order, "card": str(path)})
        finally:
            if "address" not in plan:  # there is nothing to join
                path.unlink(missing_ok=True)
                os.close(card)
        if "address" in plan:
            os.ftruncate(card, 0)
            os.write(card, json.dumps(plan["address"]).encode())
            fcntl.lockf(card, fcntl.LOCK_UN, 1, _TURN)
        return plan

    def _join(self, address: dict[str, Any], order: dict[str, Any]) -> dict[str, Any]:
        if address["machine"] != socket.gethostname() and address["host"].startswith("127."):
            raise CouplingError(
                f"the ranks of {order['participant']} are on several machines. Name their "
                "network interface in SEAMLINE_NETWORK, or in <m2n:sockets network=...>."
            )
        self._line = socket.create_connection((address["host"], address["port"]), timeout=30)
        self._line.settimeout(None)
        self._line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._line.sendall(address["token"].encode())
        return self.ask(order)
