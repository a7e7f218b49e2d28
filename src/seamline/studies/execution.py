"""From a plan to a finished folder."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from seamline.errors import InputError
from seamline.report.content import Report
from seamline.studies.comparison.report import comparison_report
from seamline.studies.manifest import MANIFEST, Manifest, Original, read_manifest
from seamline.studies.paper.report import paper_report
from seamline.studies.plan import Plan
from seamline.studies.repeating import repeated_plan
from seamline.studies.report.files import summary, write_files
from seamline.studies.report.record import changed_counts, record_section, rerun_section
from seamline.studies.study import Setup, Study, carried_out


@dataclass(frozen=True)
class Finished:
    study: Study
    report: Report

    def summary(self) -> dict[str, Any]:
        return summary(self.study, self.report)


def run_study(plan: Plan, setup: Setup) -> Finished:
    with carried_out(plan, setup) as study:
        return _reported(study, setup)


def manifest_path(source: Path) -> Path:
    return source / MANIFEST if source.is_dir() else source


def repeat(source: Path, setup: Setup, case_folder: Path | None = None) -> Finished:
    """Run a manifest's plan as a new study. It succeeds only if every count is the same."""
    path = manifest_path(source)
    earlier = read_manifest(path)
    if path.resolve() == (setup.out / MANIFEST).resolve():
        raise InputError(f"{setup.out} holds the original study. Choose another --out.")
    plan = repeated_plan(earlier.plan, path, case_folder)
    with carried_out(plan, setup, Original(id=earlier.id, manifest=str(path.absolute()))) as study:
        return _reported(study, setup, earlier)


def _reported(study: Study, setup: Setup, original: Manifest | None = None) -> Finished:
    manifest = study.manifest
    report = (comparison_report if manifest.plan.kind == "compare" else paper_report)(study)
    sections = [*report.sections, record_section(manifest)]
    if original:
        sections.insert(0, rerun_section(original, manifest))
        same = not changed_counts(original, manifest)
        report = replace(report, succeeded=report.succeeded and same)
    report = replace(report, sections=sections)
    write_files(study, report, setup.on_activity)
    return Finished(study, report)
