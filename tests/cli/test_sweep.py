import json
import os
import signal

import pytest

from tests.runs.support import QUICK_KEYS, launch, private_home, saved_sweeps, summary, wait_until
from tests.runs.test_tracking import logs
from wast_gpu.data.text import read_csv
from wast_gpu.sampling.hardware import cores

QUICK = [*QUICK_KEYS, "sampler.sweeps=40"]


def test_seeds_make_a_folder_and_a_wandb_run_each(here):
    keys = ["report=false", "sampler.sweeps=40", "out=a, ${b}"]
    process = launch("fit", "table.csv", "seed=0,1,2", "-m", *keys, env=private_home(here))
    assert "failed" not in process.communicate()[1] and process.returncode == 0
    runs = [log["run"][0] for seed in range(3) for log in logs(here / "a, ${b}" / f"seed={seed}")]
    assert [run.display_name for run in runs] == ["seed=0", "seed=1", "seed=2"]
    (whole,) = logs(here / "a, ${b}")
    assert whole["run"][0].display_name == "contrast" and whole["run"][0].run_group == runs[0].run_group
    assert list((here / "a, ${b}" / "wandb").glob("offline*/files/media/table/contrast*"))
    assert len({run.run_id for run in runs}) == 3 and len({run.run_group for run in runs} - {""}) == 1


def test_a_sweep_is_tabulated_pooled_and_compared(wast, here):
    line = ["fit", "-m", "table.csv", "model=default,wave", "seed=range(2)", "out=all", *QUICK]
    wast(*line)
    assert {row["run"] for row in read_csv(here / "all/contrast.csv")} == {"model=default", "model=wave"}
    assert "not converged" in " ".join(wast("contrast", "all", "out=again").out.split())
    assert (here / "again/contrast.html").read_bytes() == (here / "all/contrast.html").read_bytes()
    assert "already holds a run" in wast(*line, status=2).err
    assert "pooled" in wast("report", "all", "report=false").out
    rows = read_csv(here / "all/sweep.csv")
    assert [(row["model"], row["seed"], row["chains"]) for row in rows] == [
        *((model, seed, "4") for model in ("default", "wave") for seed in "01"),
        *((model, "pooled", "8") for model in ("default", "wave")),
    ]
    assert summary(here / "all/pooled/model=wave")["inherited"]["mean"] == 0
    wast("fit", "table.csv", "model=wave", "seed=1", "out=alone", *QUICK)
    assert (here / "alone/edges.csv").read_bytes() == (here / "all/model=wave,seed=1/edges.csv").read_bytes()
    ranking = wast("compare", "all").out
    assert ranking.count("seed=") == 0 and "model=default" in ranking and "model=wave" in ranking


def test_names_are_swept_as_they_are_typed(wast, here):
    (here / "odd.csv").write_text((here / "table.csv").read_text().replace("A,B", "Vera'a,${Ö}/x"))
    wast("fit", "odd.csv", "data.drop_nodes=Vera'a,[${Ö}/x,C]", "out=all", "-m", *QUICK)
    assert sorted(summary(run)["nodes"] for run in (here / "all").glob("data*")) == [2, 3]


def test_joblib_runs_each_job(wast, here):
    wast(
        "fit", "table.csv", "seed=0,1", "-m", "launcher=joblib", "hydra.launcher.n_jobs=1", "out=all", *QUICK
    )
    assert [summary(job)["sweeps"] for job in (here / "all").glob("seed=*")] == [40, 40]


@pytest.mark.slow
def test_joblib_shares_the_cores_and_saves_every_job_on_ctrl_c(wast, here):
    line = ["fit", "table.csv", "seed=0,1,2,3", "-m", "launcher=joblib", "hydra.launcher.n_jobs=2", "out=all"]
    line += ["wandb=disabled", "report=false", "device=cpu", "sampler.warmup=20"]
    jobs, slots = [here / f"all/seed={seed}" for seed in range(4)], min(cores(), 2)
    process = launch(
        *line, "sampler.sweeps=100000000", "sampler.checkpoint_seconds=0.1", start_new_session=True
    )
    wait_until(lambda: sum(bool(saved_sweeps(job)) for job in jobs) == slots, process)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    assert "Traceback" not in process.communicate()[1] and process.returncode == 130
    begun = [job for job in jobs if job.exists()]
    assert [summary(job)["stopped"] for job in begun] == ["interrupted"] * slots

    sweeps = max(summary(job)["sweeps"] for job in begun) + 30
    process = launch(*line, f"sampler.sweeps={sweeps}", "existing=resume")
    assert process.communicate()[1].count("Going on from sweep") == slots and process.returncode == 0
    assert {json.loads((job / "settings.json").read_text())["threads"] for job in jobs} == {cores() // slots}
    wast("report", "all", "report=false")
    assert (summary(here / "all/pooled")["chains"], summary(here / "all/pooled")["sweeps"]) == (16, sweeps)


@pytest.mark.parametrize("launcher", ["joblib", "slurm"])
def test_a_missing_launcher_says_how_to_install_it(wast, launcher, monkeypatch):
    monkeypatch.setattr("wast_gpu.cli.sweep.find_spec", lambda name: None)
    assert f'pip install ".[{launcher}]"' in wast("fit", "-m", f"launcher={launcher}", status=2).err
