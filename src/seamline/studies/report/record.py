"""The sections that say how a study was made, and how a rerun differs from its original."""

import shlex
from collections.abc import Sequence

from seamline.report.content import Cell, Item, Section, Table
from seamline.studies.manifest import Counts, Manifest


def record_section(manifest: Manifest) -> Section:
    machine = manifest.machine
    rows: list[Sequence[Cell]] = [
        ["study", manifest.id],
        ["command", shlex.join(manifest.command)],
        ["started", manifest.started],
        *(["resumed", moment] for moment in manifest.resumed),
        ["finished", manifest.finished],
        ["machine", ", ".join(f"{key} {value}" for key, value in machine.items())],
        ["runs at a time", f"{manifest.processes}, with one thread each"],
        ["versions", ", ".join(f"{k} {v or 'absent'}" for k, v in manifest.versions.items())],
        *(
            [f"SHA-256 of {path}", digest]
            for problem in manifest.plan.cases.values()
            for path, digest in problem.input_hashes.items()
        ),
    ]
    note = "manifest.json holds this and the resolved cases; seamline rerun repeats the study."
    return Section("Record", [Table("record", "This study", ["item", "value"], rows, note)])


def changed_counts(original: Manifest, rerun: Manifest) -> list[list[Cell]]:
    return [
        [label, _described(counts), _described(rerun.counts.get(label))]
        for label, counts in original.counts.items()
        if counts != rerun.counts.get(label)
    ]


def rerun_section(original: Manifest, rerun: Manifest) -> Section:
    changed = changed_counts(original, rerun)
    if not original.counts:
        outcome = "It was never finished, so there are no counts to compare."
    elif changed:
        outcome = f"The status or a count differs in {len(changed)} of {len(original.counts)} runs."
    else:
        outcome = f"All {len(original.counts)} runs have the same status and counts."
    items: list[Item] = [f"Study {rerun.id} repeats study {original.id}. {outcome}"]
    before, after = ({**each.versions, **each.machine} for each in (original, rerun))
    setting: list[list[Cell]] = [
        [key, before.get(key), value] for key, value in after.items() if before.get(key) != value
    ]
    for name, title, rows in (
        ("rerun-counts", "Runs that differ", changed),
        ("rerun-setting", "Versions and hardware that differ", setting),
    ):
        if rows:
            items.append(Table(name, title, ["item", "original", "rerun"], rows, in_terminal=True))
    return Section("Against the original", items, in_terminal=True)


def _described(counts: Counts | None) -> str:
    if counts is None or counts.iterations is None:
        return counts.status if counts else "absent"
    return (
        f"{counts.status}, {counts.iterations} iterations, {counts.solves} solves, "
        f"{counts.linear_solves} linear"
    )
