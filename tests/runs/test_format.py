"""Every run that was saved in format 3 opens to the results that it had, and goes on from its last draw."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import wast_gpu
from wast_gpu.cli.main import main

FIXTURES = Path(__file__).parent / "fixtures"
RUNS = sorted(str(path.parent.relative_to(FIXTURES)) for path in FIXTURES.glob("format-3*/**/checkpoint.npz"))


@pytest.mark.parametrize("name", RUNS)
def test_it_opens_and_resumes(name, tmp_path):
    run = shutil.copytree(FIXTURES / name, tmp_path / "run")
    saved = wast_gpu.load(run)
    (result,) = (path for path in run.glob("*.csv") if path.name != "data.csv")
    with result.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for heading in rows[0].keys() & {"probability", "strength"}:
        then = [float(row[heading]) for row in rows]
        assert saved.core_tables()[result.stem][heading] == pytest.approx(then, rel=1e-4)
    resumed = wast_gpu.resume(run, sampler={"sweeps": saved.summary["sweeps"] + 10})
    assert np.array_equal(resumed.sample.draws.length[:, -11], saved.sample.draws.length[:, -1])


def test_an_analysis_keeps_the_held_out_traits_of_all_three_models(tmp_path):
    run = shutil.copytree(FIXTURES / "format-3-analysis", tmp_path / "run")
    then = json.loads((run / "summary.json").read_text())["leads"]
    assert main(["report", str(run), "report=false"]) == 0
    now = json.loads((run / "summary.json").read_text())["leads"]
    assert list(now) == ["finished", "tree", "contact"]
    assert all(now[name] == pytest.approx(then[name]) for name in now)
    assert wast_gpu.resume(run, sampler={"sweeps": 70}).contact.summary["sweeps"] == 70
