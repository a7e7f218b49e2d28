"""What a release has stored opens in every later one."""

import json
import shutil
from pathlib import Path

import pytest
from sample_cases import command

import seamline

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize(
    ("folder", "spec"),
    [("format-1-newton", "auto"), ("format-1-black-box", "auto:tangents=false,coarse=true")],
)
def test_a_stored_checkpoint_resumes_to_the_undivided_solution(folder, spec, tmp_path):
    shutil.copytree(STORED / folder, tmp_path, dirs_exist_ok=True)
    notes = []
    observer = seamline.Observer()
    observer.on_note = notes.append
    result = seamline.run(STORED, spec, out=tmp_path, resume=True, verify=True, observer=observer)
    assert notes == ["resuming after step 3 of 6"]
    assert (result.status, result.steps) == ("converged", 6)
    assert result.error < 1e-7


def test_a_stored_manifest_runs_again_with_its_counts(tmp_path):
    done = command("rerun", STORED / "format-1-manifest.json", "--out", "again", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    counts = [
        json.loads(path.read_text())["counts"]
        for path in (STORED / "format-1-manifest.json", tmp_path / "again/manifest.json")
    ]
    assert counts[0] == counts[1]
