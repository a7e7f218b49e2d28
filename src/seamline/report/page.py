"""The report as one HTML file that needs nothing else."""

from base64 import b64encode
from collections.abc import Mapping
from importlib import resources

from jinja2 import Environment, StrictUndefined

from seamline.report.content import Report, shown

_TONES = {
    "good": ("equal", "within 5%", "rounding", "inside", "borne out", "converged", "agrees"),
    "near": ("within 2", "within 2x", "within 10x", "within 25%", "partly borne out"),
    "bad": (
        "different",
        "not borne out",
        "diverged",
        "solver-failed",
        "crashed",
        "max-iterations",
        "stagnated",
        "interrupted",
        "differs",
        "cracked",
    ),
}


def page(report: Report, drawings: Mapping[str, bytes]) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(shown=shown, tone=_tone, kind=lambda item: type(item).__name__)
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    images = {name: b64encode(svg).decode() for name, svg in drawings.items()}
    return environment.from_string(template).render(report=report, images=images)


def _tone(word: object) -> str:
    return next((tone for tone, words in _TONES.items() if word in words), "plain")
