"""Every engine gives the embedded iterates."""

import numpy as np
import pytest
from sample_cases import REMOTE_ENGINES, bars, blocks, interface_vector

import seamline


def assert_as_embedded(case, engine, spec=None, tolerance=1e-10):
    embedded, remote = (seamline.run(case, spec, name) for name in ("embedded", engine))
    assert (embedded.status, remote.status) == ("converged", "converged"), remote.message
    counts = [(r.iterations, r.solves, r.linear_solves) for r in (embedded, remote)]
    assert counts[0] == counts[1]
    assert interface_vector(remote) == pytest.approx(interface_vector(embedded), abs=tolerance)
    for name, field in embedded.fields.items():
        assert remote.fields[name].values == pytest.approx(field.values, abs=tolerance)
    return remote


@pytest.mark.precice
@pytest.mark.parametrize("spec", ["relaxation", "aitken", "anderson-adaptive", "newton"])
def test_each_python_accelerator_on_precice(spec):
    assert_as_embedded(blocks(2, clamped=True), "precice", spec)


@pytest.mark.parametrize("engine", REMOTE_ENGINES)
@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_chain_with_one_anderson_history(engine, count):
    assert_as_embedded(blocks(count, clamped=True), engine, "anderson")


@pytest.mark.parametrize("engine", REMOTE_ENGINES)
def test_linear_responses_travel(engine):
    assert assert_as_embedded(blocks(3, sweep="two-colour"), engine).linear_solves > 0


@pytest.mark.parametrize("engine", REMOTE_ENGINES)
def test_large_subdomains_keep_the_same_tangents(engine):
    case = blocks(2, (60, 60), rel_tol=1e-7)
    embedded, remote = (seamline.run(case, "auto", name) for name in ("embedded", engine))
    assert remote.residual == pytest.approx(embedded.residual, rel=1e-3, abs=0)


@pytest.mark.parametrize("engine", REMOTE_ENGINES)
def test_probes_travel(engine):
    case = blocks(3, sweep="parallel", clamped=True)
    result = assert_as_embedded(case, engine, "auto:tangents=false,coarse=true")
    assert result.solves > result.iterations


@pytest.mark.parametrize("engine", REMOTE_ENGINES)
def test_retries_travel(engine):
    result = assert_as_embedded(
        blocks(2, (12, 12), moduli=(1000, 1)), engine, "auto:tangents=false"
    )
    assert any("stepped back" in choice for choice in result.choices)


def unequal_meshes(**interface):
    case = blocks(2, pull=0.3)
    case["subdomain"]["P2"]["mesh"]["cells"] = [3, 9]
    case["interface"][0] |= interface
    return case


@pytest.mark.parametrize("engine", REMOTE_ENGINES)
def test_load_steps_on_unequal_meshes(engine):
    case = unequal_meshes() | {"steps": {"kind": "load", "count": 3}}
    assert assert_as_embedded(case, engine).steps == 3


@pytest.mark.precice
def test_points_at_one_place_stay_apart_on_precice():
    case = bars(2)
    for table, supports in zip(case["subdomain"].values(), ([0, 0, 0], [2, 4, 6]), strict=True):
        table |= {"solver": "spring_solver:Bundle", "options": {"supports": supports}}
    assert interface_vector(seamline.run(case, engine="precice")) == pytest.approx([1, 2, 3])


@pytest.mark.precice
def test_sixteen_participants_on_precice():
    result = assert_as_embedded(bars(16), "precice", "anderson", 1e-9)
    assert interface_vector(result) == pytest.approx(np.arange(1, 16) / 16)


@pytest.mark.parametrize("engine", REMOTE_ENGINES)
@pytest.mark.parametrize(
    ("sweep", "together"), [("parallel", ["P1", "P2", "P3"]), ("two-colour", ["P1", "P3"])]
)
def test_subdomains_really_solve_at_the_same_time(engine, sweep, together, tmp_path):
    meeting = {"meeting": [str(tmp_path), len(together)]}
    case = bars(3, dict.fromkeys(together, meeting), sweep=sweep)
    result = seamline.run(case, "anderson", engine)
    assert result.converged, result.message
    assert interface_vector(result) == pytest.approx([1 / 3, 2 / 3])


@pytest.mark.precice
@pytest.mark.parametrize(
    ("spec", "count", "sweep"),
    [
        ("precice-iqn-ils", 2, "serial"),
        ("precice-iqn-imvj", 3, "serial"),
        ("precice-aitken", 2, "serial"),
        ("precice-iqn-ils", 3, "parallel"),
    ],
)
def test_precices_own_accelerators(spec, count, sweep, tmp_path):
    case = blocks(count, clamped=True, pull=0.3, sweep=sweep)
    result = seamline.run(case, spec, verify=True, out=tmp_path)
    assert (result.status, result.engine) == ("converged", "precice")
    assert result.error < 1e-7
    used = (tmp_path / "precice-accelerator-config.xml").read_text()
    assert f"<acceleration:{spec.removeprefix('precice-')}>" in used.lower()
    assert ("coupling-scheme:multi" in used) == (sweep == "parallel")


@pytest.mark.precice
@pytest.mark.parametrize(
    ("mapping", "error"), [("nearest-neighbor", 0.05), ("nearest-projection", 0.02), ("rbf", 0.02)]
)
def test_precices_own_mappings(mapping, error):
    mapped, mortar = (
        seamline.run(unequal_meshes(mapping=m)) for m in (f"precice-{mapping}", "auto")
    )
    assert (mapped.status, mapped.engine) == ("converged", "precice"), mapped.message
    assert mapped.fields["P1"].values == pytest.approx(mortar.fields["P1"].values, abs=error)
    pulls = [mapped.fields[n].reactions[end][0] for n, end in (("P1", "xmin"), ("P2", "xmax"))]
    assert pulls[0] == pytest.approx(-pulls[1], rel=1e-6)
