import os
import sys
import sysconfig
from pathlib import Path

import linear_pair as pair
import numpy as np
import pytest
from linear_pair import assert_solved, run_all

import seamline
from seamline.errors import InputError, MissingToolError
from seamline.precice import Participant, rewrite_config

pytestmark = [pytest.mark.precice, pytest.mark.program("c++")]


def run(cpp, config, substeps=1, launcher=()):
    first, second = ([cpp, name, config, substeps] for name in ("First", "Second"))
    return run_all(config.parent, first, [*launcher, *second])


def test_substeps_of_a_cubic_waveform_are_accelerated_as_they_are(cpp, linear):
    source = linear(('"Shape" />\n  <mesh', '"Shape" waveform-degree="3" />\n  <mesh'))
    assert_solved(run(cpp, rewrite_config(source, action=True), 4), 4)


@pytest.mark.program("mpirun")
def test_two_fields_that_ranks_send_through_a_write_mapping(cpp, linear):
    """The second is a vector that stays zero, and has no substeps."""
    written = '<write-data name="Shape" mesh="Second-Mesh" />'
    route = 'mesh="First-Mesh" from="Second" to="First"'
    source = linear(
        ('<data:scalar name="Load" />', '<data:scalar name="Load" /><data:vector name="Idle" />'),
        ('<use-data name="Load" />', '<use-data name="Load" /><use-data name="Idle" />'),
        ('<receive-mesh name="Second-Mesh" from="Second" />', ""),
        ('<mapping:nearest-neighbor direction="read" from="Second-Mesh" to="First-Mesh"\n'
         '      constraint="consistent" />', ""),
        (written, f'{written}{written.replace("Shape", "Idle")}<mapping:nearest-neighbor '
         'direction="write" from="Second-Mesh" to="First-Mesh" constraint="conservative" />'),
        ('<exchange data="Shape" mesh="Second-Mesh" from="Second" to="First" />',
         f'<exchange data="Idle" {route} substeps="false" /><exchange data="Shape" {route} />'),
        ('data="Shape" mesh="Second-Mesh"', 'data="Shape" mesh="First-Mesh"'),
    )  # fmt: skip
    assert_solved(run(cpp, rewrite_config(source, action=True), 2, [*pair.MPIRUN, 2]), 2)


@pytest.mark.program("mpirun")
def test_ranks_and_both_routes_give_the_same_iterates(cpp, linear, tmp_path):
    copy = rewrite_config(linear(), action=True)
    alone = run(cpp, copy)
    assert_solved(alone)
    ranks = run(cpp, copy, launcher=[*pair.MPIRUN, 3])
    drop_in = rewrite_config(linear(), tmp_path / "drop-in.xml")
    python = [*pair.PRECICE_RUN, *pair.MPIRUN, 2, *pair.PYTHON_SOLVER, drop_in, 1]
    for results in (ranks, run_all(tmp_path, [cpp, "First", drop_in, 1], python)):
        assert_solved(results)
        np.testing.assert_array_equal(*(pair.shapes_read(r[0][1]) for r in (results, alone)))
    assert not list(tmp_path.glob(".seamline*"))


def test_ranks_that_do_not_couple_are_not_awaited_for_ever(cpp, linear, tmp_path):
    launcher = ["env", "MV2_COMM_WORLD_RANK=0", "MV2_COMM_WORLD_SIZE=2"]
    copy = rewrite_config(linear(), action=True)
    results = run(cpp, copy, launcher=launcher)
    assert_solved(results)
    assert "1 of Second's 2 ranks came" in results[1][1] and "SEAMLINE_RANKS=1" in results[1][1]
    results = run(cpp, copy, launcher=[*launcher, "SEAMLINE_RANKS=1"])
    assert_solved(results)
    assert "ranks came" not in results[1][1] and not list(tmp_path.glob(".seamline*"))


def test_a_parallel_scheme_is_made_serial_and_bounds_hold(cpp, linear):
    options = {"action": True, "accelerator": "anderson"}  # its first step overshoots
    free = run(cpp, rewrite_config(linear(), **options))
    bounded = ('"Shape" />\n  <mesh', '"Shape" upper-bound="3/2" />\n  <mesh')
    source = linear(bounded, ("serial-implicit", "parallel-implicit"))
    held = run(cpp, rewrite_config(source, serial=True, overwrite=True, **options))
    assert_solved(held)
    largest = [pair.shapes_read(results[0][1])[:, 1:].max() for results in (free, held)]
    assert largest[0] > 1.5 >= largest[1]


def test_an_edit_of_the_copy_counts_and_a_failed_window_ends_both_solvers(cpp, linear):
    copy = rewrite_config(linear(), action=True)
    copy.write_text(copy.read_text().replace('"61"', '"3"'))
    (first, _), (second, said) = run(cpp, copy)
    assert first != 0 and second == 1
    assert "seamline: time window 1, iteration 2: max-iterations is reached" in said


def test_a_crash_leaves_nothing_behind_and_the_copy_may_be_renamed(cpp, linear, tmp_path):
    source = linear()
    copy = rewrite_config(source, action=True).replace(source)
    (first, _), (second, _) = run(cpp, copy, launcher=["env", "CRASH_AT=3"])
    assert first != 0 and second == 9
    assert not list(tmp_path.glob(".seamline*"))
    assert_solved(run(cpp, copy))


def test_actions_run_while_seamlines_environment_is_activated(cpp, linear, tmp_path):
    activated = ["env", f"PATH={os.environ['PATH']}"]
    if not Path(sysconfig.get_path("purelib"), "seamline-actions.pth").exists():
        package = Path(seamline.__file__).parent  # only on the path, and not installed
        hook = f"import site; site.addpackage({str(package)!r}, 'seamline-actions.pth', None)"
        (tmp_path / "sitecustomize.py").write_text(hook)
        activated.append(f"PYTHONPATH={tmp_path}{os.pathsep}{package.parent}")
    assert_solved(run(cpp, rewrite_config(linear(), action=True), launcher=activated))


def test_where_numpy_cannot_be_loaded_the_error_has_the_remedy(cpp, linear, tmp_path):
    (tmp_path / "numpy.py").write_text("raise ImportError")
    launcher = ["env", f"PYTHONPATH={tmp_path}"]
    (first, _), (second, said) = run(cpp, rewrite_config(linear(), action=True), launcher=launcher)
    assert first != 0 and second != 0
    assert "deactivate_your_Python_environment" in said


def test_a_python_solver_is_sent_to_the_other_route(linear):
    copy = rewrite_config(linear(), action=True)
    with pytest.raises(InputError, match="without --action"):
        Participant("Second", copy, 0, 1)


def test_a_library_without_python_actions_is_named_first(linear, tmp_path, monkeypatch):
    program = tmp_path / "precice-version"
    program.write_text(f"#!{sys.executable}\nprint('3.4.1;PRECICE_FEATURE_PYTHON_ACTIONS=N;X=Y')")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(MissingToolError, match=r"3\.4\.1 is built without Python actions"):
        rewrite_config(linear(), action=True)
    assert not list(tmp_path.glob("*seamline*"))


def test_a_folder_that_is_not_ours_or_cannot_be_named_is_refused(linear, tmp_path):
    (tmp_path / "mine-action").mkdir()
    for name, message in [("mine.xml", "is not seamline's"), ("it's.xml", "without quotes")]:
        with pytest.raises(InputError, match=message):
            rewrite_config(linear(), tmp_path / name, action=True)
        assert not (tmp_path / name).exists()
