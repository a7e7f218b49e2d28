import ast
import re
import subprocess
import sys

import linear_pair as pair
import pytest
from linear_pair import PRECICE_RUN, PYTHON_SOLVER, assert_solved, run_all

from seamline.errors import InputError
from seamline.precice import rewrite_config
from seamline.precice.launch import GUEST_FOLDER
from seamline.precice.rewrite import copy_in_use

# As an adapter library would, in an interpreter that cannot import seamline.
FOREIGN = "import runpy, sys; sys.modules['seamline'] = None; del sys.argv[0]; "
FOREIGN += "runpy.run_path(sys.argv[0])"


@pytest.mark.precice
@pytest.mark.program("c++")
class TestCoupled:
    def test_an_unchanged_solver_with_substeps_is_told_what_precice_would_tell(self, cpp, linear):
        source = linear()
        copy = rewrite_config(source)
        second = [*PRECICE_RUN, sys.executable, "-c", FOREIGN, PYTHON_SOLVER[1], source, 3]
        results = run_all(copy.parent, [cpp, "First", copy, 3], second)
        assert_solved(results, 3)
        window = r" save( on on back)+ on on on done"
        assert re.search(rf"^events:({window}){{{pair.WINDOWS}}}$", results[1][1], re.M)

    def test_direct_access_to_half_a_mesh(self, cpp, linear):
        source = linear(
            ('from="First" />', 'from="First" api-access="true" />'),
            ('mesh="Second-Mesh"', 'mesh="First-Mesh"'),
        )
        unused = r"<mapping:[^>]*>|<\w+-mesh name=.Second-Mesh[^>]*>|<mesh name=.Second.*?</mesh>"
        source.write_text(re.sub(unused, "", source.read_text(), flags=re.S))
        copy = rewrite_config(source)
        second = [*PRECICE_RUN, *PYTHON_SOLVER, copy, 1, "half"]
        results = run_all(copy.parent, [cpp, "First", copy, 1], second)
        assert_solved(results, answered=slice(3, None))

    def test_data_that_is_never_received_and_a_fixed_number_of_iterations(self, cpp, linear):
        mesh = '<mesh name="Second-Mesh" dimensions="2">'
        source = linear(
            ('<data:scalar name="Load" />', '<data:scalar name="Load" /><data:scalar name="X" />'),
            (mesh, mesh + '<use-data name="X" />'),
            ('<max-iterations value="60" />', '<max-iterations value="2" />'),
        )
        source.write_text(re.sub(r"<relative-[^>]*>", "", source.read_text()))
        copy = rewrite_config(source)
        second = [*PRECICE_RUN, *PYTHON_SOLVER, copy, 1]
        (first, read), (second, said) = run_all(copy.parent, [cpp, "First", copy, 1], second)
        assert first == second == 0, said
        assert len(pair.shapes_read(read)) == 2 * pair.WINDOWS
        assert said.count("the scheme has no convergence measure") == 1

    def test_a_copy_with_actions_ends_a_plain_python_solver_with_the_remedy(self, cpp, linear):
        copy = rewrite_config(linear(), action=True)
        results = run_all(copy.parent, [cpp, "First", copy, 1], [*PYTHON_SOLVER, copy, 1])
        assert all(status for status, _ in results)
        # preCICE fails first if the solver's NumPy is newer than its own.
        assert re.search("without --action|not_for_Python_solvers", results[1][1])


def test_the_copy_beside_an_original_is_used_unless_it_is_stale(linear):
    source = linear()
    with pytest.raises(InputError, match="has no copy"):
        copy_in_use(source)
    copy = rewrite_config(source)
    assert copy_in_use(source) == copy_in_use(copy) == copy
    with pytest.raises(InputError, match="--overwrite"):
        copy_in_use(linear(("1e-8", "1e-9")))


def test_the_commands_arguments_and_status_are_its_own():
    done = subprocess.run([*PRECICE_RUN, "sh", "-c", 'exit "$1"', "--help", "7"])
    assert done.returncode == 7
    done = subprocess.run([*PRECICE_RUN, "python solver.py"], capture_output=True, text=True)
    assert done.returncode == 2 and "as separate words" in done.stderr


def test_guest_code_needs_only_numpy_and_an_old_python():
    for path in GUEST_FOLDER.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(), feature_version=(3, 8))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) and not node.level else []
            assert {name.partition(".")[0] for name in names} <= {"numpy", *sys.stdlib_module_names}
