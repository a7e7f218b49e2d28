"""Data on preCICE's vertices against nodal loads, and what is refused before connecting."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import seamline
from seamline import InputError, InterfaceMesh
from seamline.coupling.densities import Densities, mass_matrix
from seamline.coupling.loop.stepper import Record
from seamline.join.building import built
from seamline.join.clock import Clock
from seamline.join.meshes.conversion import conversions
from seamline.join.participant import Invitation, make_plan
from seamline.join.setup.configuration import Configuration
from seamline.join.setup.meanings import meaning_of
from seamline.join.verdict import SchemeMonitor

SOLID = {"physics": "linear-elastic", "material": {"young": 1.0, "poisson": 0.3}}
HEAT = {"physics": "diffusion", "material": {"conductivity": 1.0}}
SQUARE = {"box": [[0, 0], [2, 1]], "cells": [4, 3]}
CUBE = {"box": [[0, 0, 0], [2, 1, 0.5]], "cells": [2, 3, 2]}
MESHES = [
    SQUARE,
    SQUARE | {"order": 2},
    CUBE | {"element": "hexahedron"},
    CUBE | {"element": "tetrahedron", "order": 2},
]


@pytest.fixture
def prepared(stage):
    def prepare(table, read, write, dimensions=None, xml=(), **keys):
        sends = [("Body", "Other", write), ("Other", "Body", read)]
        dimensions = dimensions or len(table["mesh"]["cells"])
        path = stage.configure(sends, dimensions=dimensions, **dict(xml))
        exchange = {"sides": ["xmax"], "mesh": "Body-Mesh", "read": read, "write": write} | keys
        exchange = {key: value for key, value in exchange.items() if value is not None}
        case = seamline.load_case({"subdomain": {"Body": table}, "exchange": [exchange]})
        plan = make_plan(case, Invitation(path, "Body"))
        with built(case, plan, stage.folder, lambda note: None) as solver:
            return conversions(plan, solver.sides)

    return prepare


def held(physics, mesh, side="xmin"):
    kind = "displacement" if physics is SOLID else "temperature"
    return physics | {"mesh": mesh, "boundary": {side: {kind: 0}}}


def total_and_moment(conversion, loads):
    """The moment is the sum of the loads times y."""
    points = np.vstack([conversion.joined.sides[side].points for side in loads])
    stacked = np.vstack(list(loads.values()))
    return stacked.sum(axis=0), points[:, 1] @ stacked


@pytest.mark.parametrize("location", ["nodes", "gauss-points"])
@pytest.mark.parametrize("mesh", MESHES)
def test_a_pressure_pushes_inward_on_each_side_of_a_corner(prepared, mesh, location):
    sides = ["xmax", "ymax"]
    reader, _ = prepared(
        held(SOLID, mesh), "Pressure", "Displacement", sides=sides, location=location
    )
    points, depth = reader.vertices.points, 0.5 if len(mesh["cells"]) == 3 else 1.0
    assert len(np.unique(points, axis=0)) == len(points)
    total, moment = total_and_moment(reader, reader.loads(1 + points[:, [1]]))
    np.testing.assert_allclose(total[:2], [-1.5 * depth, -4 * depth])
    assert moment[0] == pytest.approx(-5 / 6 * depth)


@pytest.mark.parametrize("location", ["nodes", "gauss-points"])
@pytest.mark.parametrize("mesh", MESHES)
def test_a_linear_flux_comes_back_exactly_where_a_support_hides_the_reaction(
    prepared, mesh, location
):
    table = held(HEAT, mesh, "ymin")
    reader, writer = prepared(table, "Temperature", "Heat-Flux", location=location)
    side, vertices = writer.joined.sides["xmax"], writer.vertices.points

    def linear(points):
        return 1 + points[:, 1:].sum(axis=1, keepdims=True)

    reactions = np.where(np.isnan(side.held), -(mass_matrix(side) @ linear(side.points)), 0.0)
    np.testing.assert_allclose(writer.of_reactions({"xmax": reactions}), linear(vertices))
    np.testing.assert_allclose(reader.values(linear(vertices))["xmax"], linear(side.points))


@pytest.mark.parametrize("seed", range(5))
def test_densities_reproduce_any_loads_at_the_free_points_of_a_curve(seed):
    random = np.random.default_rng(seed)
    angles = np.cumsum(random.uniform(0.02, 0.2, 12))
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    cells = np.column_stack([np.arange(11), np.arange(1, 12)])
    mass = mass_matrix(InterfaceMesh(points, 2, cells, "line"))
    is_held, loads = random.random((12, 2)) < 0.3, random.normal(size=(12, 2))
    recovered = mass @ Densities(mass, points, is_held).of(loads)
    np.testing.assert_allclose(recovered[~is_held], loads[~is_held], atol=1e-10)


@pytest.mark.parametrize("location", ["nodes", "gauss-points", "face-centres"])
def test_forces_keep_their_sum_and_moment_over_a_corner(prepared, location):
    keys = {"sides": ["xmax", "ymax"], "location": location, "sign": -1, "thickness": 0.1}
    reader, _ = prepared(held(SOLID, SQUARE), "Force", "Displacement", **keys)
    forces = np.random.default_rng(0).normal(size=reader.shape)
    total, moment = total_and_moment(reader, reader.loads(forces))
    np.testing.assert_allclose(total, -10 * forces.sum(axis=0))
    np.testing.assert_allclose(moment, -10 * reader.vertices.points[:, 1] @ forces)


def test_a_corner_of_two_dirichlet_sides_writes_its_reaction_once(prepared):
    _, writer = prepared(held(SOLID, SQUARE), "Displacement", "Force", sides=["xmax", "ymax"])
    ones = {side: np.ones_like(mesh.points) for side, mesh in writer.joined.sides.items()}
    np.testing.assert_allclose(writer.of_reactions(ones), -np.ones((8, 2)))


def test_a_plane_force_is_shared_through_the_thickness_as_a_uniform_one(prepared):
    reader, _ = prepared(held(SOLID, MESHES[2]), "Force", "Displacement", dimensions=2)
    loads, points = reader.loads(np.ones((4, 2)))["xmax"], reader.joined.points
    np.testing.assert_allclose(loads[:, 0], np.where(points[:, 2] == 0.25, 0.5, 0.25))
    assert not loads[:, 2].any() and len(reader.joined.simplices()[0]) == 3


def test_a_heat_flux_vector_counts_by_its_normal_part(prepared):
    xml = {"scalars": ("Temperature",)}
    reader, _ = prepared(held(HEAT, SQUARE), "Heat-Flux", "Temperature", xml=xml)
    assert reader.loads(np.tile([-3.0, 7.0], (4, 1)))["xmax"].sum() == pytest.approx(3)


def test_a_key_overrules_the_name(prepared):
    reader, _ = prepared(held(HEAT, SQUARE), "Heat-Flux", "Temperature", read_as="nodal")
    assert reader.loads(np.ones((4, 1)))["xmax"].sum() == pytest.approx(4)


@pytest.mark.parametrize(
    ("names", "meaning"),
    [
        ("Force Forces Force0 Force-Left heat_flow", "nodal"),
        ("Heat-Flux HeatFlux HEAT-FLUX-TOP Stress-Upstream Stresses Traction", "density"),
        ("Displacement0 Displacements Temperature-Solid", "value"),
        ("DisplacementDelta Displacement-Deltas", "increment"),
        ("Velocity Sink-Temperature TemperatureGradient Force-Density Data", None),
    ],
)
def test_names(names, meaning):
    assert {meaning_of(name, is_vector=False) for name in names.split()} == {meaning}


@pytest.mark.parametrize(
    ("read", "write", "keys", "words"),
    [
        ("Force", "Displacement", {"mesh": "Bodymesh"}, "Did you mean 'Body-Mesh'"),
        ("Force", "Displacement", {"mesh": "Other-Mesh"}, "direct access"),
        ("Force", "Displacement", {"sides": ["Bod.xmax"]}, "Write Body.NAME"),
        ("Force", "Displacement", {"sides": ["right"]}, "right"),
        ("Force", "Displacement", {"sign": 2}, "1 or -1"),
        ("Force", "Displacement", {"initial": [1, 2, 3]}, "give 1 or 2"),
        ("Force", "Stress", {}, "Read a load and write a value"),
        ("Force", "Velocity", {}, "write_as"),
        ("Heat-Flux", "Temperature", {}, "scalar data"),
        ("DisplacementDelta", "Force", {}, "only be written"),
        ("Displacement", "Force", {"location": "face-centres"}, "too few"),
    ],
)
def test_refusals(prepared, read, write, keys, words):
    with pytest.raises(InputError, match=words):
        prepared(held(SOLID, SQUARE), read, write, **keys)


def test_a_body_that_nothing_holds_is_refused(prepared):
    with pytest.raises(InputError, match="nothing holds it"):
        prepared(SOLID | {"mesh": SQUARE}, "Force", "Displacement")


def test_data_that_is_left_out_or_wrongly_mapped(stage):
    path = stage.configure([("Body", "Other", "Temperature"), ("Other", "Body", "Heat-Flux")])

    def codes(**keys):
        exchange = {"sides": "xmax", "mesh": "Body-Mesh"} | keys
        case = seamline.load_case(
            {"subdomain": {"Body": held(HEAT, SQUARE)}, "exchange": [exchange]}
        )
        with pytest.raises(InputError, match="seamline join"):
            seamline.run(case)
        return [warning.code for warning in make_plan(case, Invitation(path, "Body")).warnings()]

    assert codes(read="Heat-Flux", write="Temperature") == []
    assert codes(write="Temperature") == ["unread-data"]
    assert codes(read="Heat-Flux", write="Temperature", read_as="nodal") == ["mapping-constraint"]
    with pytest.raises(InputError, match="writes Temperature on Body-Mesh, but no exchange"):
        codes(read="Heat-Flux")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"location_names": []}, "interfaces.0.location_names"),
        ({"location_type": "volumeCenters"}, "volumeCenters"),
        ({"read_data": [{"name": "Heat-Flux", "flip_normal": True}]}, "flip_normal"),
        ({"read_data": [{"name": "Data"}]}, "solver_name"),
    ],
)
def test_a_bad_adapter_file_is_refused_with_its_key(tmp_path, stage, change, words):
    xml = stage.configure([("Body", "Other", "Temperature"), ("Other", "Body", "Heat-Flux")])
    interface = {"mesh_name": "Body-Mesh", "location_names": ["xmax"]} | change
    content = {"participant_name": "Body", "precice_config_file_path": xml.name}
    (tmp_path / "a.json").write_text(json.dumps(content | {"interfaces": [interface]}))
    case = seamline.load_case({"subdomain": {"Body": held(HEAT, SQUARE)}})
    with pytest.raises(InputError, match=words):
        make_plan(case, Invitation(adapter_file=tmp_path / "a.json"))


@pytest.mark.parametrize(
    ("law", "status"),
    [
        (lambda n: (-1.5) ** n, "diverged"),  # added mass, in a serial scheme
        (lambda n: (-3.0) ** (n // 2), "diverged"),  # and in a parallel one
        (lambda n: n**4, "converged"),
        (lambda n: np.exp(n), "converged"),
        (lambda n: n * np.sin(0.7 * n), "converged"),
    ],
)
def test_an_explicit_scheme_has_diverged_only_if_a_swing_keeps_growing(stage, law, status):
    sends = [("Body", "Other", "Temperature"), ("Other", "Body", "Heat-Flux")]
    monitor = SchemeMonitor(Configuration(stage.configure(sends, "serial-explicit"), "Body"))
    for window in range(40):
        monitor.end_window(Record(1, *[np.nan] * 5), [np.array([[float(law(window))]])])
    assert monitor.ending()[0] == status


def test_substeps_divide_the_windows_without_drift(stage):
    sends = [("Body", "Other", "Temperature"), ("Other", "Body", "Heat-Flux")]
    clock = Clock(Configuration(stage.configure(sends, window='value="0.1"'), "Body"), None, 4)
    sizes = set()
    for _ in range(1000):
        clock.begin_window(0.1)
        while (room := 0.1 - clock.elapsed) > 1e-12:
            sizes.add(clock.step(size := clock.next_size(room)).size)
            clock.advance(size)
    assert (sizes, clock.time, clock.divides_windows) == ({0.025}, 100.0, True)


@pytest.mark.parametrize(
    ("residual", "status", "codes"),
    [(1e-6, "converged", ["unmeasured-iteration"]), (0.1, "max-iterations", [])],
)
def test_a_fixed_number_of_iterations_passes_only_if_the_data_has_settled(
    stage, residual, status, codes
):
    path = stage.configure(
        [("Body", "Other", "Temperature"), ("Other", "Body", "Heat-Flux")], cap=3
    )
    path.write_text(re.sub("<relative-convergence-measure[^>]*>", "", path.read_text()))
    monitor = SchemeMonitor(Configuration(path, "Body"))
    monitor.end_window(Record(3, residual, *[np.nan] * 4), [np.ones((1, 1))])
    assert (monitor.ending()[0], [warning.code for warning in monitor.warnings()]) == (
        status,
        codes,
    )


@pytest.mark.program("ccx")
def test_a_static_deck_has_its_full_loads_in_every_window(stage):
    deck = Path(__file__).parents[2] / "adapters" / "calculix-beam" / "root.inp"
    xml = stage.configure([("Body", "Other", "Displacement"), ("Other", "Body", "Force")])
    exchange = {"sides": "seam", "mesh": "Body-Mesh", "read": "Force", "write": "Displacement"}
    table = {"solver": "calculix", "deck": str(deck)}
    case = seamline.load_case({"subdomain": {"Body": table}, "exchange": [exchange]})
    with built(case, make_plan(case, Invitation(xml, "Body")), stage.folder, print) as solver:
        assert solver.stepping == "steady"
