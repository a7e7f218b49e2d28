import csv
from html.parser import HTMLParser

import numpy as np
import pytest

from seamline import Field
from seamline.report.content import Beside, Report, Section, Table
from seamline.report.fields import Scene, field_figure
from seamline.report.skin import outer_faces
from seamline.report.terminal import print_report
from seamline.running.output.folder import OutputFolder
from seamline.studies.manifest import new_manifest
from seamline.studies.paper.setting import paper_plan
from seamline.studies.report.files import write_files
from seamline.studies.runs import Store
from seamline.studies.study import Study

AWKWARD = '=1+<script src="x">[bold]$\\frac$\x1b[2J'
SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_a_users_text_stays_text_everywhere(tmp_path, capsys):
    field = Field(AWKWARD, SQUARE, {"quad": np.array([[0, 1, 2, 3]])}, SQUARE[:, :1])
    rows = [[AWKWARD, Beside(-2.5, 3, "different")], ["plain", 4]]
    table = Table("table", AWKWARD, ["name", "count"], rows, in_terminal=True)
    items = [AWKWARD, table, field_figure("field", AWKWARD, {"A": field})]
    report = Report(AWKWARD, [Section("Only", items, in_terminal=True)], succeeded=True)
    folder = OutputFolder(tmp_path, print)
    study = Study(new_manifest(paper_plan(["laplace-1d"]), 1), {}, {}, Store(tmp_path), folder)
    write_files(study, report, lambda text: None)
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags and page.texts.count(AWKWARD) == 5
    assert {address.partition(":")[0] for address in page.addresses} == {"#section-1", "data"}
    with (tmp_path / "tables" / "table.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [
            ["name", "count", "count (paper)", "count (verdict)"],
            [f"'{AWKWARD}", "-2.5", "3", "different"],
            ["plain", "4", "", ""],
        ]
    print_report(report)
    printed = capsys.readouterr().out
    assert "[bold]" in printed and "\x1b" not in printed


@pytest.mark.parametrize(("strain", "drawn", "magnified"), [(0.5, 1.5, False), (1e-4, 1.1, True)])
def test_the_mesh_is_drawn_deformed(strain, drawn, magnified):
    cells = {"triangle": np.array([[0, 1, 2], [0, 2, 3]])}
    field = Field("displacement", SQUARE, cells, SQUARE * [strain, 0])
    scene = Scene({"A": field}, {})
    assert scene.places.max(axis=0)[:2] == pytest.approx([drawn, 1])
    assert ("1000 times" in scene.figure("field", "It").caption) == magnified


def test_a_solid_shows_only_its_skin():
    points = np.array([[*corner, z] for z in range(3) for corner in SQUARE])
    cells = {"hexahedron": np.array([range(8), range(4, 12)])}
    (faces,) = outer_faces(Field("temperature", points, cells, points[:, 2:]))
    assert len(faces) == 2 * 6 - 2
