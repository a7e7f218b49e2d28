import subprocess

import linear_pair
import pytest
import transient_pair


def _writer(folder, config):
    def write(*changes):
        text = config
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        path = folder / "precice-config.xml"
        path.write_text(text)
        return path

    return write


@pytest.fixture
def original(tmp_path):
    """Write the transient pair's configuration, with each (old, new) replaced."""
    return _writer(tmp_path, transient_pair.CONFIG)


@pytest.fixture
def linear(tmp_path):
    """The same for the linear pair."""
    return _writer(tmp_path, linear_pair.CONFIG)


@pytest.fixture(scope="session")
def cpp(tmp_path_factory):
    """The linear pair's compiled solver."""
    program = tmp_path_factory.mktemp("cpp") / "solver"
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "libprecice"], text=True)
    source = linear_pair.SOURCES / "solver.cpp"
    subprocess.run(["c++", "-std=c++17", source, "-o", program, *flags.split()], check=True)
    return program
