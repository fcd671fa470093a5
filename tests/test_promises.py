"""What a program written against release 0.1 may use. release-0.1.json lists it, as that release gave it."""

import inspect
import json
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

import wast_gpu
from tests.models.test_toy import Coins
from wast_gpu.cli import simulate
from wast_gpu.cli.groups import choices
from wast_gpu.cli.main import main
from wast_gpu.runs.settings import Settings

HERE = Path(__file__).parent
THEN = json.loads((HERE / "release-0.1.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def posterior():
    return wast_gpu.load(HERE / "runs/fixtures/format-1")


def test_every_key_is_taken_and_keeps_its_default():
    now = Settings().flat()
    assert {key: now[key] for key in THEN["keys"]} == THEN["keys"]
    assert Settings.from_keys(THEN["keys"]) == Settings()
    assert all(set(names) <= set(choices(group)) for group, names in THEN["groups"].items())
    assert set(THEN["simulate_keys"]) <= {*simulate.KEYS, *simulate.OTHERS}


@pytest.mark.parametrize("command", THEN["commands"])
def test_every_command_is_there(command):
    assert main([command, "--help"]) == 0


def test_every_function_takes_its_arguments_in_their_order():
    assert all(callable(getattr(wast_gpu, name)) for name in THEN["names"])
    for name, arguments in THEN["arguments"].items():
        now = inspect.signature(resolve_name(":".join(name.rsplit(".", 1)))).parameters
        assert [each for each in now if each in arguments] == arguments, name


def test_simulate_and_log_likelihood_take_all_their_arguments():
    graph = [("A", "B", 0.3), ("B", "C", 1.5)]
    shared = {
        "mu": 0.3,
        "nu": 0.05,
        "horizon": 3.5,
        "inherited": 0.1,
        "parallel": 0.1,
        "loss": 0.2,
        "seed": 1,
    }
    shared |= {"min_present": 1, "all_ones": True, "unknown_hides": True}
    making = {"types": ["x", "y"], "nodes": list("CBA"), "age": {"A": 1}, "unknown": 0.1, "marked": 0.1}
    making |= {"two_sources": 0.1}
    scoring = {"types": "type", "patterns": 16}
    assert ({*shared, *making}, {*shared, *scoring}) == (set(THEN["simulate"]), set(THEN["log_likelihood"]))
    table = wast_gpu.simulate(graph=graph, traits=8, **shared, **making)
    score = wast_gpu.log_likelihood(table=table, graph=graph, **shared, **scoring)
    assert score.exact and score.error == 0 and score == pytest.approx(score.by_trait.sum())


def test_a_posterior_has_all_that_it_had(posterior):
    assert isinstance(posterior, wast_gpu.Posterior)
    assert wast_gpu.Posterior(posterior.sample).summary == posterior.summary
    for part, names in THEN["attributes"].items():
        assert set(names) <= set(dir(getattr(posterior, part) if part else posterior)), part
    assert set(THEN["summary"]) <= set(posterior.summary)
    tables = posterior.tables()
    per_group = {"group_sources": ["trait", *posterior.groups.names]}
    for name, headings in (THEN["tables"] | per_group).items():
        assert list(tables[name].headings[: len(headings)]) == headings, name


def test_the_summaries_work_from_their_documented_paths(posterior):
    from wast_gpu.posterior import check, diagnostics, flows, geography, glottometry, groups, histories, loo

    sample = posterior.sample
    assert diagnostics.diagnose(sample.draws, sample.problem).max_rhat == posterior.diagnostics.max_rhat
    assert groups.find_groups(sample).names == posterior.groups.names
    assert np.array_equal(histories.trace_histories(sample).source, posterior.histories.source)
    assert np.array_equal(flows.measure_flows(sample).reach, posterior.flows.reach)
    assert check.check_fit(sample).traits.headings == posterior.check.traits.headings
    assert len(glottometry.glottometry(posterior.table)) == len(posterior.glottometry)
    assert geography.distant_ties(sample) is None
    assert np.isfinite(loo.leave_one_out(sample, effort=0.01).elpd)


def test_a_model_written_for_release_0_2_still_works():
    from wast_gpu.models.base import Model
    from wast_gpu.models.settings import ModelSettings

    from wast_gpu.base import model, settings

    assert (Model, ModelSettings) == (model.Model, settings.ModelSettings)

    class Batched(Coins):
        def row_probabilities(self, draws, traits, batches, rng, hardware):
            return np.array([[0.5, 0]])

    assert Batched(None).log_row_probabilities(*[None] * 5).tolist() == [[np.log(0.5), -np.inf]]
    assert (
        Coins(None).log_row_probabilities(*[None] * 5) is Coins(None).row_probabilities(*[None] * 5) is None
    )
