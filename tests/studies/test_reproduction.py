import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from sample_cases import LATERAL_STRETCH, command

from seamline.report.content import Conclusion, Figure, Table
from seamline.studies.paper.bands import count_beside, error_beside, ratio_beside
from seamline.studies.paper.conclusions import conclusions
from seamline.studies.paper.gram import GramAnderson
from seamline.studies.paper.orders import fitted_order
from seamline.studies.paper.report import paper_report
from seamline.studies.paper.setting import paper_plan
from seamline.studies.plan import Job
from seamline.studies.runs import Run, reference_key
from seamline.studies.study import Setup, carried_out


@pytest.fixture(scope="module")
def in_2d(tmp_path_factory):
    plan = paper_plan(["stretch-2d", "multi-domain"], rows=3)
    with carried_out(plan, Setup(tmp_path_factory.mktemp("paper"))) as study:
        return study


def closed_form_count(cut, rho):
    g = 0.3
    for iteration in range(1, 51):
        update = rho * (1 - g / cut)
        if abs(update) < 1e-8:
            return str(iteration)
        g += update
    return "cap"


def test_the_1d_table_follows_the_closed_form_and_shows_where_the_paper_does_not(tmp_path):
    done = command("reproduce", "laplace-1d", "--out", "out", cwd=tmp_path)
    assert done.returncode == 0
    assert "cap (25)" in done.stdout
    with (tmp_path / "out" / "tables" / "laplace-iterations.csv").open() as file:
        rows = {float(row["interface"]): row for row in csv.DictReader(file)}
    different = set()
    for cut in (0.1, 0.2, 0.5, 0.7, 0.8):
        assert rows[cut]["Aitken"] == rows[cut]["Anderson"] == "3"
        for rho in (0.1, 0.2, 0.5, 0.7, 0.8, 1):
            assert rows[cut][f"rho {rho}"] == closed_form_count(cut, rho)
            if rows[cut][f"rho {rho} (verdict)"] != "equal":
                different.add((cut, rho))
    assert different == {(0.2, 0.5), (0.5, 0.1), (0.7, 0.2)}
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    # (g2 - 0.7) / (g2 - g1) with g1 = 0.3 and g2 = T(g1) = 61 / 70
    assert summary["tables"]["laplace-weights"]["rows"][0] == pytest.approx([2, 0.3, 0.7])
    verdicts = [
        next(found["verdict"] for found in summary["findings"] if theorem in found["claim"])
        for theorem in ("Theorem 1", "Theorem 2", "Theorem 3")
    ]
    assert verdicts == ["not borne out", "not borne out", "borne out"]


def test_the_2d_reference_is_the_homogeneous_stretch(in_2d):
    for case in ("stretch-2d", "strips-5"):
        for field in in_2d.store.solution(reference_key(case))["fields"].values():
            exact = field.points[:, :2] * [0.5, LATERAL_STRETCH - 1]
            np.testing.assert_allclose(field.values, exact, atol=1e-8)


def test_the_2d_report_has_every_figure_and_judges_every_conclusion(in_2d):
    report = paper_report(in_2d)
    figures = {figure.name: figure.draw() for figure in report.every(Figure)}
    assert set(figures) == {
        *("stretch-solution", "relaxation", "aitken", "aitken-factors", "anderson", "methods"),
        *("anderson-weights", "adaptation", "five-strips", "five-strips-cost", "strips"),
        "gram-weights",
    }
    drawn = figures["relaxation"].axes[1].lines[3].get_ydata()
    measured = in_2d.run("stretch-2d", "relaxation:rho=0.4").series("e_rel")
    np.testing.assert_allclose(10**drawn, measured)
    assert all(len(row) == len(t.columns) for t in report.every(Table) for row in t.rows)
    assert "undecided" not in {finding.verdict for finding in report.every(Conclusion)}
    assert "3 rows of cells, not the paper's 100" in report.sections[0].items[1]


def verdict_with(study, claim, changes):
    runs = dict(study.runs)
    for (case, spec), change in changes.items():
        job = Job(case=case, accelerator=spec)
        runs[job] = runs[job].model_copy(update=change)
    return next(f.verdict for f in conclusions(replace(study, runs=runs)) if claim in f.claim)


@pytest.mark.parametrize(
    ("on_two", "on_five", "verdict"),
    [(12, 20, "not borne out"), (13, 20, "partly borne out"), (13, 60, "borne out")],
)
def test_a_verdict_follows_the_counts(in_2d, on_two, on_five, verdict):
    changes = {
        ("stretch-2d", "anderson-adaptive:rho=0.2,memory=20"): {"iterations": 10},
        ("stretch-2d", "anderson:rho=0.2,memory=20"): {"iterations": on_two},
        ("strips-5", "anderson-adaptive:rho=0.5,memory=20"): {"iterations": 20},
        ("strips-5", "anderson:rho=0.5,memory=20"): {"iterations": on_five},
    }
    assert verdict_with(in_2d, "adaptation", changes) == verdict


def test_crashed_runs_decide_nothing(in_2d):
    crashed = {job: Run(job=job, status="crashed") for job in in_2d.runs}
    report = paper_report(replace(in_2d, runs=crashed))
    assert not report.succeeded
    assert {finding.verdict for finding in report.every(Conclusion)} == {"undecided"}
    assert all(figure.draw().axes for figure in report.every(Figure))


@pytest.mark.parametrize(
    ("status", "iterations", "paper", "verdict"),
    [
        ("converged", 15, 15, "equal"),
        ("converged", 13, 15, "within 2"),
        ("converged", 12, 15, "different"),
        ("max-iterations", 50, 50, "different"),
        ("converged", 57, "no convergence", "different"),
        ("diverged", 9, "no convergence", "equal"),
        ("crashed", None, "no convergence", "undecided"),
    ],
)
def test_the_bands_of_a_count(status, iterations, paper, verdict):
    run = Run(job=Job(case="a", accelerator="auto"), status=status, iterations=iterations)
    assert count_beside(run, paper).verdict == verdict


def test_the_bands_of_errors_and_ratios():
    verdicts = [error_beside(ours, 1e-7).verdict for ours in (1.04e-7, 0.6e-7, 9e-7, 0.0)]
    assert verdicts == ["within 5%", "within 2x", "within 10x", "different"]
    assert error_beside(2e-16, 0.0).verdict == "rounding"
    verdicts = [ratio_beside(ours, 4).verdict for ours in (4.0, 3.0, 2.9, np.nan)]
    assert verdicts == ["equal", "within 25%", "different", "undecided"]


@pytest.mark.parametrize("order", [1.0, 1.618, 2.0])
def test_the_fitted_order_of_a_known_sequence(order):
    errors = [0.1]
    for _ in range(5):
        errors.append(0.5 * errors[-1] ** order)
    assert fitted_order(np.array(errors)) == pytest.approx(order)


@pytest.mark.parametrize(("scale", "weights"), [(1.0, [0.2, 0.8]), (1e-9, [0.5, 0.5])])
def test_the_regularised_weights_become_equal_only_for_tiny_residuals(scale, weights):
    # Orthogonal residuals of lengths 2 and 1 have least-squares weights in the ratio 1 : 4.
    method = GramAnderson(1e-10, rho=0.5, memory=1)
    method.update([0.0, 0.0], [2 * scale, 0.0])
    method.update([0.0, 0.0], [0.0, scale])
    assert method.diagnostics["weights"] == pytest.approx(weights)


def test_an_unknown_part_gets_a_suggestion(tmp_path):
    done = command("reproduce", "stretch2d", cwd=tmp_path)
    assert done.returncode == 2 and "Did you mean 'stretch-2d'" in done.stderr
