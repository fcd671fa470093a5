"""Every run that was saved in format 3 opens to the results that it had, and goes on from its last draw."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

import wast_gpu

FIXTURES = Path(__file__).parent / "fixtures"
RUNS = sorted(str(path.parent.relative_to(FIXTURES)) for path in FIXTURES.glob("format-3*/**/checkpoint.npz"))


@pytest.mark.parametrize("name", RUNS)
def test_it_opens_and_resumes(name, tmp_path):
    run = shutil.copytree(FIXTURES / name, tmp_path / "run")
    saved = wast_gpu.load(run)
    (result,) = (path for path in run.glob("*.csv") if path.name != "data.csv")
    with result.open(encoding="utf-8-sig") as file:
        then = [float(row["probability"]) for row in csv.DictReader(file)]
    assert saved.core_tables()[result.stem]["probability"] == pytest.approx(then, rel=1e-4)
    resumed = wast_gpu.resume(run, sampler={"sweeps": saved.summary["sweeps"] + 10})
    assert np.array_equal(resumed.sample.draws.length[:, -11], saved.sample.draws.length[:, -1])
