"""The report on the paper."""

from collections import Counter
from collections.abc import Sequence

from seamline.report.content import Beside, Item, Report, Section, Table
from seamline.studies.paper.bands import BANDS
from seamline.studies.paper.conclusions import conclusions
from seamline.studies.paper.laplace import laplace_section
from seamline.studies.paper.orders import theorem_section
from seamline.studies.paper.setting import LAPLACE, PAPER_ROWS, STRETCH, STRIPS
from seamline.studies.paper.slow_anderson import slow_anderson_section
from seamline.studies.paper.stretch import stretch_section
from seamline.studies.paper.strips import strips_section
from seamline.studies.study import Study

_SOURCE = (
    'G. Sambataro and I. Tezaur, "On the role of relaxation and acceleration in the '
    'non-overlapping Schwarz alternating method for coupling". Every number and curve here comes '
    "from solves made for this report. The data behind the paper's figures are not published, so "
    "only the numbers that it prints are compared."
)


def paper_report(study: Study) -> Report:
    plan = study.manifest.plan
    makers = {LAPLACE: laplace_section, STRETCH: stretch_section, STRIPS: strips_section}
    sections = [make(study) for part, make in makers.items() if part in plan.parts]
    in_2d = bool(set(plan.parts) - {LAPLACE})
    if in_2d:
        sections.append(slow_anderson_section(study))
    if LAPLACE in plan.parts:
        sections.append(theorem_section())
    summary: list[Item] = [_SOURCE]
    if in_2d and plan.rows != PAPER_ROWS:
        summary.append(
            f"The 2D meshes have {plan.rows} rows of cells, not the paper's {PAPER_ROWS}. That "
            "moves counts and errors, so the verdicts on them are only a preview."
        )
    missing = [run for run in study.runs.values() if not run.measured]
    summary += [f"{run.job.label}: {run.status}: {run.message}" for run in missing]
    summary += [*conclusions(study), _tally(sections), BANDS]
    first = Section("Conclusions", summary, in_terminal=True)
    return Report("The paper, computed again", [first, *sections], succeeded=not missing)


def _tally(sections: Sequence[Section]) -> str:
    tables = [item for section in sections for item in section.items if isinstance(item, Table)]
    cells = [cell for table in tables for row in table.rows for cell in row]
    verdicts = Counter(cell.verdict for cell in cells if isinstance(cell, Beside))
    counts = ", ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common())
    return f"{verdicts.total()} table cells stand beside a number of the paper ({counts})."
