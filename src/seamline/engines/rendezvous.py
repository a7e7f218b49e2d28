"""Participants find each other in a folder that all can see.

A participant is alive while it holds the lock on its card, so the files of a killed one mislead
nobody. When all are there, the host of the first subdomain moves the cards into a fresh session
folder, which also keeps preCICE's connection files apart from those of any earlier run.
"""

import fcntl
import math
import os
import secrets
import shutil
import socket
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seamline.coupling.messaging.packing import from_bytes, to_bytes
from seamline.coupling.messaging.server import Description
from seamline.engines.session import Session, post
from seamline.engines.watchdog import is_locked, listed
from seamline.errors import InputError, ParticipantError, WriteError
from seamline.text import drafted, writing_to

_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Registration:
    """What a participant must know to meet the others."""

    folder: Path
    name: str
    everyone: Sequence[str]
    """The names of all subdomains."""
    fingerprint: str
    source: str
    """The case file, for messages."""
    engine: str
    timeout: float
    inputs: Mapping[str, str]
    """Hashes of its own input files."""


@contextmanager
def meet(
    registration: Registration, descriptions: Mapping[str, Description], say: Callable[[str], None]
) -> Iterator[Session]:
    """Wait for all participants, and stay in their session until the block ends.

    The caller has claimed its name.
    """
    path, token = registration.folder / f"{registration.name}.card", secrets.token_hex(8)
    if os.path.lexists(path) and not _is_card(path):
        raise InputError(
            f"{path} is in the way, and seamline did not write it. Choose another --out."
        )
    card = {
        "name": registration.name,
        "token": token,
        "machine": socket.gethostname(),
        "case": [registration.fingerprint, registration.engine],
        "source": registration.source,
        "inputs": registration.inputs,
        "subdomains": descriptions,
    }
    with ExitStack() as held:
        with drafted(path) as draft:
            mode = 0o700 if registration.engine == "processes" else 0o777
            registration.folder.mkdir(exist_ok=True, mode=mode)
            draft.write_bytes(to_bytes(card))
            fcntl.flock(held.enter_context(draft.open("ab")), fcntl.LOCK_EX)
        held.callback(path.unlink, missing_ok=True)
        yield Session(_Registry(registration, token).wait(say), registration.name)


def _is_card(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(1) == b"[" and b'"token": ' in file.readline() + file.readline()
    return False


def _is_over(session: Path) -> bool:
    """Whether this is the folder of a session, and all its members have left."""
    members = list(session.glob("*.member"))
    return bool(members) and all(map(_is_card, members)) and not any(map(is_locked, members))


class _Registry:
    def __init__(self, registration: Registration, token: str) -> None:
        self.registration, self.folder = registration, registration.folder
        self.letter = self.folder / f"{token}.letter"
        self._cards: dict[tuple[Path, int], Any] = {}

    def wait(self, say: Callable[[str], None]) -> Path:
        registration, started = self.registration, time.monotonic()
        missing, announced = list(registration.everyone), False
        convener, complete_at = min(registration.everyone), 0.0
        while not self.letter.exists():
            cards = self._live_cards()
            self._refuse_strangers(cards)
            hosts = {name: card["name"] for card in cards.values() for name in card["subdomains"]}
            missing = [name for name in registration.everyone if name not in hosts]
            if not missing and registration.name == hosts[convener]:
                self._convene(cards)
                continue
            waited = time.monotonic() - started
            if registration.name in cards and missing:  # else the session is just being opened
                awaited = f"{listed(missing)} in {self.folder}"
                if not announced and waited > 0.3:
                    say(f"waiting for {awaited} (up to {registration.timeout:g} s)")
                    announced = True
                if waited > registration.timeout:
                    raise ParticipantError(
                        f"timed out after {registration.timeout:g} s waiting for {awaited}. Start "
                        "every participant with the same --out folder, or raise --connect-timeout."
                    )
                complete_at = waited
            elif waited > registration.timeout + 5:
                raise ParticipantError(f"{convener} left or stopped while all were connecting")
            elif waited > complete_at + 5:
                say(f"waiting for {convener} to open the session")
                complete_at = math.inf
            time.sleep(_POLL_SECONDS * (1 + len(cards) // 4))
        letter = from_bytes(self.letter.read_bytes())
        self.letter.unlink()
        if "refusal" in letter:
            raise InputError(letter["refusal"])
        return self.folder / str(letter["session"])

    def _live_cards(self) -> dict[str, Any]:
        cards = {}
        for path in self.folder.glob("*.card"):
            with suppress(FileNotFoundError):
                if is_locked(path):
                    key = path, path.stat().st_mtime_ns
                    if key not in self._cards:
                        self._cards[key] = from_bytes(path.read_bytes())
                    cards[self._cards[key]["name"]] = self._cards[key]
        return cards

    def _refuse_strangers(self, cards: dict[str, Any]) -> None:
        own = self.registration
        for other in cards.values():
            if other["case"] != [own.fingerprint, own.engine]:
                refusal = (
                    f"{own.name} and {other['name']} were started from different cases or with "
                    f"different settings ({own.source} on {own.engine}; {other['source']} on "
                    f"{other['case'][1]}). Give all participants the same case file and options."
                )
                for card in cards.values():
                    if card["name"] != own.name:
                        with suppress(WriteError):  # another process is writing it too
                            post(self.folder / f"{card['token']}.letter", {"refusal": refusal})
                raise InputError(refusal)

    def _convene(self, cards: dict[str, Any]) -> None:
        for old in self.folder.glob("run-*"):
            if _is_over(old):
                shutil.rmtree(old, ignore_errors=True)
        session = self.folder / f"run-{secrets.token_hex(4)}"
        with writing_to(session):
            session.mkdir()
        for name in cards:
            try:
                (self.folder / f"{name}.card").replace(session / f"{name}.member")
            except FileNotFoundError:
                raise ParticipantError(f"{name} left while all were connecting") from None
        for card in cards.values():
            post(self.folder / f"{card['token']}.letter", {"session": session.name})
