"""What a run shows of its answer: the page, peaks and probes."""

import csv
import io
import json
import re
from base64 import b64decode
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from sample_cases import LATERAL_STRETCH, blocks, command, rods, write_case

import seamline
from seamline.cells import CELL_NAMES, reference_cell
from seamline.coupling.readings.sampling import locate
from seamline.report.convergence import best_size
from seamline.report.fields import Scene
from seamline.report.raster import COLOUR_MAP, SEAM_COLOUR


def drawings(page):
    found = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', page)
    return [ElementTree.fromstring(b64decode(text)) for text in found]


def pixels(drawing):
    address = drawing.find("{*}image").get("href")
    return np.asarray(Image.open(io.BytesIO(b64decode(address.partition(",")[2])))).astype(int)


def test_a_run_leaves_a_page_and_prints_its_readings(tmp_path):
    probes = {"inside": [1.3, 0.55], "far": [5.0, 0.5]}
    write_case(tmp_path, blocks(2) | {"steps": {"kind": "load", "count": 2}, "probe": probes})
    done = command("run", ".", "--out", "out", cwd=tmp_path)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["probes"] == {"inside": pytest.approx([0.65, 0.55 * (LATERAL_STRETCH - 1)])}
    assert [warning["code"] for warning in summary["warnings"]] == ["probe-outside"]
    peak = summary["peaks"][0]
    assert peak["value"] == pytest.approx(np.hypot(1, 1 - LATERAL_STRETCH))
    assert (peak["subdomain"], peak["point"]) == ("P2", [2, 1])
    assert "largest displacement 1.0095, in P2 at (2, 1)" in done.stdout
    assert "reaction P1.xmin: (-" in done.stdout
    with (tmp_path / "out/probes.csv").open() as file:
        rows = [(float(row["time"]), float(row["component_1"])) for row in csv.DictReader(file)]
    assert np.allclose(rows, [(0.5, 0.325), (1, 0.65)])
    page = (tmp_path / "out/report.html").read_text()
    assert "<th>applied loads</th><th>reactions</th>" in page
    assert "probe.far has no value" in page and not re.search(r'(src|href)="(?!data:|#)', page)
    field, _, _, convergence = drawings(page)
    assert "tolerance on the residual" in "".join(convergence.itertext())
    columns = np.nonzero((pixels(field) == SEAM_COLOUR).all(axis=2))[1]
    assert columns / pixels(field).shape[1] == pytest.approx(0.5, abs=0.01)


def test_a_resumed_run_keeps_its_probes_series(tmp_path):
    class Stop(seamline.Observer):
        def on_step(self, simulation):
            if simulation.steps_done == 2:
                raise KeyboardInterrupt

    case = rods(2) | {"steps": {"kind": "load", "count": 4}, "probe": {"a": [0.6], "b": [1.0]}}
    with pytest.raises(KeyboardInterrupt):
        seamline.run(case, out=tmp_path, observer=Stop())
    probes = seamline.run(case, out=tmp_path, resume=True, overrides={"probe.b": [1.5]}).probes
    assert np.allclose(probes["a"], [[t, 0.3 * t] for t in (0.25, 0.5, 0.75, 1)])
    assert np.allclose(probes["b"], [[t, 0.75 * t] for t in (0.75, 1)])


@pytest.mark.parametrize("kind", [name for d in (1, 2, 3) for name in CELL_NAMES[d].values()])
def test_a_probe_reads_a_linear_field_exactly_in_a_distorted_cell(kind):
    rng, cell = np.random.default_rng(1), reference_cell(kind)
    points = 1e-3 * (cell.nodes + 0.04 * rng.uniform(-1, 1, cell.nodes.shape))
    slope = rng.normal(size=(cell.dimension, 2))
    field = seamline.Field("u", points, {kind: np.arange(len(points))[None]}, points @ slope)
    for shares in rng.dirichlet(np.full(cell.corner_count, 3), 5):
        point = shares @ points[: cell.corner_count]
        sample = locate(point, {"A": field})
        assert sample.of(field.values) == pytest.approx(point @ slope, abs=1e-14)
    outside = locate(np.full(cell.dimension, -5e-4), {"A": field})
    assert outside.distance > outside.reach


def test_a_diverging_residual_rises_in_its_plot():
    history = seamline.fixed_point(lambda x: 1 - 3 * x, 0.0, "relaxation:rho=1").history
    relative, absolute = np.array([(r.residual, r.absolute_residual) for r in history]).T
    assert relative.max() < 2
    assert absolute / best_size(relative, absolute) == pytest.approx(3.0 ** np.arange(len(history)))


def test_colours_follow_the_field_within_a_cell():
    square = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
    field = seamline.Field("temperature", square, {"quad": np.arange(4)[None]}, square[:, 1:])
    image = pixels(ElementTree.fromstring(Scene({"A": field}, {}).figure("f", "It").svg()))
    for share in (0.1, 0.5, 0.9):
        row = round(len(image) * (1.02 - share) / 1.04)
        assert np.abs(image[row, 100] - COLOUR_MAP[round(255 * share)]).max() <= 4


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("level", [0.0, 1e-200, 7e200])
def test_bare_points_and_level_fields_are_drawn(dimension, level):
    points = np.random.default_rng(0).uniform(size=(9, dimension))
    field = seamline.Field("<b>&", points, {}, np.full((9, 1), level))
    text = Scene({"A": field}, {"A": points[:2]}).figure("f", "It").svg()
    assert "<b>&" in ElementTree.fromstring(text).itertext()
    assert not re.search(r"[ ML\"(](nan|inf)", text)
