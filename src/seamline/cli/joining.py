"""The command that takes part in someone else's preCICE case."""

from pathlib import Path
from typing import Annotated

import typer

from seamline.cli import options
from seamline.cli.solving import RESULTS, conclude, last_words, load


def join(
    case: options.CaseArgument,
    xml: Annotated[
        Path | None,
        typer.Argument(metavar="XML", help="preCICE's configuration, or an adapter's .json file."),
    ] = None,
    participant: Annotated[
        str | None, typer.Argument(metavar="PARTICIPANT", help="Its name in the XML.")
    ] = None,
    adapter_config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A standard adapter file, in place of [[exchange]]."),
    ] = None,
    settings: options.SetOption = None,
    out: options.OutOption = None,
    as_json: options.JsonOption = False,
    strict: options.StrictOption = False,
) -> None:
    """Make a case's one subdomain a participant of your own preCICE configuration."""
    from seamline.cli.progress import output_kept_clean, progress
    from seamline.join import participant as joining

    if xml and xml.suffix.lower() == ".json" and not adapter_config:
        xml, adapter_config = None, xml
    loaded = load(case, settings)
    folder = out or RESULTS / loaded.name
    invitation = joining.Invitation(xml, participant, adapter_config)
    with last_words(as_json), output_kept_clean(), progress(stepped=True) as observer:
        result = joining.join(loaded, invitation, folder, observer)
    conclude(result, folder, as_json, strict)
