"""A run that was saved on any device and back end goes on with any other."""

import shutil
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import wast_gpu
from tests.interpreter import interpret
from tests.runs.cards import Card, install
from tests.runs.support import QUICK, write_table
from wast_gpu.runs import job
from wast_gpu.runs.settings import Settings
from wast_gpu.sampling import guard

MODELS = ["default", "finished"]
# The device and back end, the keys that start a run there, and the fewest that move one there.
PLACES = {
    ("cpu", "numba"): ({"device": "cpu"}, {"backend": "numba"}),
    ("cpu", "torch"): ({"device": "cpu", "backend": "torch"},) * 2,
    ("cuda", "triton"): ({"device": "cuda"}, {"backend": "triton"}),
    ("cuda", "torch"): ({"device": "cuda", "backend": "torch"},) * 2,
}


def goes_on(run, copy, keys, place):
    """One more sweep is made there, and the saved draws stay."""
    saved = wast_gpu.load(run).sample
    keys = {"sampler": {"sweeps": saved.effort.sweeps + 1}, "report": False, "wandb": "disabled"} | keys
    resumed = wast_gpu.resume(shutil.copytree(run, copy), **keys)
    effort, length = resumed.sample.effort, resumed.sample.draws.length
    assert (effort.device, effort.backend, effort.sweeps) == (*place, saved.effort.sweeps + 1)
    assert np.array_equal(length[:, -2], saved.draws.length[:, -1]) and (length[:, -2] != length[:, -1]).any()
    assert np.isfinite(resumed.sample.draws.log_score).all()


def check_every_way(model, folder, monkeypatch):
    install(monkeypatch, Card(), model=model)
    table, sampler = write_table(folder), {"sweeps": 3, "warmup": 1, "chains": 1}
    for place, (keys, _) in PLACES.items():
        wast_gpu.fit(table, model=model, sampler=sampler, out=folder / "-".join(place), **QUICK | keys)
    for number, (then, now) in enumerate(permutations(PLACES, 2)):
        goes_on(folder / "-".join(then), folder / str(number), PLACES[now][1], now)
    goes_on(folder / "cuda-triton", folder / "home", {"device": "cpu"}, ("cpu", "numba"))
    goes_on(folder / "cpu-numba", folder / "away", {"device": "cuda"}, ("cuda", "triton"))


@pytest.mark.parametrize("model", ["default", pytest.param("finished", marks=pytest.mark.slow)])
def test_every_back_end_takes_over_from_every_other(model, tmp_path, monkeypatch):
    check_every_way(model, tmp_path, monkeypatch)


def check_real_kernels(model, folder):
    with guard.trusting():  # the interpreter is too slow for a trial at every start
        check_every_way(model, Path(folder), pytest.MonkeyPatch())


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_so_do_the_real_kernels_in_tritons_interpreter(model, tmp_path):
    interpret("tests.runs.test_anywhere", f"check_real_kernels({model!r}, {str(tmp_path)!r})")


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_a_compiled_warm_up_is_finished_in_torch(model, table, tmp_path):
    """The compiled sweep has tuned moves that the torch one lacks."""
    keys = {"model": model, "sampler": {"sweeps": 62, "warmup": 60}, "out": tmp_path / "run", **QUICK}
    calls = iter([False] * 6)
    stopped = job.start(wast_gpu.read(table), Settings.from_keys(keys), cancelled=lambda: next(calls, True))
    assert 0 < stopped.posterior.summary["sweeps"] < 60
    assert wast_gpu.resume(tmp_path / "run", backend="torch").summary["sweeps"] == 62


@pytest.mark.slow
def test_a_run_of_the_first_format_goes_anywhere(tmp_path, monkeypatch):
    install(monkeypatch, Card(), model="default")
    run = shutil.copytree(Path(__file__).parent / "fixtures/format-1", tmp_path / "run")
    for place, (_, keys) in PLACES.items():
        goes_on(run, tmp_path / "-".join(place), keys, place)
