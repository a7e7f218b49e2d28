import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from seamline.cli.precice_config import precice_config
from seamline.errors import InputError
from seamline.precice import Participant, rewrite_config
from seamline.precice.document import read_document, root_of
from seamline.precice.settings import Settings, recorded_settings

SCHEME_END = "</coupling-scheme:serial-implicit>"


def test_the_copy_lies_beside_the_untouched_original(original):
    source = original()
    before = source.read_bytes()
    copy = rewrite_config(source)
    assert source.read_bytes() == before
    assert copy == source.with_name("precice-config-seamline.xml")
    assert "acceleration:" not in copy.read_text()
    assert "The structure sends two fields" in copy.read_text()


@pytest.mark.parametrize("option", ["serial", "early_prediction", "action"])
@pytest.mark.parametrize(
    "tool",
    [
        pytest.param(name, marks=pytest.mark.program(name))
        for name in ("precice-config-validate", "precice-config-check")
    ],
)
def test_precices_tools_accept_the_copy(original, tool, option):
    copy = rewrite_config(original(('<max-iterations value="60" />', "")), **{option: True})
    done = subprocess.run([tool, copy], capture_output=True, text=True, cwd=copy.parent)
    assert done.returncode == 0, done.stdout + done.stderr


def test_no_file_is_replaced_unasked(original, tmp_path):
    source = original()
    copy = rewrite_config(source)
    assert rewrite_config(source) == copy
    with pytest.raises(InputError, match="--overwrite"):
        rewrite_config(source, accelerator="aitken")
    assert "aitken" not in copy.read_text()
    assert "aitken" in rewrite_config(source, accelerator="aitken", overwrite=True).read_text()
    (tmp_path / "link.xml").symlink_to(source)
    for target in (source, tmp_path / "link.xml"):
        with pytest.raises(InputError, match="is the original"):
            rewrite_config(source, target, overwrite=True)
    with pytest.raises(InputError, match="already a rewritten copy"):
        rewrite_config(copy)


def test_names_stay_text(original):
    copy = rewrite_config(original(("Velocity", "a--&gt;é")), data="a-->é", accelerator="aitken")
    assert recorded_settings(root_of(read_document(copy))) == Settings("aitken", ["a-->é"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_files_saved_on_windows_give_the_same_copy(original, tmp_path, encoding):
    source, saved = original(), tmp_path / "saved.xml"
    saved.write_text(source.read_text(), encoding=encoding, newline="\r\n")
    assert rewrite_config(saved).read_bytes() == rewrite_config(source).read_bytes()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            ("serial-implicit", "parallel-implicit"),
            "parallel-implicit.*second participant.*--serial",
        ),
        (("serial-implicit", "multi"), "multi.*Use <coupling-scheme:serial-implicit>"),
        (("serial-implicit", "serial-explicit"), "nothing iterates"),
        (('<write-data name="Velocity" mesh="Solid-Skin-Mesh" />', ""), "Velocity.*write_data"),
        (('direction="write" from="Solid-Skin-Mesh"', 'direction="write"'), "just-in-time"),
        (('limit="1e-9"', 'limit="1,5"'), "point for decimals"),
        (('"Velocity" />\n\n', '"Velocity" lower-bound-y="low" />'), "lower-bound-y.*a number"),
        (('second="Solid"', 'second="Sold"'), 'one <participant name="Sold">'),
        (("</mesh>", "</mash>"), "not valid XML.*line 17"),
        (("<precice-c", "<!DOCTYPE x [<!ENTITY a 'b'>]><precice-c"), "DOCTYPE"),
        (("<log>", "<a>" * 60 + "</a>" * 60 + "<log>"), "limit of 50"),
        (
            (
                SCHEME_END,
                SCHEME_END + '<coupling-scheme:serial-explicit><participants first="Solid" '
                'second="Heat" /></coupling-scheme:serial-explicit>',
            ),
            "Solid is also in",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_and_nothing_written(original, tmp_path, change, message):
    with pytest.raises(InputError, match=f"precice-config.xml: .*{message}"):
        rewrite_config(original(change))
    assert len(list(tmp_path.iterdir())) == 1


def test_the_participant_refuses_before_it_connects(original):
    source = original()
    copy = rewrite_config(source)
    for arguments, keywords, message in [
        (("Solid", source, 0, 1), {}, "accelerated twice.*seamline precice-config"),
        (("Fluid", copy, 0, 1), {}, "second participant, which is Solid"),
        (("Solid", copy, 0, 2), {}, "one rank"),
        (("Solid", copy, 0, 1), {"data": "Displacment"}, "Did you mean 'Displacement'"),
        (("Solid", copy, 0, 1), {"accelerator": "newton"}, "choose from: auto"),
    ]:
        with pytest.raises(InputError, match=message):
            Participant(*arguments, **keywords)
    with pytest.raises(InputError, match="without the control field"):
        Participant("Solid", original(("acceleration:IQN-ILS", "unused")), 0, 1)


def test_the_command_names_the_copy_and_the_solver_to_change(original, tmp_path):
    app = typer.Typer()
    app.command()(precice_config)
    target = tmp_path / "a copy.xml"
    source = original(("serial-implicit", "parallel-implicit"))
    options = ["--out", str(target), "--data", "Velocity", "--serial"]
    result = CliRunner().invoke(app, [str(source), *options])
    assert "was parallel-implicit and is now serial-implicit" in result.output
    assert f"Wrote {target}" in result.output
    assert "In Solid's solver" in result.output
    assert recorded_settings(root_of(read_document(target))).data == ["Velocity"]


def test_importing_needs_no_pyprecice():
    code = "import sys; sys.modules['precice'] = None; from seamline.precice import Participant"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
