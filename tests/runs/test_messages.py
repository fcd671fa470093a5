"""What a run says while it waits, when it is stopped, and when it is too large."""

import os
import shlex
import signal
import threading

import numba
import numpy as np
import pytest

import wast_gpu
from tests.runs.support import QUICK
from wast_gpu.cli.main import main
from wast_gpu.errors import InputError
from wast_gpu.report import write
from wast_gpu.runs import job, memory, progress, signals
from wast_gpu.runs.settings import Settings
from wast_gpu.sampling.hardware import Hardware


@pytest.fixture
def said(monkeypatch):
    """What the threads that watch a wait say, with `until(text)` to wait for it."""

    class Said(list):
        change = threading.Condition()

        def hear(self, message):
            with self.change:
                self.append(message)
                self.change.notify_all()

        def until(self, text):
            with self.change:
                assert self.change.wait_for(lambda: any(text in line for line in self), 60)

    lines = Said()
    monkeypatch.setattr(progress, "say", lines.hear)
    monkeypatch.setattr(signals, "say", lines.hear)
    monkeypatch.setattr(progress, "WAIT_SECONDS", 0)
    monkeypatch.setattr(progress, "LINE_SECONDS", 0.005)
    return lines


def test_a_long_step_of_writing_is_named_while_it_lasts(table, tmp_path, said, monkeypatch):
    netcdf = write.netcdf
    monkeypatch.setattr(
        write, "netcdf", lambda data: said.until("Writing the results: posterior.nc") or netcdf(data)
    )
    wast_gpu.fit(table, sampler={"sweeps": 10}, out=tmp_path / "run", **QUICK | {"progress": True})
    assert (tmp_path / "run/posterior.nc").is_file() and "so far" in said[-1]


def test_it_speaks_of_compiling_only_while_it_compiles(said):
    with progress.setting_up("numba", True):
        said.until("Setting up the chains")
        assert not any("compil" in line for line in said)
        numba.njit(lambda x: x + 1)(1)
        said.until("their first states")
    assert any("compiling" in line for line in said) and "compil" not in said[-1]


@pytest.mark.skipif(os.name != "posix", reason="it blocks a signal")
def test_ctrl_c_is_answered_while_the_main_thread_cannot_run_its_handler(said):
    """A lock that is not interrupted stands for a long sweep: the signal goes to another thread."""
    sweep, stops = threading.Lock(), []

    def user():
        signal.pthread_kill(threading.get_ident(), signal.SIGINT)
        try:
            said.until("Stopping as soon as this sweep ends")
            stops.append(held.stop)
        finally:
            sweep.release()

    with signals.Signals() as held, sweep:
        threading.Timer(0.2, user).start()
        sweep.acquire()
    assert stops == [None] and held.stop == signal.SIGINT and len(said) == 1
    assert signal.set_wakeup_fd(-1) == -1


@pytest.mark.parametrize(
    ("nodes", "traits", "chains", "advice"),
    [
        (10, 100, 100_000, r"free\. Lower sampler\.chains\.$"),
        (50, 400_000, 2, r"free\. Set data\.sample\.$"),
        (3000, 100, 4, r"Use fewer nodes .* fewer chains or traits would not be enough\.$"),
    ],
)
def test_a_refusal_for_memory_advises_only_what_would_help(nodes, traits, chains, advice, monkeypatch):
    monkeypatch.setattr(memory, "room", lambda: 1 << 30)
    settings = Settings.from_keys({"model": "finished", "sampler.chains": chains})
    table = wast_gpu.Table(np.ones((traits, nodes), np.uint8), tuple(map(str, range(nodes))), ("t",) * traits)
    with pytest.raises(InputError, match=advice):
        memory.require_run(settings.model_of(table), settings, Hardware("cpu", "numba"), "It")


class Sampling(Exception):
    pass


@pytest.mark.parametrize("command", ["fit", "analyse"])
@pytest.mark.parametrize(
    ("nodes", "placed", "told"), [(101, True, True), (101, False, False), (100, True, False)]
)
def test_a_large_table_of_places_hears_of_the_atlas_before_any_sweep(
    command, nodes, placed, told, tmp_path, monkeypatch, capsys
):
    def sampled(*_):
        raise Sampling

    monkeypatch.setattr(job._Job, "sampled", sampled)
    monkeypatch.chdir(tmp_path)
    names = [f"n{node}" for node in range(nodes)]
    rows = [
        ["trait", *names],
        *([f"t{t}", *("01"[n % (t + 2) == 0] for n in range(nodes))] for t in range(8)),
    ]
    (tmp_path / "my table.csv").write_text("\n".join(map(",".join, rows)))
    places = (f"{name},{60 + n / 99},{25 + n % 7}" for n, name in enumerate(names))
    (tmp_path / "places.csv").write_text("\n".join(["node,latitude,longitude", *places]))
    keys = ["data.nodes=places.csv"] * placed + ["data.drop_traits=[t0]", "data.blank=absent"]
    with pytest.raises(Sampling):
        main([command, "my table.csv", "model=finished", "out=run", *keys])
    printed = capsys.readouterr().err
    assert printed.count("model=atlas") == told
    if told:
        words = shlex.split(printed.split("`")[1])
        assert words[:4] == ["wast", "fit", str(tmp_path / "my table.csv"), "model=atlas"]
        assert set(words[4:]) == {f"data.nodes={tmp_path / 'places.csv'}", *keys[1:]}
