"""Steps by count, by size and by a list, whatever their times round to."""

import os
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from sample_cases import interface_vector, rods
from tank import level_after, tanks

import seamline

DRAWS = int(os.environ.get("SEAMLINE_DRAWS", "2"))


def step_times(result):
    return list({record.step: record.time for record in result.history}.values())


@pytest.mark.parametrize(
    ("steps", "times"),
    [
        ({"size": 0.3, "end": 1.0}, [0.3, 0.6, 0.9, 1.0]),
        ({"size": 0.1, "end": 0.3}, [0.1, 0.2, 0.3]),
        ({"size": 0.7, "end": 2.1}, [0.7, 1.4, 2.1]),
        ({"size": 5.0, "end": 2.0}, [2.0]),
        ({"size": 0.25, "count": 3}, [0.25, 0.5, 0.75]),
        ({"times": [0, 1e-3, 0.5, 40]}, [1e-3, 0.5, 40]),
        ({"kind": "load", "size": 0.4}, [0.4, 0.8, 1.0]),
        ({"kind": "load", "times": [0.9, 1]}, [0.9, 1.0]),
    ],
)
def test_the_steps_end_where_the_case_says(steps, times):
    result = seamline.run(tanks(steps))
    assert step_times(result) == pytest.approx(times, rel=1e-14)
    assert interface_vector(result) == pytest.approx([level_after(times)], rel=1e-7)


@pytest.mark.parametrize(
    ("steps", "said"),
    [
        ({"end": 1.0}, "give count"),
        ({"size": 0.1}, "need an end"),
        ({"size": 0.1, "count": 3, "end": 1.0}, "count and size each decide"),
        ({"size": 1e-300, "end": 1e300}, "more than 1000000 steps"),
        ({"times": [0.5, 0.5]}, "0.5 follows 0.5"),
        ({"times": [0]}, "no step is listed"),
        ({"times": [1, 2], "end": 3.0}, "ends at 2, not at 3"),
        ({"kind": "load", "times": [0.5, 2]}, "End times with 1"),
    ],
)
def test_unclear_steps_are_refused(steps, said):
    with pytest.raises(seamline.InputError, match=f"steps.*{said}"):
        seamline.load_case(tanks(steps))


def test_the_series_starts_with_the_initial_field(tmp_path):
    case = rods(2) | {"steps": {"kind": "time", "size": 0.4, "end": 1.0, "output_every": 2}}
    for table in case["subdomain"].values():
        table |= {
            "material": {"conductivity": 1.0, "capacity": 1.0},
            "initial": {"temperature": 7.0},
        }
    assert seamline.run(case, out=tmp_path, verify=True).error < 1e-7
    listed = ElementTree.parse(tmp_path / "P2.pvd").findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in listed] == [0, 0.8, 1]
    assert meshio.read(tmp_path / listed[0].get("file")).point_data["temperature"][0] == 7


@pytest.mark.precice
@pytest.mark.parametrize("seed", range(DRAWS))
def test_precice_agrees_with_embedded_for_any_end_and_count(seed):
    random = np.random.default_rng(seed)
    end, count = 10 ** random.uniform(-9, 7), int(random.integers(1, 201))
    case = tanks({"end": end, "count": count})
    embedded, remote = (seamline.run(case, engine=name) for name in ("embedded", "precice"))
    assert (remote.status, remote.steps) == ("converged", count), remote.message
    assert remote.iterations == embedded.iterations
    assert interface_vector(remote) == pytest.approx(interface_vector(embedded), rel=1e-12, abs=0)
    exact = level_after(list(end * np.arange(1, count + 1) / count))
    assert interface_vector(remote) == pytest.approx([exact], rel=1e-5, abs=0)


@pytest.mark.precice
def test_thirty_steps_to_100_with_precices_accelerator_as_if_under_srun(monkeypatch):
    for variable in ("SLURM_STEP_ID", "SLURM_STEPID", "SLURM_JOBID", "SLURM_NODELIST"):
        monkeypatch.setenv(variable, "0")
    result = seamline.run(tanks({"end": 100.0, "count": 30}), "precice-iqn-ils")
    assert (result.status, result.steps) == ("converged", 30), result.message
    assert interface_vector(result) == pytest.approx([level_after(step_times(result))], rel=1e-6)
