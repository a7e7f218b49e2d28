"""init, check and doctor."""

import pytest
from sample_cases import command

import seamline
from seamline.cli.inspecting import doctor


def test_init_lists_and_copies_and_overwrites_nothing(tmp_path):
    assert "calculix-beam" in command("init", cwd=tmp_path).stdout
    assert command("init", "laplace-1d", "mine", cwd=tmp_path).returncode == 0
    assert seamline.run(tmp_path / "mine").converged
    (tmp_path / "mine/case.toml").write_text("my work")
    assert command("init", "laplace-1d", "mine", cwd=tmp_path).returncode == 2
    assert (tmp_path / "mine/case.toml").read_text() == "my work"


def test_check_describes_a_case_without_solving_it(tmp_path):
    ended = command("check", "laplace-1d", "--precice-config", "config.xml", cwd=tmp_path)
    assert ended.returncode == 0
    assert "swept as Left > Right" in ended.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["config.xml"]
    assert "serial-implicit" in (tmp_path / "config.xml").read_text()


@pytest.mark.precice
def test_doctor_finds_the_library(tmp_path):
    assert "precice      ready: libprecice 3." in command("doctor", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("version", "actions", "expected"),
    [
        ("3.1.2", "N", ["3.1.2 is too old", "has no Python actions"]),
        ("3.10.0", "Y", ["ready: libprecice 3.10.0\n", "has Python actions"]),
    ],
)
def test_doctor_judges_the_librarys_version_and_actions(
    monkeypatch, capsys, version, actions, expected
):
    features = f"{version};v{version};PRECICE_FEATURE_PYTHON_ACTIONS={actions}"
    monkeypatch.setattr("seamline.engines.precice.library.build_information", lambda: features)
    monkeypatch.setattr("seamline.precice.action.library_features", lambda: features)
    doctor()
    printed = capsys.readouterr().out
    assert [words for words in expected if words not in printed] == []
