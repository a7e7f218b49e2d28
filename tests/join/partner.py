"""A preCICE participant whose answer is a formula, for the other end of a joined run.

It writes ``base + rate * time + gain * what it has read``, and stores what it has read at time
zero and at the end of each window. Its settings come as JSON.
"""

import json
import sys
from pathlib import Path
from time import sleep

import numpy as np
import precice


def main(name, points, read, write, base=0.0, rate=0.0, gain=0.0, start=None, quits_at=np.inf):
    participant, mesh = precice.Participant(name, "precice-config.xml", 0, 1), f"{name}-Mesh"
    ids = participant.set_mesh_vertices(mesh, np.array(points, dtype=float))
    width = participant.get_data_dimensions(mesh, write)
    zeros = np.zeros((len(ids), width) if width > 1 else len(ids))
    if participant.requires_initial_data():
        participant.write_data(mesh, write, ids, zeros + (base if start is None else start))
    participant.initialize()
    time = saved = 0.0
    seen = [[time, participant.read_data(mesh, read, ids, 0.0).tolist()]]
    while participant.is_coupling_ongoing() and time < quits_at:
        if participant.requires_writing_checkpoint():
            saved = time
        step = participant.get_max_time_step_size()
        time += step
        answer = zeros + base + time * np.asarray(rate)
        if gain:
            answer += gain * participant.read_data(mesh, read, ids, step)
        participant.write_data(mesh, write, ids, answer)
        participant.advance(step)
        if participant.requires_reading_checkpoint():
            time = saved
        else:
            seen.append([time, participant.read_data(mesh, read, ids, 0.0).tolist()])
    if participant.is_coupling_ongoing():
        sleep(2)  # a window whose data arrives with the connection's end cannot be trusted
    participant.finalize()
    Path(f"{name}.json").write_text(json.dumps(seen))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
