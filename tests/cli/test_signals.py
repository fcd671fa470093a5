"""Real processes, stopped by real signals."""

import random
import signal
import time

import pytest

from tests.runs.support import QUICK_KEYS, launch, saved_sweeps, summary, wait_until

ENDLESS = ["sampler.sweeps=100000000", "sampler.warmup=20", "sampler.checkpoint_seconds=0.1"]


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), pytest.param(signal.SIGTERM, 143, marks=pytest.mark.slow)]
)
def test_a_signal_saves_and_writes_the_results(wast, here, number, status):
    process = launch("fit", "table.csv", "out=run", *ENDLESS, *QUICK_KEYS)
    try:
        wait_until(lambda: saved_sweeps(here / "run"), process)
        for second in ("resume run", "report run", "fit table.csv out=run existing=overwrite"):
            assert "Another process is writing" in wast(*second.split(), status=2).err
    finally:
        process.send_signal(number)
    printed, said = process.communicate()
    assert process.returncode == status and "Traceback" not in said and "The results are in run" in printed
    assert summary(here / "run")["sweeps"] == saved_sweeps(here / "run")


@pytest.mark.slow
def test_a_run_killed_at_random_moments_ends_as_one_left_alone(wast, here):
    """Checkpoints come so often that many of the kills land inside one."""
    kills = 20
    sweeps = 400 + 30 * kills
    keys = [f"sampler.sweeps={sweeps}", "data.sample=40", *QUICK_KEYS]
    wast("fit", "out=alone", *keys)
    rng, run, line = (
        random.Random(0),
        here / "run",
        ["fit", "out=run", "sampler.checkpoint_seconds=0.002", *keys],
    )
    reached = []
    for goal in sorted(rng.sample(range(sweeps - 300), kills)):
        process, least = launch(*line), max([goal, *(done + 1 for done in reached)])
        wait_until(lambda least=least: (saved_sweeps(run) or 0) >= max(least, 1), process)
        time.sleep(rng.uniform(0, 0.02))
        process.kill()
        process.communicate()
        reached.append(saved_sweeps(run) or 0)
        assert process.returncode == -signal.SIGKILL
        line = ["resume", "run"]
    wast("resume", "run")
    for name in ("edges.csv", "traits.csv", "sources.csv"):
        assert (run / name).read_bytes() == (here / "alone" / name).read_bytes()
