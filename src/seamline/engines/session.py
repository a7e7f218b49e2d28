"""The folder of one run of several processes: who is in it, their mail, and how it ended."""

import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from seamline.coupling.messaging.packing import from_bytes, to_bytes
from seamline.coupling.messaging.server import Description, Failure
from seamline.engines.watchdog import break_up
from seamline.errors import ParticipantError, RunWarning, WriteError
from seamline.text import write_whole

_HINT = "Across hosts or containers, set precice.network to an interface that joins them."


def post(path: Path, message: Any) -> None:
    """Write a message so that a reader finds all of it or nothing."""
    write_whole(path, to_bytes(message))


class Session:
    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self.name = folder, name
        cards = [from_bytes(path.read_bytes()) for path in sorted(folder.glob("*.member"))]
        self.members: Mapping[str, list[str]] = {c["name"]: list(c["subdomains"]) for c in cards}
        """The subdomains of each participant."""
        self.hosts = {hosted: member for member, own in self.members.items() for hosted in own}
        """The participant of each subdomain."""
        self.descriptions: Mapping[str, Description] = {
            hosted: known for card in cards for hosted, known in card["subdomains"].items()
        }
        machines = {card["name"]: card["machine"] for card in cards}
        self.on_this_machine = list(machines.values()).count(machines[name])
        self.intact = True
        digests: dict[str, set[str]] = {}
        for card in cards:
            for path, digest in card["inputs"].items():
                digests.setdefault(path, set()).add(digest)
        self.inputs = {path: " ".join(sorted(found)) for path, found in digests.items()}
        """The hashes of the members' input files. Two hosts may have two files of one name."""

    def send(self, subject: str, message: Any) -> None:
        post(self.folder / subject, message)

    def receive(self, subject: str) -> Any:
        """Wait for a message, which a network file system may show late, and take it."""
        path = self.folder / subject
        while not path.exists():
            time.sleep(0.002)
        message = from_bytes(path.read_bytes())
        path.unlink()
        return message

    def end(self, ending: Failure | list[RunWarning]) -> None:
        """Tell all that the run is over, so that leaving is no longer a fault."""
        if self.intact:
            try:
                self.send("end", ending)
            except WriteError:  # a full disk still takes an empty file
                self._mark("end")

    @property
    def has_ended(self) -> bool:
        return (self.folder / "end").exists()

    def ending(self) -> Failure | list[RunWarning]:
        """How the run ended: its warnings if it converged."""
        if not self.has_ended:
            raise self.broken()
        if not (raw := (self.folder / "end").read_bytes()):
            return Failure(f"the leader cannot write to {self.folder}; it says how to go on")
        ending: Failure | list[RunWarning] = from_bytes(raw)
        return ending

    def broken(self, detail: str = "") -> ParticipantError:
        """The error for a lost connection, naming whoever went first."""
        self.intact = False
        self._mark(f"{self.name}.followed")
        for _ in range(20):  # a dying process loses its sockets before its locks
            if cause := break_up(self.folder):
                return ParticipantError(cause)
            time.sleep(0.025)
        return ParticipantError(f"{self.name} lost or never had its connection. {detail or _HINT}")

    def _mark(self, name: str) -> None:
        with suppress(OSError):
            (self.folder / name).touch()
