"""What the customary names of preCICE's data mean."""

import re

from seamline.case.exchange_table import Meaning

_BY_FIRST_WORDS: dict[str, Meaning] = {
    "displacement delta": "increment",
    "displacement": "value",
    "temperature": "value",
    "force": "nodal",
    "heat flow": "nodal",
    "stress": "density",
    "traction": "density",
    "heat flux": "density",
    "flux": "density",
    "pressure": "pressure",
}
# These words make another quantity of a known one, as in Temperature-Gradient.
_DERIVED = {"gradient", "grad", "delta", "increment", "change", "rate", "derivative", "density"}
_DERIVED |= {"coefficient", "dot", "difference"}


def meaning_of(name: str, is_vector: bool) -> Meaning | None:
    """Understand Heat-Flux, HeatFlux, heat_flux, Forces, Force0 and Force-Left alike."""
    words = [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Za-z][a-z]*", name)]
    for phrase, meaning in _BY_FIRST_WORDS.items():
        count = len(phrase.split())
        is_named = " ".join(words[:count]) in (phrase, f"{phrase}s", f"{phrase}es")
        if is_named and _DERIVED.isdisjoint(word.removesuffix("s") for word in words[count:]):
            if is_vector and phrase.endswith("flux"):
                return "flux-vector"
            return "density" if is_vector and meaning == "pressure" else meaning
    return None
