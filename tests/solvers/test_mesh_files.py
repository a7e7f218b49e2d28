import meshio
import numpy as np
import pytest
from fem_tables import build, conductor, solved, write_gmsh

from seamline.errors import InputError, SolverError
from seamline.solvers.mesh.files import reading

# [0, 2] x [0, 1]: a quadrilateral of steel, then two triangles of copper, one of them flipped.
# Node 99 is unused, and the numbers have gaps.
GMSH_2 = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
5
1 1 "cold end"
1 2 "hot"
2 1 "steel"
2 2 "copper"
2 3 "all"
$EndPhysicalNames
$Nodes
7
10 0 0 0
99 5 5 5
20 1 0 0
30 2 0 0
60 0 1 0
50 1 1 0
40 2 1 0
$EndNodes
$Elements
6
1 1 2 1 1 10 60
2 1 2 2 2 40 30
5 3 2 1 1 10 20 50 60
6 3 2 3 1 10 20 50 60
7 2 2 2 2 20 30 40
9 2 2 2 2 20 50 40
$EndElements
"""
# The line at y = 0 is in no group, and the one at x = 2 is in two.
GMSH_4 = """$MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
4
1 1 "cold end"
1 2 "hot"
2 1 "steel"
2 2 "copper"
$EndPhysicalNames
$Entities
0 3 2 0
1 0 0 0 0 1 0 1 1 0
2 2 0 0 2 1 0 2 7 2 0
3 0 0 0 1 0 0 0 0
1 0 0 0 1 1 0 1 1 0
2 1 0 0 2 1 0 1 2 0
$EndEntities
$Nodes
1 7 10 99
2 1 0 7
10 99 20 30 60 50 40
0 0 0
5 5 5
1 0 0
2 0 0
0 1 0
1 1 0
2 1 0
$EndNodes
$Elements
5 6 1 9
1 1 1 1
1 10 60
1 2 1 1
2 40 30
1 3 1 1
3 10 20
2 1 3 1
5 10 20 50 60
2 2 2 2
7 20 30 40
9 20 50 40
$EndElements
"""
ABAQUS = """*Heading
 Two metals
*Node
10, 0., 0.
99, 5., 5., 5.
** a comment among the data
20, 1., 0.
*NODE
30, 0.2D+01, 0.
60, , 1.
50, 1., 1.
40, 2., 1.,
*Element, type=CPE4R, elset=steel
5, 10, 20,
   50, 60
*element, TYPE=cps3
7, 20, 30, 40
9, 20, 50, 40
*Elset, elset=copper, generate
7, 9
*Nset, nset="cold end"
10,
*Nset, nset="COLD END"
60
*Elset, elset="cold end"
steel
*Surface, type=ELEMENT, name=hot
7, S2
*Node Print, nset=hot
U
"""
FILES = {"two.msh": GMSH_2, "four.msh": GMSH_4, "deck.inp": ABAQUS}
ENDS = {"cold end": {"temperature": 0.0}, "hot": {"flux": 3.0}}


def mesh_file(folder, name, content, **options):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return {"file": str(folder / name), **options}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode(),
        lambda text: text.replace("\n", " \r\n\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("steel", "st\u00e5l").encode("cp1252"),
    ],
    ids=["plain", "windows", "utf-16", "code-page"],
)
def test_an_irregular_file_gives_the_exact_answer(tmp_path, name, save):
    field = solved(conductor(mesh_file(tmp_path, name, save(FILES[name])), boundary=ENDS))
    assert field.points.shape == (6, 2)
    assert {kind: len(cells) for kind, cells in field.cells.items()} == {"quad": 1, "triangle": 2}
    np.testing.assert_allclose(field.values[:, 0], 3 * field.points[:, 0], atol=1e-14)


@pytest.mark.parametrize("name", FILES)
def test_a_region_meets_the_others_at_sides_with_their_names(tmp_path, name):
    mesh = mesh_file(tmp_path, name, FILES[name], region="Copper", scale=0.5)
    side = build(conductor(mesh)).interface("steel")
    assert sorted(side.points.tolist()) == [[0.5, 0.0], [0.5, 0.5]]
    assert side.cells.shape == (1, 2)


def test_a_group_without_a_name_goes_by_its_number(tmp_path):
    side = build(conductor(mesh_file(tmp_path, "four.msh", GMSH_4))).interface("7")
    assert side.points[:, 0].tolist() == [2.0, 2.0]


@pytest.mark.parametrize("cell_type", ["triangle6", "quad8", "tetra10", "hexahedron20"])
@pytest.mark.parametrize("form", ["text", "binary", "4.1", "abaqus"])
def test_mirrored_second_order_cells_in_every_format(tmp_path, cell_type, form):
    counts = [2] * (2 if cell_type in ("triangle6", "quad8") else 3)
    mesh = write_gmsh(tmp_path / "a.msh", cell_type, counts, lambda x: x[:, ::-1], form != "text")
    if form in ("4.1", "abaqus"):
        content = meshio.read(mesh["file"], "gmsh")
        mesh = {"file": str(tmp_path / ("b.msh" if form == "4.1" else "b.inp"))}
        kind = "gmsh" if form == "4.1" else form
        meshio.write(mesh["file"], meshio.Mesh(content.points, content.cells[-1:]), kind)
    field = solved(conductor(mesh, boundary={"xmin": {"temperature": 0}, "xmax": {"flux": 1}}))
    np.testing.assert_allclose(field.values[:, 0], field.points[:, 0], atol=1e-13)


def test_includes_are_followed_from_the_files_folder(tmp_path):
    (tmp_path / "parts").mkdir()
    mesh_file(tmp_path, "parts/all.inp", ABAQUS)
    mesh = mesh_file(tmp_path, "main.inp", "*include, input=parts\\all.inp\n")
    assert solved(conductor(mesh, boundary=ENDS)).values.max() == pytest.approx(6.0)


def test_short_coordinates_are_reported_as_rounded(tmp_path):
    mesh = mesh_file(tmp_path, "a.inp", ABAQUS.replace("20, 1.,", "20, 0.6666667,"))
    assert build(conductor(mesh)).interface("hot").precision == pytest.approx(5e-7)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.msh", "", "no .MeshFormat"),
        ("a.stl", "solid", "neither .msh"),
        ("a.msh", GMSH_2[:-30], "cut short"),
        ("a.msh", GMSH_2.replace("30 2 0 0", "30 2,0 0 0"), "damaged"),
        ("a.msh", GMSH_4.replace("4.1", "4.0"), "format 4.0"),
        ("a.msh", GMSH_2.replace("20 30 40", "20 31 40"), "does not define"),
        ("a.msh", GMSH_2.replace("40 2 1 0", "40 2 1 1"), "constant z"),
        ("a.msh", GMSH_2.replace("40 2 1 0", "40 3 0 0"), "flat, collapsed or tangled"),
        ("a.msh", GMSH_2.replace("30 2 0 0", "30 1.2 0.8 0"), "overlap"),
        ("a.msh", GMSH_2.replace("30 2 0 0", "30 nan 0 0"), "finite"),
        ("a.inp", ABAQUS.replace("CPE4R", "CAX4"), "'CAX4' is not supported"),
        ("a.inp", ABAQUS.replace("99,", "20,"), "node 20 twice"),
        ("a.inp", ABAQUS.replace("20, 30, 40", "20, 31, 40"), "node 31"),
        ("a.inp", ABAQUS.replace("20, 30, 40", "20, 30"), "3 nodes"),
        ("a.inp", ABAQUS.replace("7, S2", "7, S4"), "face S4"),
        ("a.inp", ABAQUS.replace("7, 9\n", "7, 99999999999\n"), "GENERATE"),
        ("a.inp", ABAQUS + "*Instance, name=A\n1., 0., 0.\n", "flat mesh"),
        ("a.inp", "*INCLUDE, INPUT=a.inp", "include itself"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_quietly_with_its_cause(tmp_path, capfd, name, content, message):
    with pytest.raises(InputError, match=rf"^subdomain\.A\.mesh\.file: .*{name}.*{message}"):
        build(conductor(mesh_file(tmp_path, name, content)))
    assert capfd.readouterr() == ("", "")


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "a.msh").open("wb") as file:
        file.truncate(reading.MAX_MESH_BYTES + 1)
    with pytest.raises(InputError, match="limit of 512 MiB"):
        build(conductor({"file": str(tmp_path / "a.msh")}))


def test_an_unknown_region_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'steel'"):
        build(conductor(mesh_file(tmp_path, "a.msh", GMSH_2, region="stel")))


def test_a_load_needs_faces(tmp_path):
    mesh = mesh_file(tmp_path, "a.inp", ABAQUS + "*Nset, nset=tip\n40\n")
    with pytest.raises(InputError, match="no area to load"):
        build(conductor(mesh, boundary={"tip": {"flux": 1.0}}))


def test_a_loose_part_needs_its_own_support(tmp_path):
    island = "*Node\n1, 7, 0\n2, 8, 0\n3, 8, 1\n*Element, type=CPS3\n1, 1, 2, 3\n"
    with pytest.raises(SolverError, match="nothing holds 1"):
        solved(conductor(mesh_file(tmp_path, "a.inp", ABAQUS + island), boundary=ENDS))
