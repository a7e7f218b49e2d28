import pytest

from seamline.errors import InputError
from seamline.formats.cards import CardReader
from seamline.formats.mesh import DeckMesh

NODES = "*Node, nset=all\n1, 0, 0\n2, 1., 0., , 0.0\n3, 0, 1, 0, 9,\n"
TRIANGLE = NODES + "*Element, type=CPS3,\n elset=Plate\n1, 1, 2, 3, 0\n"


def read(folder, text):
    (folder / "a.inp").write_text(text)
    return DeckMesh(CardReader(folder / "a.inp").cards)


def test_empty_and_surplus_fields_are_ignored(tmp_path):
    mesh = read(tmp_path, TRIANGLE)
    assert mesh.nodes == {1: (0, 0, 0), 2: (1, 0, 0), 3: (0, 1, 0)}
    assert mesh.cells(mesh.element_sets["PLATE"])["triangle"].tolist() == [[1, 2, 3]]


def test_data_goes_on_across_includes_which_are_listed(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/b.inp").write_text("*include, input=c.inp\n2, 1")
    (tmp_path / "parts/c.inp").write_text("1, 0")
    assert list(read(tmp_path, "*Node\n*Include, input=parts/b.inp\n3, 2").nodes) == [1, 2, 3]
    files = [tmp_path / name for name in ("a.inp", "parts/b.inp", "parts/c.inp")]
    assert CardReader(tmp_path / "a.inp").files == files


def test_a_set_may_stand_before_the_nodes_that_it_names(tmp_path):
    assert list(read(tmp_path, "*Nset, nset=A\nall\n" + NODES).node_sets["A"]) == [1, 2, 3]


def test_an_assemblys_set_hides_the_parts(tmp_path):
    assembly = "*Instance, name=P\n*End Instance\n*Nset, nset=B\nP.all\n*Nset, nset=all\nP.2\n"
    sets = read(tmp_path, TRIANGLE + assembly).node_sets
    assert (list(sets["B"]), list(sets["ALL"])) == ([1, 2, 3], [2])


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("*Node\n4, x\n", "'X' where a number"),
        ("*Element, type=CPS3\n2, 1, 2, 4\n", "uses node 4"),
        ("*Element, type=CPS3\n2, 1, 2, -3\n", "whole number"),
        ("*Nset, nset=A\nal\n", "Did you mean 'ALL'"),
    ],
)
def test_an_error_names_the_file_and_the_cards_line(tmp_path, cards, message):
    with pytest.raises(InputError, match=rf"^a\.inp, line 10: .*{message}"):
        read(tmp_path, TRIANGLE + "** note\n\n" + cards)
