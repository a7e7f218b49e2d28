"""Exodus, MED, VTU, XDMF, Nastran and Gmsh's partitions.

Gmsh 4.15 wrote the files in meshes/: a wall from x = 0 to 2, with regions "Stahl ä" and "wool" on
either side of x = 1, and "hot" at x = 0. The .msh files have five partitions.
"""

import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from fem_tables import CLAMPED, build, conductor, solid, solved

import seamline
from seamline.solvers.mesh.boxes import box_mesh
from seamline.solvers.mesh.files.reading import read_mesh

MESHES = Path(__file__).with_name("meshes")
NASTRAN = """SOL 101
CEND
begin bulk
$HMNAME PROP                   2"wool"
GRID    1               0.      0.
GRID*   2                               1.0             0.0             +A
*A      0.0
grid,3,,.2+1,,0.
GRID\t4\t\t0.\t1.
GRID    5       0       10.-1   1.D0    $ a comment
GRID    6               2.      1.
CQUAD4  1       1       1       2       5       4       30.     0.1
CTRIA3* 2               2               2               3
*       6
CTRIA3,3,2,2,6,5
SET1    7       1
        4       THRU    4
ENDDATA
"""
FENICS = """<Xdmf Version="3.0" xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>
<Grid Name="mesh"><Topology TopologyType="Quadrilateral">
<DataItem Dimensions="2 4" NumberType="Int" Format="XML">0 1 4 3 1 2 5 4</DataItem></Topology>
<Geometry GeometryType="XY">
<DataItem Dimensions="6 2" Format="XML">0 0 1 0 2 0 0 1 1 1 2 1</DataItem></Geometry>
<Attribute Name="cells" Center="Cell">
<DataItem Dimensions="2 1" Format="XML">4 5</DataItem></Attribute></Grid>
<Grid Name="facets"><xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>
<Topology TopologyType="PolyLine">
<DataItem Dimensions="2 2" NumberType="Int" Format="XML">0 3 0 1</DataItem></Topology>
<Attribute Name="facets" Center="Cell">
<DataItem Dimensions="2 1" NumberType="Int" Format="XML">5 6</DataItem></Attribute></Grid>
</Domain></Xdmf>"""


def assert_conducts_in_series(path, hot, wool):
    """A unit flux crosses conductivities of 1 and 0.25, so the hot side has 5 degrees."""
    boundary = {hot: {"flux": 1.0}, "xmax": {"temperature": 0.0}}
    field = solved(
        conductor({"file": str(path)}, {wool: {"conductivity": 0.25}}, boundary=boundary)
    )
    x = field.points[:, 0]
    np.testing.assert_allclose(field.values[:, 0], np.minimum(5 - x, 8 - 4 * x), atol=1e-7)


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def wall(cell_type):
    """Return the points and cells of [0, 2] x [0, 1]^2, and which cells lie beyond x = 1."""
    mesh = box_mesh((0.0, 0.0, 0.0), (2.0, 1.0, 1.0), (2, 1, 1), cell_type)
    return mesh.points, mesh.cells[cell_type], mesh.centres()[:, 0] > 1


@pytest.mark.parametrize("path", sorted(MESHES.iterdir()), ids=lambda path: path.name)
def test_files_from_gmsh_keep_their_groups(path):
    assert_conducts_in_series(path, *(("xmin", "2") if path.suffix == ".bdf" else ("hot", "wool")))


def test_nastran_in_every_kind_of_field(tmp_path):
    assert_conducts_in_series(written(tmp_path, "a.bdf", NASTRAN), "set-7", "wool")


def test_the_tags_that_fenics_writes_after_a_mesh(tmp_path):
    assert_conducts_in_series(written(tmp_path, "a.xdmf", FENICS), "facets-5", "5")


@pytest.mark.parametrize("suffix", ["vtu", "xdmf"])
def test_arrays_of_tags_and_meshios_sets(tmp_path, suffix):
    points, cells, is_wool = wall("tetra10")
    data = {"material": [3 + 4 * is_wool], "quality": [np.linspace(0, 1, len(cells))]}
    mesh = meshio.Mesh(points, {"tetra10": cells}, cell_data=data)
    mesh.point_sets = {"hot": np.flatnonzero(points[:, 0] == 0), "far": [len(points) - 1]}
    mesh.point_sets_to_data()
    meshio.write(tmp_path / f"a.{suffix}", mesh)
    for wool in ("7", "material-7"):
        assert_conducts_in_series(tmp_path / f"a.{suffix}", "hot", wool)


@pytest.mark.parametrize(
    ("cell_type", "kind", "order", "sides"),
    [  # the orders and the sides' corners are those of the Exodus II manual
        ("tetra", "TETRA4", range(4), ["124", "234", "143", "132"]),
        (
            "hexahedron27",
            "HEX27",
            [*range(12), *range(16, 20), *range(12, 16), 26, 24, 25, 20, 21, 22, 23],
            ["1265", "2376", "3487", "1584", "1432", "5678"],
        ),
    ],
)
def test_exodus_blocks_and_side_sets(tmp_path, cell_type, kind, order, sides):
    netcdf = pytest.importorskip("netCDF4")
    points, cells, is_wool = wall(cell_type)
    cells = cells[np.argsort(is_wool, kind="stable")][:, order]
    corners = np.array([[int(digit) - 1 for digit in side] for side in sides])
    element, side = np.nonzero((points[cells[:, corners], 0] == 0).all(axis=2))
    first, second = np.split(cells + 1, 2)
    arrays = {"coord": points.T, "connect1": first, "connect2": second, "eb_prop1": [10, 20]}
    arrays |= {"elem_ss1": element + 1, "side_ss1": side + 1, "ss_prop1": [5]}
    arrays["eb_names"] = np.array([b"", b"wool"], "S33").view("S1").reshape(2, 33)
    with netcdf.Dataset(tmp_path / "a.e", "w") as file:
        for name, array in arrays.items():
            axes = [
                file.createDimension(f"{name}{n}", size) for n, size in enumerate(np.shape(array))
            ]
            file.createVariable(name, np.asarray(array).dtype, axes)[:] = array
        file["connect1"].elem_type = file["connect2"].elem_type = kind
    for wool in ("wool", "block-20"):
        assert_conducts_in_series(tmp_path / "a.e", "sideset-5", wool)


@pytest.mark.parametrize("name", ["wall-4.1.msh", "wall-2.2-binary.msh"])
def test_partitions_become_subdomains_with_the_undivided_answer(name):
    keys = {"boundary": {"hot": CLAMPED, "xmax": {"traction": [1.0, 2.0]}}, "split": "partitions"}
    table = solid({"file": str(MESHES / name)}, "linear-elastic", {"wool": {"young": 500}}, **keys)
    result = seamline.run({"subdomain": {"A": table}}, verify=True)
    assert result.converged and not result.warnings
    assert [len(field.cells["triangle"]) for field in result.fields.values()] == [
        26,
        27,
        26,
        26,
        27,
    ]
    assert result.error < 1e-7


def test_the_jagged_cuts_between_partitions_in_3d_are_no_cracks():
    keys = {"boundary": {"hot": {"temperature": 0.0}}, "source": 1.0, "split": "partitions"}
    table = conductor({"file": str(MESHES / "wall-3d.msh")}, **keys)
    result = seamline.run({"subdomain": {"A": table}}, verify=True)
    assert result.converged and result.error < 1e-6 and not result.warnings


def test_a_mesh_without_partitions_says_how_to_get_them():
    table = conductor({"file": str(MESHES / "wall.bdf")}, split="partitions")
    with pytest.raises(seamline.InputError, match=r"split: 132 cell.* gmsh -part"):
        seamline.run({"subdomain": {"A": table}})


def test_links_and_beams_that_are_left_out_are_named(tmp_path):
    deck = NASTRAN.replace("ENDDATA", "RBE2,9,1,123,6\nCROD,8,4,1,2\nPROD,4,1,1.\nENDDATA")
    (omission,) = read_mesh(written(tmp_path, "a.nas", deck), (), 1.0, "key").omissions
    assert "1 RBE2 and 1 PROD" in omission


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.bdf", NASTRAN.replace("5       0 ", "5       3 "), "line 10 has a local coordinate"),
        ("a.bdf", NASTRAN.replace("SET1 ", "INCLUDE 'b'\nSET1 "), "names another file"),
        ("a.bdf", NASTRAN.replace("ENDDATA", ""), "cut short"),
        ("a.bdf", NASTRAN.replace("2,6,5", "2,6,9"), "does not define"),
        ("a.bdf", NASTRAN.replace(".2+1", "two"), "GRID in line 8 has a field that is no number"),
        ("a.bdf", NASTRAN.replace("GRID    6               2.", "GRID 6 2."), "8 columns"),
        *((f"a.{end}", "nonsense", "damaged") for end in ("e", "med", "vtu", "xdmf")),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_quietly_with_its_cause(tmp_path, capfd, name, content, message):
    with pytest.raises(seamline.InputError, match=rf"mesh\.file: .*{name}.*{message}"):
        build(conductor({"file": str(written(tmp_path, name, content))}))
    assert capfd.readouterr() == ("", "")


def test_a_missing_reader_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(seamline.MissingToolError, match=r"needs h5py.*seamline\[meshes\]"):
        build(conductor({"file": str(written(tmp_path, "a.med", ""))}))
