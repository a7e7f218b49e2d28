"""Every shipped adapter case, copied as ``init`` copies it, against a known answer."""

import subprocess
import tomllib

import numpy as np
import pytest

import seamline
from seamline.case.shipped import copy_example, shipped_cases
from seamline.running.checking import check_case

program = pytest.mark.program
EXAMPLES = {
    "fortran-bar": program("gfortran"),
    "fortran-rod": program("gfortran"),
    "c-fin": program("cc"),
    "freefem-plate": program("FreeFem++-nw"),
    "calculix-beam": program("ccx"),
    "felupe-block": (),
}
both_roles = pytest.mark.parametrize("swapped", [False, True])


@pytest.fixture
def run(tmp_path):
    def run(name, swapped=False, overrides=None, **options):
        folder = tmp_path / "mon modèle"
        copy_example(name, folder)
        if swapped:
            text = (folder / "case.toml").read_text()
            for old, new in (
                ("dirichlet", "other"),
                ("neumann", "dirichlet"),
                ("other", "neumann"),
            ):
                text = text.replace(f"\n{old} =", f"\n{new} =")
            (folder / "case.toml").write_text(text)
        before = sorted(folder.rglob("*"))
        result = seamline.run(folder, overrides=overrides, out=tmp_path / "résultats 1", **options)
        assert result.converged, result.message
        assert sorted(folder.rglob("*")) == before
        assert len(result.fields) == 2
        return result

    return run


def assert_equals_undivided(result, name, piece, low, cells, boundary, tolerance):
    """Compare with the built-in solver alone, stretched over the outside program's part too."""
    case = tomllib.loads((shipped_cases()[name] / "case.toml").read_text())
    whole = case["subdomain"][piece]
    whole["mesh"]["box"][0][0], whole["mesh"]["cells"][0] = low, cells
    whole["boundary"] |= boundary
    tables = {"subdomain": {"Whole": {**whole, "split": 2}}, "coupling": {"rel_tol": 1e-11}}
    reference = seamline.run(
        tables | {key: case[key] for key in case.keys() & {"steps"}}, verify=True
    )
    assert reference.error < 1e-8
    values = {
        tuple(point): value
        for field in reference.fields.values()
        for point, value in zip(field.points.round(9), field.values, strict=True)
    }
    for field in result.fields.values():
        expected = np.array([values[tuple(point)] for point in field.points.round(9)])
        assert np.abs(field.values - expected).max() < tolerance * np.abs(expected).max()


def assert_is_the_hanging_bar(result):
    # With the force n at x = 1: (n + 7 / 2) / 1000 + n / 3000 = 0.01.
    x, force = result.fields["Legacy"].points, 4.875
    expected = ((force + 7) * x - 3.5 * x**2) / 1000
    assert result.fields["Legacy"].values == pytest.approx(expected, rel=1e-6)


@program("gfortran")
@both_roles
def test_fortran_bar(run, swapped):
    steps = {"steps.kind": "load", "steps.count": 2} if swapped else None
    assert_is_the_hanging_bar(run("fortran-bar", swapped, steps))


@program("gfortran")
@pytest.mark.parametrize(
    ("swapped", "engine"),
    [
        (False, "embedded"),
        (True, "processes"),
        pytest.param(False, "precice", marks=pytest.mark.precice),
    ],
)
def test_fortran_rod(run, swapped, engine):
    result = run("fortran-rod", swapped, engine=engine)
    assert_equals_undivided(result, "fortran-rod", "Modern", 0.0, 40, {}, 1e-7)


@program("cc")
@both_roles
def test_c_fin(run, swapped):
    fin = run("c-fin", swapped).fields["Fin"]
    root = 100 / (1 + 2 * np.tanh(2))
    assert fin.values == pytest.approx(root * np.cosh(2 * (1 - fin.points)) / np.cosh(2), rel=1e-4)


@program("FreeFem++-nw")
@both_roles
def test_freefem_plate(run, swapped):
    result, cold = run("freefem-plate", swapped), {"xmin": {"temperature": 0.0}}
    assert_equals_undivided(result, "freefem-plate", "Right", 0.0, 24, cold, 1e-7)


@both_roles
def test_felupe_block(run, swapped):
    pytest.importorskip("felupe")
    result, clamp = run("felupe-block", swapped), {"xmin": {"displacement": {"x": 0.0, "y": 0.0}}}
    assert_equals_undivided(result, "felupe-block", "Right", 0.0, 24, clamp, 1e-7)


@program("ccx")
def test_calculix_beam(run, tmp_path):
    result, clamp = run("calculix-beam"), {"xmin": {"displacement": dict.fromkeys("xyz", 0.0)}}
    assert_equals_undivided(result, "calculix-beam", "Tip", 0.0, 16, clamp, 1e-5)
    alone = subprocess.run(["ccx", "root"], cwd=tmp_path / "mon modèle", capture_output=True)
    assert b"Job finished" in alone.stdout


@pytest.mark.parametrize("name", [pytest.param(name, marks=m) for name, m in EXAMPLES.items()])
def test_check_passes_by_name(name):
    if name == "felupe-block":
        pytest.importorskip("felupe")
    findings = check_case(seamline.load_case(name)).findings
    assert [finding for finding in findings if not finding.ok] == []
    assert any(finding.label.endswith("sign") for finding in findings)
