"""The second solver of the pair in linear_pair.py. Run as: solver.py CONFIG SUBSTEPS [half]"""

import sys
from fractions import Fraction

import numpy as np
import precice

config, substeps, *half = sys.argv[1:]
try:
    from mpi4py.MPI import COMM_WORLD

    rank, ranks = COMM_WORLD.rank, COMM_WORLD.size
except ImportError:
    rank, ranks = 0, 1
participant = precice.Participant("Second", config, rank, ranks)
if half:
    mesh = "First-Mesh"
    participant.set_mesh_access_region(mesh, [2.5, 9, -1, 1])
    participant.initialize()
    vertices = participant.get_mesh_vertex_ids_and_coordinates(mesh)[0]
else:
    mesh, own = "Second-Mesh", np.array_split(np.arange(6.0), ranks)[rank]
    vertices = participant.set_mesh_vertices(mesh, np.column_stack([own, 0 * own]))
    participant.initialize()

events = []
while participant.is_coupling_ongoing():
    events += ["save"] if participant.requires_writing_checkpoint() else []
    step = min(1 / int(substeps), participant.get_max_time_step_size())
    load = participant.read_data(mesh, "Load", vertices, step)
    participant.write_data(mesh, "Shape", vertices, load)
    participant.advance(Fraction(step))  # pyprecice takes whatever converts to a float
    events += ["back"] if participant.requires_reading_checkpoint() else ["on"]
    events += ["done"] if participant.is_time_window_complete() else []
participant.finalize()
print("events:", *events)
