"""Generated preCICE files are fresh, and pass the ecosystem's own checks."""

import json
import runpy
import subprocess
from pathlib import Path

import preciceadapterschema
import pytest
from sample_cases import bars, blocks

import seamline
from seamline.acceleration import parse
from seamline.engines.precice import library
from seamline.engines.precice.relay_config import accelerator_config
from seamline.running.checking import check_case

ROOT = Path(__file__).parents[2]


def test_the_shipped_files_are_fresh():
    generated = runpy.run_path(ROOT / "precice-config/generate.py")["generated_files"]()
    shipped = [*ROOT.glob("precice-config/*.xml"), *ROOT.glob("participants/*/*/precice-*.json")]
    assert {path: path.read_text() for path in shipped} == generated, (
        "run: python precice-config/generate.py"
    )
    for path in (path for path in shipped if path.suffix == ".json"):
        config = json.loads(path.read_text())
        preciceadapterschema.validate(config)
        assert (path.parent / config["precice_config_file_path"]).is_file()
        assert f" {config['participant_name']} " in path.with_name("run.sh").read_text()


@pytest.fixture(scope="module")
def configs(tmp_path_factory):
    mapped = blocks(2)
    mapped["interface"][0]["mapping"] = "precice-rbf"
    cases = [blocks(2, sweep="parallel"), bars(3, sweep="two-colour")]
    cases += [mapped] * library.is_installed()  # without it, such a case is refused
    texts = [check_case(seamline.load_case(case)).precice_config() for case in cases]
    texts += [
        accelerator_config(parse("precice-iqn-ils:memory=9,filter=QR2"), ["Value", "Load"], True),
        accelerator_config(parse("precice-iqn-imvj"), ["Value"], False),
        accelerator_config(parse("precice-aitken:rho=0.2"), ["Value"], False),
    ]
    folder = tmp_path_factory.mktemp("xml")
    for number, text in enumerate(texts):
        (folder / f"{number}.xml").write_text(text)
    return [*folder.iterdir(), *ROOT.glob("precice-config/*.xml")]


def test_all_xml_passes_precice_config_check(configs):
    for path in configs:
        checked = subprocess.run(["precice-config-check", path], capture_output=True, text=True)
        assert "No issues found" in checked.stdout, checked.stdout + checked.stderr


@pytest.mark.precice
@pytest.mark.program("precice-config-validate")
def test_all_xml_passes_precice_config_validate(configs):
    for path in configs:
        checked = subprocess.run(["precice-config-validate", path], capture_output=True, text=True)
        assert checked.returncode == 0, checked.stdout + checked.stderr
