"""Participants find each other in a folder that all can see.

A participant is alive while it holds the lock on its card, so the files of a killed one mislead
nobody. When all are there, the first by name moves the cards into a fresh session folder, which
also keeps preCICE's connection files apart from those of any earlier run.
"""

import fcntl
import secrets
import shutil
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from seamline.coupling.messaging.packing import from_bytes, to_bytes
from seamline.coupling.messaging.server import Description
from seamline.engines.session import Session, post
from seamline.engines.watchdog import is_locked
from seamline.errors import InputError, ParticipantError

_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Registration:
    """What a participant must know to meet the others."""

    folder: Path
    name: str
    everyone: Sequence[str]
    fingerprint: str
    source: str
    """The case file, for messages."""
    engine: str
    timeout: float


@contextmanager
def meet(
    registration: Registration, description: Description, say: Callable[[str], None]
) -> Iterator[Session]:
    """Wait for all participants, and stay in their session until the block ends."""
    registration.folder.mkdir(
        parents=True, exist_ok=True, mode=0o700 if registration.engine == "processes" else 0o777
    )
    with ExitStack() as held:
        _claim_name(registration, held.enter_context(_path(registration, "lock").open("ab")))
        token = secrets.token_hex(8)
        card = {
            "name": registration.name,
            "token": token,
            "host": socket.gethostname(),
            "case": [registration.fingerprint, registration.engine],
            "source": registration.source,
            "description": description,
        }
        file = held.enter_context(_path(registration, "draft").open("wb"))
        fcntl.flock(file, fcntl.LOCK_EX)
        file.write(to_bytes(card))
        file.flush()
        _path(registration, "draft").replace(_path(registration, "card"))
        held.callback(_path(registration, "card").unlink, missing_ok=True)
        yield Session(_Registry(registration, token).wait(say), registration.name)


def _path(registration: Registration, suffix: str) -> Path:
    return registration.folder / f"{registration.name}.{suffix}"


def _claim_name(registration: Registration, file: BinaryIO) -> None:
    for _ in range(50):  # one that is just ending gets a second to do so
        with suppress(BlockingIOError):
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(_POLL_SECONDS)
    raise InputError(
        f"{registration.name} is already running in {registration.folder}. "
        "Stop it, or give this run another --out."
    )


class _Registry:
    def __init__(self, registration: Registration, token: str) -> None:
        self.registration, self.folder = registration, registration.folder
        self.letter = self.folder / f"{token}.letter"
        self._cards: dict[tuple[Path, int], Any] = {}

    def wait(self, say: Callable[[str], None]) -> Path:
        registration, started = self.registration, time.monotonic()
        missing, announced = list(registration.everyone), False
        while not self.letter.exists():
            cards = self._live_cards()
            self._refuse_strangers(cards)
            missing = [name for name in registration.everyone if name not in cards]
            if not missing and registration.name == min(registration.everyone):
                self._convene(cards)
                continue
            waited = time.monotonic() - started
            if registration.name in cards and missing:  # else the session is just being opened
                awaited = f"{', '.join(missing)} in {self.folder}"
                if not announced and waited > 0.3:
                    say(f"waiting for {awaited} (up to {registration.timeout:g} s)")
                    announced = True
                if waited > registration.timeout:
                    raise ParticipantError(
                        f"timed out after {registration.timeout:g} s waiting for {awaited}. Start "
                        "every participant with the same --out folder, or raise --connect-timeout."
                    )
            elif waited > registration.timeout + 5:
                raise ParticipantError(
                    f"{min(registration.everyone)} left while all were connecting"
                )
            time.sleep(_POLL_SECONDS * (1 + len(registration.everyone) // 4))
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
                        with suppress(FileNotFoundError):  # another process is writing it too
                            post(self.folder / f"{card['token']}.letter", {"refusal": refusal})
                raise InputError(refusal)

    def _convene(self, cards: dict[str, Any]) -> None:
        for old in self.folder.glob("run-*"):
            if old.is_dir() and not any(map(is_locked, old.glob("*.member"))):
                shutil.rmtree(old, ignore_errors=True)
        session = self.folder / f"run-{secrets.token_hex(4)}"
        session.mkdir()
        for name in cards:
            try:
                (self.folder / f"{name}.card").replace(session / f"{name}.member")
            except FileNotFoundError:
                raise ParticipantError(f"{name} left while all were connecting") from None
        for card in cards.values():
            post(self.folder / f"{card['token']}.letter", {"session": session.name})
