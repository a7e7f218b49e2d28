"""Cut the decks of CalculiX's test suite in two, and compare each pair with one undivided job."""

import argparse
import gzip
import hashlib
import signal
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from deck_cutting import cut
from reporting import at_most, table

import seamline
from seamline.coupling.subdomain import Field
from seamline.external.calculix.model.deck import Deck
from seamline.external.calculix.undivided import solve_undivided, values_at
from seamline.external.settings import CalculixSettings
from seamline.schema import Placement

AGREES, SILENT_LIMIT, WANTED = 2e-5, 1e-4, 85
_MAX_DECK_BYTES = 500_000


class Row(NamedTuple):
    deck: str
    outcome: str
    difference: float | str = ""
    solves: int | str = ""
    remark: str = ""


class OutOfTime(BaseException):
    """It is no Exception, so that the run cannot take it for a solver's failure."""


def undivided_field(path: Path, deck: Deck, cache: Path) -> Field:
    stored = cache / f"{path.stem}-{hashlib.sha256(path.read_bytes()).hexdigest()[:12]}.npy"
    if not stored.exists():
        settings = CalculixSettings(solver="calculix", deck=path.name)
        placement = Placement("Whole", (), path.parent, path.parent / "work")
        np.save(stored, solve_undivided(deck, settings, placement).values)
    mesh = deck.mesh
    numbers = {"node": mesh.used.astype(float)}
    return Field(deck.physics.quantity, mesh.points(mesh.used), {}, np.load(stored), numbers)


def compare(path: Path, cache: Path) -> Row:
    row = Row(path.stem, "out of reach")
    try:
        deck = Deck(path)
        halves = cut(deck)
    except seamline.InputError as error:
        return row._replace(remark=str(error))
    if halves is None:
        return row._replace(outcome="no cut")
    tables = {}
    for name, text in zip("AB", halves, strict=True):
        (half := path.with_name(f"{name}.inp")).write_text(text, errors="surrogateescape")
        tables[name] = {"solver": "calculix", "deck": str(half), "forces": "total"}
    try:
        whole = undivided_field(path, deck, cache)
    except seamline.SolverError as error:
        return row._replace(outcome="no undivided answer", remark=str(error))
    case, remarks = {"subdomain": tables, "interface": [{"sides": ["A.seam", "B.seam"]}]}, []
    try:
        result = seamline.run(case)
        if not result.converged:  # A half may have a hinge or an hourglass mode; springs hold it.
            result = seamline.run({**case, "coupling": {"transmission": "robin-robin"}})
            remarks.append("(robin-robin)")
    except seamline.InputError as error:
        return row._replace(outcome="refused", remark=str(error))
    if not result.converged:
        return Row(path.stem, str(result.status), "", result.solves, result.message)
    expected = values_at(whole, result.fields)
    distance = max(np.abs(f.values - expected[name]).max() for name, f in result.fields.items())
    difference = float(distance / (np.abs(whole.values).max() or 1.0))
    codes = " ".join(dict.fromkeys(warning.code for warning in result.warnings))
    outcome = "agrees" if difference <= AGREES else "warned" if codes else "close"
    if outcome == "close" and not difference <= SILENT_LIMIT:
        outcome = "silently wrong"
    return Row(path.stem, outcome, difference, result.solves, " ".join([codes, *remarks]))


def measure(source: Path, cache: Path, seconds: int) -> Row:
    def give_up(*_: object) -> None:
        raise OutOfTime

    raw = gzip.decompress(source.read_bytes()) if source.suffix == ".gz" else source.read_bytes()
    name = source.name.partition(".")[0]
    if len(raw) > _MAX_DECK_BYTES:
        return Row(name, "too large")
    signal.signal(signal.SIGALRM, give_up)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, f"{name}.inp")).write_bytes(raw)
        signal.alarm(seconds)
        try:
            row = compare(path, cache)
        except OutOfTime:
            row = Row(name, "out of time")
        finally:
            signal.alarm(0)
    return row._replace(remark=row.remark.partition("\n")[0][:200])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="examples/test of Debian's calculix-ccx-test")
    parser.add_argument("names", nargs="*", help="all decks by default")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the undivided results")
    parser.add_argument("--seconds", type=int, default=120, help="the limit for one deck")
    arguments = parser.parse_args()
    sources = sorted([*arguments.folder.glob("*.inp"), *arguments.folder.glob("*.inp.gz")])
    sources = [s for s in sources if s.name.split(".")[0] in arguments.names or not arguments.names]
    outcomes: Counter[str] = Counter()

    def rows(cache: Path):
        cache.mkdir(parents=True, exist_ok=True)
        for source in sources:
            row = measure(source, cache, arguments.seconds)
            outcomes[row.outcome] += 1
            if row.outcome != "out of reach" or arguments.names:
                yield row

    with tempfile.TemporaryDirectory() as scratch:
        table(Row._fields, rows(arguments.cache or Path(scratch)))
    table(["outcome", "decks"], outcomes.most_common())
    at_most(f"decks short of {WANTED} that agree", max(WANTED - outcomes["agrees"], 0), 0)
    at_most("decks silently wrong", outcomes["silently wrong"], 0)


if __name__ == "__main__":
    main()
