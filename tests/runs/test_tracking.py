import json
import os
import struct
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest

import wast_gpu
from tests.runs.support import QUICK, launch, private_home, summary
from wast_gpu.cli.arguments import value
from wast_gpu.runs import job, tracking
from wast_gpu.runs.record import Record
from wast_gpu.runs.settings import Settings
from wast_gpu.stats.sample import Effort

OFFLINE = QUICK | {"wandb": "offline"}
BLOCK = 32768


def read_log(path):
    """The records of an offline run, from its LevelDB-style log."""
    from wandb.proto import wandb_internal_pb2

    content, at, pending, records = path.read_bytes(), 7, b"", []
    while at + 7 <= len(content):
        if BLOCK - at % BLOCK < 7:
            at += BLOCK - at % BLOCK
            continue
        _, size, kind = struct.unpack_from("<IHB", content, at)
        pending += content[at + 7 : at + 7 + size]
        at += 7 + size
        if kind in (1, 4):  # a whole record, or the last part of one
            records.append(wandb_internal_pb2.Record.FromString(pending))
            pending = b""
    return {
        kind: [getattr(record, kind) for record in records if record.WhichOneof("record_type") == kind]
        for kind in ("run", "history", "artifact", "exit", "stats", "metric")
    }


def logs(run):
    return [read_log(path) for path in sorted(run.glob("wandb/offline-run-*/*.wandb"))]


def values(items):
    return {item.key or ".".join(item.nested_key): json.loads(item.value_json) for item in items}


@pytest.fixture(autouse=True)
def no_account(tmp_path, monkeypatch):
    wanted = private_home(tmp_path)
    for name in os.environ.keys() - wanted.keys():
        monkeypatch.delenv(name)
    for name in wanted.keys() - os.environ.keys():
        monkeypatch.setenv(name, wanted[name])


def test_the_log_has_the_chains_the_diagnostics_and_the_results(table, tmp_path, monkeypatch, capsys):
    def publish_with_a_figure(posterior, folder, page):
        from PIL import Image

        Image.new("RGB", (4, 4)).save(folder.path / "matrix.png")
        return [*publish(posterior, folder, page), folder.path / "matrix.png"]

    publish, run = job.publish, tmp_path / "my run"
    monkeypatch.setattr(job, "publish", publish_with_a_figure)
    posterior = wast_gpu.fit(table, sampler={"sweeps": 100}, seed=5, out=run, **OFFLINE)
    assert "Weights & Biases failed" not in capsys.readouterr().err
    (log,) = logs(run)
    assert log["run"][0].display_name == "my run" and values(log["run"][0].config.update)["seed"] == 5
    assert len(log["history"]) > 1 and not log["stats"]
    last = values(log["history"][-1].item)
    for chain, draws in enumerate(posterior.sample.draws.log_score):
        assert last[f"log_score/chain_{chain}"] == draws[-1]
        assert {f"{name}/chain_{chain}" for name in ("mu", "nu", "horizon", "edges")} <= last.keys()
    assert last["max_rhat"] == summary(run)["max_rhat"] and last["min_ess"] == summary(run)["min_ess"]
    assert last["sweep"] == 100 and last["sweeps_per_second"] > 0
    for start in ("acceptance/", "edge_table", "figures/matrix"):
        assert any(key.startswith(start) for key in last)
    (results,) = (artifact for artifact in log["artifact"] if artifact.type == "results")
    assert {"edges.csv", "summary.json"} <= {entry.path for entry in results.manifest.contents}
    assert log["exit"][0].exit_code == 0

    wast_gpu.resume(run, sampler={"sweeps": 150})
    earlier, later = logs(run)
    assert earlier["run"][0].run_id == later["run"][0].run_id
    assert earlier["run"][0].resume and later["run"][0].resume
    assert values(later["history"][-1].item)["sweep"] == 150
    assert any((each.glob_name, each.step_metric) == ("*", "sweep") for each in later["metric"])


def test_sweeps_that_go_back_after_a_kill_are_all_logged(table, tmp_path):
    record, model = record_of(table)
    with tracking.Tracker(record, model, tmp_path) as tracker:
        for sweep in (100, 200, 150):
            tracker.log(sweep, {"sweeps_per_second": 1.0})
    assert [values(row.item)["sweep"] for row in logs(tmp_path)[0]["history"]] == [100, 200, 150]


def record_of(table, **keys):
    table, settings = wast_gpu.read(table), Settings.from_keys(keys)
    effort = Effort("latent", "cpu", "numba", 0, 0, 1, 0.0, 0.0, "interrupted")
    return Record(table, settings, effort), settings.model_of(table)


@pytest.fixture
def stand_in(monkeypatch):
    monkeypatch.setitem(sys.modules, "wandb", fake := Mock())
    return fake


AGENT = {"WANDB_SWEEP_ID": "sweep", "WANDB_RUN_ID": "run", "WANDB_PROJECT": "theirs"}


@pytest.mark.parametrize(
    ("environment", "mode", "named"),
    [
        ({"WANDB_MODE": "online", "WANDB_RUN_ID": "run"}, "offline", {"mode": "offline", "project": "wast"}),
        (AGENT, "offline", {}),
        (AGENT, "online", {"mode": "online"}),
        (AGENT, "disabled", None),
    ],
)
def test_the_environment_decides_only_under_an_agent(
    environment, mode, named, stand_in, table, tmp_path, monkeypatch
):
    for name, text in environment.items():
        monkeypatch.setenv(name, text)
    with tracking.Tracker(*record_of(table, wandb=mode), tmp_path):
        pass
    if named is None:
        assert not stand_in.init.called
        return
    given = stand_in.init.call_args.kwargs
    assert {key: given[key] for key in ("mode", "project") if key in given} == named
    assert ("id" in given) == (environment is not AGENT)
    assert 0 < stand_in.Settings.call_args.kwargs["finish_timeout"] < 600


@pytest.mark.parametrize(
    ("key", "alone"),
    [("sampler.sweeps", None), ("threads", None), ("data.types", "None"), ("data.drop_nodes", ["None"])],
)
def test_an_agents_none_is_null(key, alone, monkeypatch):
    assert value(key, "None") == alone
    for name, text in AGENT.items():
        monkeypatch.setenv(name, text)
    assert value(key, "None") is None


def test_the_terminal_says_once_where_the_log_is(stand_in, table, tmp_path, capsys):
    stand_in.init().configure_mock(offline=False, url="https://example.org/run")
    for progress in (False, True, True):
        with tracking.Tracker(*record_of(table, progress=progress), tmp_path):
            pass
    said = " ".join(capsys.readouterr().err.split())
    assert said == f"The W&B log is in {tmp_path / 'wandb'} and at https://example.org/run"


@pytest.mark.slow
def test_a_sweep_over_the_model_keeps_its_settings(table, tmp_path):
    """With the real W&B, which is kept offline, and the file and the keys that an agent would give."""
    swept = tmp_path / "swept.yaml"
    swept.write_text("wandb_version: 1\nmodel: {value: wave}\nsampler.sweeps: {value: null}\n")
    variables = os.environ | AGENT | {"WANDB_MODE": "offline", "WANDB_SWEEP_PARAM_PATH": str(swept)}
    keys = ["model=wave", "sampler.sweeps=None", "sampler.max_minutes=0.001", "report=false", "threads=1"]
    process = launch("fit", table, *keys, "device=cpu", f"out={tmp_path / 'run'}", env=variables)
    said = " ".join(process.communicate()[1].split())
    assert process.returncode == 0 and f"The W&B log is in {tmp_path / 'run/wandb'}" in said, said
    config = values(logs(tmp_path / "run")[0]["run"][0].config.update)
    assert (config["model"], config["model.inherited"], config["sampler.sweeps"]) == ("wave", 0, None)


def test_ctrl_c_as_the_run_opens_still_closes_it(stand_in, table, tmp_path):
    stand_in.init().define_metric.side_effect = KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt), tracking.Tracker(*record_of(table), tmp_path):
        pass
    stand_in.init().finish.assert_called_once_with(exit_code=1)


def test_a_job_that_fails_still_finishes_its_run(table, tmp_path, monkeypatch):
    monkeypatch.setattr(job, "run_sampler", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        wast_gpu.fit(table, out=tmp_path / "run", **OFFLINE)
    assert logs(tmp_path / "run")[0]["exit"][0].exit_code == 1


@pytest.mark.parametrize("broken", ["import", "init", "log", "finish"])
def test_a_failure_in_wandb_does_not_stop_sampling(broken, table, tmp_path, monkeypatch, capsys):
    class Fake:
        def __getattr__(self, name):
            if name == broken:
                raise ConnectionError("no service")
            return self

        def __call__(self, *arguments, **keys):
            return self

    monkeypatch.setitem(sys.modules, "wandb", None if broken == "import" else Fake())
    wast_gpu.fit(table, sampler={"sweeps": 40}, out=tmp_path / "run", **OFFLINE)
    assert summary(tmp_path / "run")["sweeps"] == 40
    assert capsys.readouterr().err.count("Weights & Biases failed") == 1


def test_the_installed_wandb_knows_the_settings_that_keep_it_offline():
    import wandb

    assert {*tracking.OFF_THE_NETWORK, "finish_timeout"} <= wandb.Settings.model_fields.keys()
    assert "WANDB_ERROR_REPORTING" in Path(wandb.env.__file__).read_text()
