"""The choices that a rewritten configuration records in a comment."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from xml.etree.ElementTree import Comment, Element

from seamline.errors import InputError, suggest
from seamline.precice.scheme import Data, Scheme

_MARK = " seamline "


@dataclass(frozen=True)
class Settings:
    accelerator: str = "auto"
    data: Sequence[str] = ()
    """The names of the data to accelerate; none means all that the participant sends."""
    original: str = field(default="", compare=False)
    """A digest of the configuration that was copied."""

    def to_comment(self) -> Element:
        # Two hyphens in a row would end the comment.
        text = json.dumps(asdict(self)).replace("--", r"-\u002d")
        return Comment(f"{_MARK}{text} ")  # type: ignore[return-value]


def recorded_settings(root: Element) -> Settings:
    """Read the comment. A formatter may have dropped it, which leaves the defaults."""
    for comment in root.iter():
        text = " " + (comment.text or "").strip()
        if not isinstance(comment.tag, str) and text.startswith(_MARK + "{"):
            try:
                settings = Settings(**json.loads(text.removeprefix(_MARK)))
                if all(isinstance(word, str) for word in (settings.accelerator, *settings.data)):
                    return settings
            except (ValueError, TypeError, RecursionError):
                pass
            raise InputError("seamline's comment is damaged. Rewrite the original file again.")
    return Settings()


def choose_data(scheme: Scheme, names: str | Sequence[str]) -> list[Data]:
    """Return the outgoing data with these names, or all of it."""
    wanted = [names] if isinstance(names, str) else list(names)
    known = [data.name for data in scheme.outgoing]
    for name in wanted:
        if name not in known:
            raise InputError(f"{scheme.second} sends no data '{name}'. {suggest(name, known)}")
    return [data for data in scheme.outgoing if not wanted or data.name in wanted]
