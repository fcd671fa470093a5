from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wast_gpu.errors import InputError
from wast_gpu.sampling.arrays import Arrays
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.stats.heldout.folds import FOLDS, RIPE, Folds, Stopped, deal
from wast_gpu.stats.heldout.lead import Lead, Prediction, against_the_best, error_over_sets


@given(st.lists(st.integers(1, 9), min_size=FOLDS, max_size=60), st.integers(0, 99))
def test_folds_keep_sets_together_and_are_about_equal(sizes, seed):
    sets = np.random.default_rng(seed).permutation(np.repeat(np.arange(len(sizes)), sizes))
    fold = deal(sets, seed)
    assert all(len(set(fold[sets == each])) == 1 for each in range(len(sizes)))
    filled = np.bincount(fold, minlength=FOLDS)
    assert filled.min() > 0 and np.ptp(filled) <= max(sizes)


def test_too_few_sets_are_refused():
    with pytest.raises(InputError, match=r"has 3\. Set data\.sets=trait"):
        deal(np.arange(30) % 3, 0)


def test_copies_within_a_set_add_no_evidence():
    values, alone = np.random.default_rng(0).normal(size=50), np.arange(50)
    assert error_over_sets(np.repeat(values, 4), np.repeat(alone, 4)) == pytest.approx(
        4 * error_over_sets(values, alone)
    )
    assert error_over_sets(np.repeat(values, 4), np.arange(200)) < 2.1 * error_over_sets(values, alone)


def predicted(logs, sets=None, chains=4):
    """logs: (trait,), or (chain, trait)."""
    traits = np.shape(logs)[-1]
    sets = np.arange(traits) if sets is None else sets
    return Prediction(np.broadcast_to(logs, (chains, traits)), sets % FOLDS, sets)


def lead_of(logs, **more):
    return Lead(predicted(logs, **more), predicted(np.zeros(np.shape(logs)[-1]), **more))


SPREAD = np.tile([1.0, -1.0], 50)  # its sum is 0, with an error of 10.05


@pytest.mark.parametrize(
    ("lead", "doubt"), [(0, "small"), (20, "small"), (-20, "small"), (20.2, None), (-21, None)]
)
def test_a_lead_under_two_errors_decides_nothing(lead, doubt):
    assert lead_of(SPREAD + lead / 100).doubt == doubt


def test_chains_that_lie_apart_decide_only_if_each_alone_gives_the_same_verdict():
    def leads(*by_chain):
        return lead_of(SPREAD + np.array(by_chain)[:, None] / 100)

    plain = leads(226, 240, 250, 264)
    assert not plain.chains_agree and plain.doubt is None and not plain.settled(plain)
    assert plain.error > leads(240, 240, 240, 240).error
    assert leads(-226, -240, -250, -264).doubt is None and leads(-15, 0, 0, 15).doubt == "small"
    for odd_one in (15, -264):
        assert leads(226, 240, 250, odd_one).value > 2 * leads(226, 240, 250, odd_one).error
        assert leads(226, 240, 250, odd_one).doubt == "chains"
    assert leads(19, 24, 25, 26).doubt is None  # these lie within one error
    split = leads(226, 240, 250, 15)
    table = against_the_best([split.second, split.first])
    assert table["chains_differ"].tolist() == table["elpd_too_close"].tolist() == [True, False]


def test_an_unripe_lead_or_one_that_still_moves_has_not_settled():
    lead = lead_of(SPREAD + 3)
    assert lead.settled(lead_of(SPREAD + 3.03)) and not lead.settled(lead_of(SPREAD + 3.04))
    early = Lead(lead.first, lead.second, ripe=False)
    assert early.doubt == "early" and not early.settled(lead)


def test_equal_models_are_told_apart_once_in_twenty_times_only_if_the_sets_are_used():
    rng, sets = np.random.default_rng(1), np.arange(500) // 5
    tables = [rng.normal(size=100)[sets] + 0.3 * rng.normal(size=500) for _ in range(400)]
    wrong = [np.mean([lead_of(logs, sets=used).doubt is None for logs in tables]) for used in (sets, None)]
    assert abs(wrong[0] - 0.048) < 3 * np.sqrt(0.048 * 0.952 / 400) and wrong[1] > 0.25


@pytest.mark.parametrize("traits", [20, 2000], ids=["variance matters most", "bias matters most"])
def test_the_monte_carlo_error_is_the_actual_one(traits):
    rng = np.random.default_rng(2)
    leads = [lead_of(np.log(rng.gamma(20, 1 / 20, (4, traits)))) for _ in range(200)]  # the truth is 0
    actual, stated = (
        np.sqrt(np.mean(np.square(x))) for x in zip(*((x.value, x.noise) for x in leads), strict=True)
    )
    assert stated == pytest.approx(actual, rel=0.15)


def test_a_row_that_no_draw_gives_leaves_the_lead_finite_and_undecided():
    lead = lead_of(np.r_[-np.inf, SPREAD])
    assert np.isfinite([lead.value, lead.error]).all() and lead.doubt == "small"


@dataclass(eq=False)
class Chances(Arrays):
    chance: np.ndarray
    log_score: np.ndarray


class Coins:
    """Each node is a coin with a uniform prior, so the predictive probability is known.

    A sweep redraws a chance only now and then, and early in the warm-up it draws from the prior.
    """

    chains, warmup, title, rarer = 4, 256, "coins", 0

    def __init__(self, cells, seed=0):
        self.problem, self.seed, self.sweep = SimpleNamespace(cells=cells), seed, 0
        self.chance = np.full((4, cells.shape[1]), 0.5)

    def part(self, traits):
        return Coins(self.problem.cells[traits])

    def sampler(self, settings, hardware, seed):
        return Coins(self.problem.cells, seed)

    def trait_types(self):
        return ("all",), np.zeros(len(self.problem.cells), int)

    def log_row_probability(self, draw, traits, batches, rng):
        return np.log(np.where(self.problem.cells[traits], draw.chance, 1 - draw.chance)).sum(1) - self.rarer

    def log_row_probabilities(self, *arguments):
        return None

    log_rows = log_row_probabilities

    def advance(self, sweeps):
        drawn = []
        for _ in range(sweeps):
            cells = self.problem.cells[: None if self.sweep >= self.warmup // 2 else 0]
            rng = np.random.default_rng([self.seed, self.sweep])
            new = rng.beta(1 + cells.sum(0), 1 + (1 - cells).sum(0), self.chance.shape)
            self.chance, self.sweep = np.where(rng.random(new.shape) < 0.3, new, self.chance), self.sweep + 1
            drawn.append(self.chance)
        return Chances(np.stack(drawn, 1), np.zeros((4, sweeps)))

    def snapshot(self):
        return {"chance": self.chance, "sweep": np.array(self.sweep)}

    def restore(self, snapshot):
        self.chance, self.sweep = snapshot["chance"], int(snapshot["sweep"])


CELLS = (np.random.default_rng(3).random((16, 4)) < 0.4).astype(int)
FOLD = deal(np.arange(16), 0)


def coin_folds(stages, threads=1):
    folds = Folds(Coins(CELLS), SamplerSettings(), Hardware(threads=threads), 0, FOLD)
    for number in list(range(FOLDS)) * stages:
        folds.advance([number])
    return folds


def exact(seen):
    chance = np.array([(1 + CELLS[seen(fold)].sum(0)) / (2 + seen(fold).sum()) for fold in FOLD])
    return np.log(np.where(CELLS, chance, 1 - chance)).sum()


def test_folds_give_the_exact_predictive_probability():
    folds = coin_folds(RIPE + 3)
    last = Prediction(folds.scores(-1), FOLD, np.arange(16))
    error, truth = np.sqrt(last.jackknife[0]), exact(lambda fold: fold != FOLD)
    assert abs(last.pointwise.sum() - truth) < 3.5 * error
    assert exact(lambda fold: FOLD >= 0) - last.pointwise.sum() > 8 * error
    assert [fold.sweeps for fold in folds.each] == [256 + 256] * FOLDS


def test_rows_that_are_rarer_than_the_least_float_do_not_tie(monkeypatch):
    usual = Prediction(coin_folds(RIPE + 1).scores(-1), FOLD, np.arange(16))
    rare = []
    for nats in (2000, 2001):
        monkeypatch.setattr(Coins, "rarer", nats)
        rare.append(Prediction(coin_folds(RIPE + 1).scores(-1), FOLD, np.arange(16)))
    assert rare[0].pointwise == pytest.approx(usual.pointwise - 2000)
    assert Lead(*rare).value == pytest.approx(16)


def test_the_scores_depend_on_neither_threads_nor_stops():
    folds, calls = coin_folds(RIPE), iter(range(99))
    with pytest.raises(Stopped):
        folds.advance([0], lambda: next(calls) > 3)
    for number in range(FOLDS):
        folds.advance([number])
    assert np.array_equal(folds.scores(RIPE), coin_folds(RIPE + 1, threads=2).scores(RIPE))
