"""From a subdomain's table to its adapter."""

from seamline.errors import InputError
from seamline.external.calculix.adapter import CalculixSubdomain
from seamline.external.calculix.linearised import LinearisedCalculix
from seamline.external.calculix.model.deck import Deck
from seamline.external.calculix.seam import about_deck
from seamline.external.settings import CalculixSettings
from seamline.schema import Placement


def build_calculix(settings: CalculixSettings, placement: Placement) -> CalculixSubdomain:
    """Read the deck, and offer linear responses if it can give them."""
    path = placement.input_file(settings.deck, "deck")
    with about_deck(placement):
        deck = Deck(path)
        if deck.is_transient and placement.stepping == "steady":
            raise InputError(
                f"{path.name} runs in time, and the case has no steps. "
                f'Add [steps] with kind = "time", end = {deck.duration:g} and a count.'
            )
    kind = LinearisedCalculix if deck.has_matrix else CalculixSubdomain
    return kind(deck, settings, placement)
