"""Two unchanged preCICE solvers, in C++ and in Python, whose coupled answer has a closed form.

At each substep First sends load_i = 4 + sin(t + i) - 2 shape_i - shape_(i+1) / 2, and Second
answers with shape = load. Plain iteration diverges, and each vertex depends on all others.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

SOURCES = Path(__file__).with_name("dropin")
WINDOWS = 3
PYTHON_SOLVER = [sys.executable, str(SOURCES / "solver.py")]
PRECICE_RUN = [sys.executable, "-m", "seamline", "precice-run", "--"]
LONE_RANK = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_btl": "self", "OMPI_MCA_pml": "ob1"}
MPIRUN = ["mpirun", "--oversubscribe", "--allow-run-as-root", "--mca", "btl", "self,vader", "-n"]

CONFIG = """<?xml version="1.0" encoding="UTF-8" ?>
<precice-configuration>
  <log>
    <sink type="stream" output="stderr" filter="%Severity% > warning" />
  </log>
  <profiling mode="off" />
  <data:scalar name="Load" />
  <data:scalar name="Shape" />
  <mesh name="First-Mesh" dimensions="2">
    <use-data name="Load" />
    <use-data name="Shape" />
  </mesh>
  <mesh name="Second-Mesh" dimensions="2">
    <use-data name="Load" />
    <use-data name="Shape" />
  </mesh>
  <participant name="First">
    <provide-mesh name="First-Mesh" />
    <receive-mesh name="Second-Mesh" from="Second" />
    <write-data name="Load" mesh="First-Mesh" />
    <read-data name="Shape" mesh="First-Mesh" />
    <mapping:nearest-neighbor direction="read" from="Second-Mesh" to="First-Mesh"
      constraint="consistent" />
  </participant>
  <participant name="Second">
    <provide-mesh name="Second-Mesh" />
    <receive-mesh name="First-Mesh" from="First" />
    <write-data name="Shape" mesh="Second-Mesh" />
    <read-data name="Load" mesh="Second-Mesh" />
    <mapping:nearest-neighbor direction="read" from="First-Mesh" to="Second-Mesh"
      constraint="consistent" />
  </participant>
  <m2n:sockets acceptor="First" connector="Second" exchange-directory="." />
  <coupling-scheme:serial-implicit>
    <participants first="First" second="Second" />
    <max-time-windows value="3" />
    <time-window-size value="1" />
    <max-iterations value="60" />
    <exchange data="Load" mesh="First-Mesh" from="First" to="Second" />
    <exchange data="Shape" mesh="Second-Mesh" from="Second" to="First" />
    <relative-convergence-measure data="Shape" mesh="Second-Mesh" limit="1e-8" />
    <relative-convergence-measure data="Load" mesh="First-Mesh" limit="1e-8" />
    <acceleration:IQN-ILS>
      <data name="Shape" mesh="Second-Mesh" />
    </acceleration:IQN-ILS>
  </coupling-scheme:serial-implicit>
</precice-configuration>
"""


def exact(time, answered=slice(None)):
    """The shape, which stays zero where Second does not answer."""
    matrix = 3 * np.eye(6) + 0.5 * np.roll(np.eye(6), 1, axis=1)
    shape = np.zeros(6)
    load = 4 + np.sin(time + np.arange(6))
    shape[answered] = np.linalg.solve(matrix[answered, answered], load[answered])
    return shape


def shapes_read(output):
    """The time and the shape of each of First's solves."""
    return np.array([line.split() for line in re.findall(r"^read (.*)", output, re.M)], dtype=float)


def assert_solved(results, substeps=1, answered=slice(None)):
    assert [status for status, _ in results] == [0] * len(results), results
    last = {round(row[0], 9): row[1:] for row in shapes_read(results[0][1])}
    assert len(last) == WINDOWS * substeps
    for time, shape in last.items():
        np.testing.assert_allclose(shape, exact(time, answered), atol=1e-7)


def run_all(folder, *commands):
    """Run the commands together, and return the exit status and the output of each."""
    # Whatever Python libprecice is linked to, it must not adopt this environment.
    path = os.pathsep.join([os.defpath, os.environ["PATH"]])
    settings = {"cwd": folder, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    settings["env"] = os.environ | LONE_RANK | {"PATH": path}
    processes = [subprocess.Popen(list(map(str, command)), **settings) for command in commands]
    try:
        # The output ends only when every process that shares it has, the coordinator included.
        outputs = [process.communicate(timeout=120)[0] for process in processes]
        return [(p.returncode, output) for p, output in zip(processes, outputs, strict=True)]
    finally:
        for process in processes:
            process.terminate()
            process.wait()
