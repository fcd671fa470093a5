"""The default sampler's warm-up, snapshots and choice of bridges."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.timed.cases import problem_of
from wast_gpu.models.timed.samplers.adapt import effective_size
from wast_gpu.models.timed.samplers.bridges import plan_bridges
from wast_gpu.models.timed.samplers.build import build
from wast_gpu.models.timed.samplers.compiled import engine as compiled
from wast_gpu.models.timed.samplers.engine import JUMPS, ONE, PROMISE, TRIED, MoveCounts
from wast_gpu.models.timed.samplers.tuning import untuned
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings

ROWS = np.array([[1, 1, 1, 0, 0], [0, 1, 1, 0, 0], [1, 1, 0, 0, 0], [0, 0, 1, 1, 1], [0, 0, 0, 1, 1]] * 5)


def sampler(threads=1, problem=None, **keys):
    settings = SamplerSettings(**{"chains": 3, "warmup": 80} | keys)
    return build(problem or problem_of(ROWS, theta=2.0), settings, Hardware(threads=threads), seed=5)


@pytest.mark.parametrize("temperatures", [1, 2])
def test_the_path_is_the_same_however_it_is_cut_saved_or_threaded(temperatures):
    whole = sampler(temperatures=temperatures)
    expected, parts, snapshot = whole.advance(130), [], None
    assert whole.acceptance()["bridge"] > 0
    for sweeps in (1, 6, 30, 9, 34, 1, 49):
        piece = sampler(threads=2, temperatures=temperatures)
        if snapshot:
            piece.restore(snapshot)
        parts.append(piece.advance(sweeps))
        snapshot = piece.snapshot()
    for name, array in type(expected).concatenate(parts, axis=1).arrays().items():
        np.testing.assert_array_equal(array, getattr(expected, name))


def test_a_warm_up_done_a_sweep_at_a_time_tunes_alike_to_the_last_digit():
    whole, cut = sampler(warmup=200), sampler(warmup=200)
    whole.advance(200)
    for _ in range(200):
        cut.advance(1)
    for name, array in whole.tuning.arrays().items():
        np.testing.assert_array_equal(getattr(cut.tuning, name), array, err_msg=name)


def test_after_warm_up_the_moves_are_exact_and_fixed():
    chains = sampler()
    assert chains.tuning.inverse_temperature < 1 and chains.tuning.easing > 0 and not chains.tuning.mixture
    chains.advance(80)
    tuning = chains.tuning
    chains.advance(200)
    assert chains.tuning is tuning
    assert (tuning.inverse_temperature, tuning.easing, tuning.mixture) == (1, 0, True)


@pytest.mark.parametrize("warmup", [0, 1, 3, 5])
def test_a_tiny_warm_up_ends_exact_too(warmup):
    chains = sampler(warmup=warmup)
    assert np.isfinite(chains.advance(warmup + 2).log_score).all()
    assert (chains.tuning.inverse_temperature, chains.tuning.easing, chains.tuning.mixture) == (1, 0, True)


def test_a_start_that_cannot_explain_a_row_is_left():
    rows = ROWS.copy()
    rows[0] = [1, 4, 4, 4, 1]  # it never reached the nodes that the spanning tree leads through
    chains = sampler(problem=problem_of(rows, inherited=0, parallel=0, horizon=0.5), warmup=200)
    chains.advance(220)
    assert (chains.engine.scores() > 0).all()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("state.source", 5),
        ("state.length", np.nan),
        ("tuning.schedule", 99),
        ("tuning.visit", 0),
        ("tuning.bridges", 7),
    ],
)
def test_a_snapshot_out_of_range_is_refused(name, value):
    chains = sampler()
    chains.advance(80)
    snapshot = chains.snapshot()
    snapshot[name][...] = value
    with pytest.raises(ValueError, match="out of range"):
        chains.restore(snapshot)


def test_effective_size_of_an_autoregression():
    rng, draws = np.random.default_rng(0), np.zeros((4, 4000, 2))
    for step in range(1, 4000):
        draws[:, step] = [0, 0.9] * draws[:, step - 1] + rng.normal(size=(4, 2))
    np.testing.assert_allclose(effective_size(draws), [16000, 16000 / 19], rtol=0.25)


def test_the_bridge_of_the_slow_edge_gets_the_effort():
    """Nodes 1 and 2 are twins. The chains disagree on 0's tie to them, while 3's flickers."""
    problem, rng = problem_of(np.tile(ROWS, (40, 1))), np.random.default_rng(0)
    window, pair = np.full((4, 200, 10), np.inf), {tuple(ends): i for i, ends in enumerate(problem.ends.T)}
    window[..., pair[1, 2]] = rng.uniform(0.1, 0.2, (4, 200))
    window[:2, :, pair[0, 1]] = window[2:, :, pair[0, 2]] = 1.5
    flicker = rng.random((4, 200)) < 0.5
    window[..., pair[1, 3]], window[..., pair[2, 3]] = (
        np.where(flicker, 1.5, np.inf),
        np.where(flicker, np.inf, 1.5),
    )
    move_counts = MoveCounts.empty(problem, 1, bridges=60)
    trial = plan_bridges(problem, untuned(problem), window, move_counts, last=False)
    assert {(0, 1, 2), (3, 1, 2), (1, 1, 2)} == set(map(tuple, trial.bridges))

    trial = replace(trial, bridges=np.array([[0, 1, 2], [3, 1, 2], [1, 1, 2]]))
    counts = move_counts.crossings[0]
    counts[:3, TRIED], counts[:2, PROMISE], counts[0, JUMPS + 0], counts[1, JUMPS + 3] = 10, 5 * ONE, ONE, ONE
    final = plan_bridges(problem, trial, window, move_counts, last=True)
    chance = dict(zip(map(tuple, final.bridges), final.bridge_chance, strict=True))
    assert (1, 1, 2) not in chance and chance[0, 1, 2] > 2 * chance[3, 1, 2]


@pytest.mark.parametrize(("name", "backend"), [("latent", "numba"), ("latent", "torch"), ("paper", "torch")])
def test_a_changed_prior_changes_the_draws_of_code_that_is_already_compiled(name, backend):
    def draws(**options):
        settings = SamplerSettings(name=name, chains=8, warmup=0, patterns=2)
        return build(problem_of(ROWS[:3, :4], **options), settings, Hardware(backend=backend), 5).advance(2)

    usual, strict = draws(), draws(share_priors={"parallel": 1e4, "inherited": 1.0, "loss": 10.0})
    assert strict.parallel[:, -1].mean() < 0.7 * usual.parallel[:, -1].mean()


def test_the_bridges_are_compiled_before_the_first_sweep(monkeypatch):
    """The clock of a run starts once its sampler is built."""
    asked, address_of = [], compiled.address_of
    monkeypatch.setattr(compiled, "address_of", lambda *given: asked.append(given[0]) or address_of(*given))
    chains = sampler()
    ready = set(asked)
    chains.advance(100)
    assert chains.acceptance()["bridge"] > 0 and set(asked) == ready


@pytest.mark.parametrize(("first", "second"), [("numba", "torch"), ("torch", "numba")])
def test_a_snapshot_goes_on_in_the_other_back_end(first, second):
    settings = SamplerSettings(chains=2, warmup=0)
    one, other = (
        build(problem_of(ROWS[:5]), settings, Hardware(backend=backend, precision="float64"), 5)
        for backend in (first, second)
    )
    one.advance(1)
    other.restore(one.snapshot())
    np.testing.assert_allclose(other.advance(1).length, one.advance(1).length, rtol=1e-8)
    assert other.acceptance() == one.acceptance()
