"""Parts of a table in one batch are held to the same parts on their own."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.finished.stationarity import CASES, TYPES, case, joint_draws
from wast_gpu.models.finished.batched.engine import log_scores
from wast_gpu.models.finished.model import Finished
from wast_gpu.models.finished.tuning import Move
from wast_gpu.sampling import cards
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.stats.heldout.folds import FOLDS, RIPE, Folds, deal
from wast_gpu.stats.heldout.lead import Prediction

TORCH, NUMBA = Hardware(backend="torch"), Hardware()
SETTINGS, SEEDS = SamplerSettings(chains=2, warmup=4), (5, 6, 7)
PARTS = [np.arange(12) % 3 == 0, np.arange(12) > 2, np.arange(12) < 6]


def model_of(own=None):
    own = own or case(nodes=4, traits=12, unknown=0.3, **TYPES)
    return Finished(replace(own.problem, cells=joint_draws(own, 2)[1][0]))


def check_against_parts_alone(hardware=TORCH, sweeps=2):
    """The step of μ follows the size of the largest part, so it is turned off."""
    model, settings = model_of(), replace(SETTINGS, warmup=0)
    together = model.samplers_together(PARTS, settings, hardware, SEEDS)
    snapshots = together.snapshots()
    snapshots[0]["tuning.repeats"][Move.SCALE] = 0
    together.restore(snapshots)
    snapshots, found = together.snapshots(), together.advance(sweeps)
    for part, seed, snapshot, draws in zip(PARTS, SEEDS, snapshots, found, strict=True):
        alone = model.part(part).sampler(settings, TORCH, seed)
        assert np.array_equal(alone.state().length, snapshot["state.length"])
        alone.restore(snapshot)
        for name, values in alone.advance(sweeps).arrays().items():
            np.testing.assert_allclose(getattr(draws, name), values, rtol=1e-9, err_msg=name)


def test_each_part_makes_the_chains_that_it_would_alone():
    check_against_parts_alone()


def test_not_if_the_empty_places_count(monkeypatch):
    monkeypatch.setattr("wast_gpu.models.finished.together.EMPTY", 0)
    with pytest.raises(AssertionError, match="Not equal to tolerance"):
        check_against_parts_alone()


def test_its_snapshots_go_on_together_and_alone_on_the_cpu():
    model = model_of()
    whole, cut = (model.samplers_together(PARTS, SETTINGS, TORCH, SEEDS) for _ in range(2))
    last = whole.advance(3)
    cut.restore(snapshots := whole.snapshots())
    for one, other in zip(whole.advance(2), cut.advance(2), strict=True):
        assert np.array_equal(one.length, other.length)
    for part, seed, snapshot, draws in zip(PARTS, SEEDS, snapshots, last, strict=True):
        alone = model.part(part).sampler(SETTINGS, NUMBA, seed)
        alone.restore(snapshot)
        assert log_scores(alone.problem, alone.state()) == pytest.approx(draws.log_score[:, -1])
        assert np.isfinite(alone.advance(2).log_score).all()


def test_parts_take_turns_on_the_cpu_under_a_rule_and_on_a_full_card(monkeypatch):
    monkeypatch.setattr(cards, "free_bytes", lambda device: 1000)
    ruled = model_of(CASES["min_present"])
    assert model_of().samplers_together(PARTS, SETTINGS, NUMBA, SEEDS) is None
    assert ruled.samplers_together([np.arange(6) > 1] * 3, SETTINGS, TORCH, SEEDS) is None
    assert model_of().samplers_together(PARTS, SETTINGS, Hardware("cuda", "triton"), SEEDS) is None


def held_out(model, hardware, stages, settings):
    fold = deal(np.arange(model.problem.traits), 0)
    folds, batches = Folds(model, settings, hardware, 0, fold), []
    while folds.stages < stages:
        batches.append(folds.advance([n for n in range(FOLDS) if len(folds.each[n].scores) == folds.stages]))
    return folds, batches


def test_the_folds_of_many_chains_are_one_batch_as_wide_as_the_fit():
    folds, batches = held_out(model_of(), TORCH, 2, SamplerSettings(chains=64, warmup=10))
    assert batches == [[0, 1, 2, 3]] * 2
    assert [len(fold.snapshot["state.mu"]) for fold in folds.each] == [16] * FOLDS
    folds.hardware = NUMBA
    assert folds.advance([0, 1, 2, 3]) == [0]
    folds.hardware = TORCH
    assert folds.advance([1, 2, 3]) == [1, 2, 3] and np.isfinite(folds.scores(2)).all()


@pytest.mark.slow
def test_a_batch_predicts_held_out_traits_as_the_cpu_does():
    model, settings = model_of(case(nodes=4, traits=40, mu_mean=2.0)), SamplerSettings(chains=64, warmup=40)
    found = [held_out(model, hardware, RIPE + 2, settings)[0] for hardware in (TORCH, NUMBA)]
    batch, turns = (Prediction(folds.scores(-1), folds.fold, np.arange(40)) for folds in found)
    error = np.sqrt(batch.jackknife[0] + turns.jackknife[0])
    seen = model.sampler(settings, NUMBA, 0).advance(60)[:, -1]
    every, rng = np.arange(40), np.random.default_rng(0)
    unfair = np.log(
        np.exp(model.log_row_probabilities(seen, every, np.full(40, 4), rng, TORCH)).mean(0)
    ).sum()
    print(batch.pointwise.sum(), turns.pointwise.sum(), unfair, error)
    assert abs(batch.pointwise.sum() - turns.pointwise.sum()) < 4 * error < unfair - batch.pointwise.sum()
