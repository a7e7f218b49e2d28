"""The report's main tables and findings as text."""

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text

from seamline.report.content import Beside, Cell, Conclusion, Report, Table, shown

_LOG_WIDTH, _PROSE_WIDTH = 240, 100


def print_report(report: Report) -> None:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _LOG_WIDTH
    # The summary opens a page, but on a terminal the end is what stays in view.
    first, *others = report.sections
    for section in [*others, first]:
        for item in section.items:
            if isinstance(item, Table) and item.in_terminal:
                _print_table(console, item)
            elif isinstance(item, Conclusion) and section.in_terminal:
                _print_finding(console, item)
            elif isinstance(item, str) and section.in_terminal:
                console.print(_text(console, item), width=_PROSE_WIDTH, end="\n\n")


def _print_table(console: Console, table: Table) -> None:
    columns = {
        title: [_cell(row[index]) for row in table.rows]
        for index, title in enumerate(table.columns)
    }
    width = sum(2 + max(map(len, "\n".join([k, *v]).split("\n"))) for k, v in columns.items())
    if width > console.width:  # a space lets a long spec break between its options
        columns = {
            title: [cell.replace(",", ", ") for cell in cells]
            for title, cells in columns.items()
            if title not in table.dispensable
        }
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for title in columns:
        grid.add_column(_text(console, title), overflow="fold")
    for row in zip(*columns.values(), strict=True):
        grid.add_row(*(_text(console, cell) for cell in row))
    beside = any(isinstance(cell, Beside) for row in table.rows for cell in row)
    title = f"{table.title} (the paper's in brackets)" if beside else table.title
    console.print(_text(console, title, "bold"), grid, "")


def _print_finding(console: Console, finding: Conclusion) -> None:
    heading = f"{finding.claim} {finding.verdict.capitalize()}."
    console.print(_text(console, heading, "bold"), width=_PROSE_WIDTH)
    for check in finding.checks:
        answer = {True: "yes", False: "no", None: "unknown"}[check.holds]
        line = _text(console, f"{answer}: {check.test} {check.measured}")
        console.print(Padding(line, (0, 0, 0, 2), expand=False), width=_PROSE_WIDTH)
    console.print()


def _text(console: Console, content: str, style: str = "") -> Text:
    """Neither markup nor a control character in a solver's message reaches the terminal."""
    printable = "".join(c if c.isprintable() or c == "\n" else " " for c in content)
    return Text(printable.encode(console.encoding, "replace").decode(console.encoding), style)


def _cell(cell: Cell) -> str:
    if not isinstance(cell, Beside):
        return shown(cell)
    verdict = cell.verdict.replace("different", "differs")  # so that nine columns fit in 80
    return f"{shown(cell.ours)} ({cell.printed})\n{verdict}"
