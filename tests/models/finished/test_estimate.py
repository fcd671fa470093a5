from dataclasses import replace

import numpy as np
import pytest

from wast_gpu.base.recording import Recording
from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.models.finished.estimate import batch, rows, twin
from wast_gpu.models.finished.likelihood import row_likelihood
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.simulate import draw_parameters, simulate_traits
from wast_gpu.sampling.hardware import Hardware

ROWS = 24


def posed(nodes, edges, seed=0, marked=0.1, **options):
    """A graph with loops, and rows of every kind of cell: half from the model, half scrambled."""
    rng = np.random.default_rng(seed)
    kind = np.arange(ROWS) % 2
    problem = Problem(np.zeros((ROWS, nodes), np.uint8), kind, kinds=("a", "b"), **options)
    length = np.full(problem.pairs, np.inf)
    length[rng.choice(problem.pairs, edges, replace=False)] = rng.exponential(1, edges)
    draw = replace(draw_parameters(problem, rng, 1)[0], length=length, mu=np.array(1.0))
    unknown, marked = rng.random((ROWS, nodes)) < 0.15, rng.random((ROWS, nodes)) < marked
    unknown[:, :3] = False
    cells = simulate_traits(problem, draw, rng, unknown=unknown, marked=marked).cells
    cells[ROWS // 2 :] = rng.permuted(cells[ROWS // 2 :], axis=1)
    cells[~(cells == PRESENT).any(1), 0] = PRESENT
    return replace(problem, cells=cells), draw


def compiled(problem, draw, repeats, particles=1, seed=1):
    traits = np.repeat(np.arange(problem.traits), repeats)
    batches = np.full(len(traits), particles)
    found = rows.log_wave_probability(problem, draw, traits, batches, np.random.default_rng(seed))
    return np.exp(found).reshape(-1, repeats)


def in_torch(problem, draw, repeats):
    traits = np.repeat(np.arange(problem.traits), repeats)
    found = twin.log_wave_probability(problem, draw[None], 0 * traits, traits, np.random.default_rng(1))
    return np.exp(found).reshape(-1, repeats)


def exactly(problem, draw):
    found = row_likelihood(problem, draw, np.random.default_rng(0), 2**12)
    assert found.exact
    return np.exp(found.log)


def errors_off(estimates, truth):
    error = estimates.std(1, ddof=1) / np.sqrt(estimates.shape[1])
    return np.abs(estimates.mean(1) - truth) / (error + 1e-9 * truth + 1e-300)


PURE = {"inherited": 0, "parallel": 0}
NOISES = {"noisy": {}, "no strays": {"stray": 0.0}, "clean": {"stray": 0.0, "missed": 0.0, "classes": False}}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(("estimate", "repeats"), [(compiled, 8000), (in_torch, 1000)])
def test_it_agrees_with_enumeration_on_six_nodes(noise, estimate, repeats):
    problem, draw = posed(6, 11, **PURE, **NOISES[noise])
    estimates, truth = estimate(problem, draw, repeats), exactly(problem, draw)
    off = errors_off(estimates, truth)
    assert off.max() < 4 and (off > 3).sum() <= 1  # of 24 rows
    assert (estimates[truth == 0] == 0).all()
    assert errors_off(estimates, exactly(problem, replace(draw, mu=np.array(1.05)))).max() > 8


def test_the_floor_and_the_recording_rule_are_included():
    problem, draw = posed(6, 9, recording=Recording(2, False))
    cells = problem.cells[(problem.cells == PRESENT).sum(1) > 1]
    problem = replace(problem, cells=cells, kind=problem.kind[: len(cells)])
    rng, every = np.random.default_rng(2), np.arange(problem.traits)
    estimates = np.exp([rows.log_row_probability(problem, draw, every, every + 4, rng) for _ in range(100)]).T
    assert errors_off(estimates, exactly(problem, draw)).max() < 4
    assert errors_off(estimates, exactly(replace(problem, recording=Recording()), draw)).max() > 8


def test_a_batch_gives_each_draw_its_own_rows_however_it_is_cut(monkeypatch):
    (problem, one), (_, other) = posed(6, 11), posed(6, 7, seed=1)
    draws, every = type(one).concatenate([one[None], other[None]] * 150), np.arange(ROWS)

    def estimates():
        arguments = every, 1 + every % 3, np.random.default_rng(3), Hardware(backend="torch")
        return np.exp(batch.log_row_probabilities(problem, draws, *arguments))

    whole = estimates()
    for first, (own, wrong) in enumerate([(one, other), (other, one)]):
        assert errors_off(whole[first::2].T, exactly(problem, own)).max() < 4
        assert errors_off(whole[first::2].T, exactly(problem, wrong)).max() > 8
    monkeypatch.setattr(batch, "HOST_BYTES", 5_000_000)
    np.testing.assert_allclose(estimates(), whole, rtol=1e-12)


def test_a_graph_without_edges_is_exact():
    problem, draw = posed(6, 0, **PURE)
    np.testing.assert_allclose(compiled(problem, draw, 1)[:, 0], exactly(problem, draw), rtol=1e-9)


def test_a_row_that_is_rarer_than_the_least_float_keeps_its_logarithm():
    """With no edges a wave stays at its source, so all other ones are strays."""
    problem, draw = posed(100, 0, marked=0, missed=0.1, stray=1e-6, **PURE)
    problem = replace(problem, cells=np.ones((1, 100), np.uint8), kind=np.zeros(1, int))
    truth = np.log(0.9) + 99 * np.log(1e-6) - np.log(1 - 0.1 * (1 - 1e-6) ** 99)
    one, rng = np.zeros(1, int), np.random.default_rng(0)
    assert truth < -1000
    assert rows.log_row_probability(problem, draw, one, one + 2, rng) == pytest.approx([truth])
    found = batch.log_row_probabilities(problem, draw[None], one, one + 2, rng, Hardware(backend="torch"))
    assert found[0] == pytest.approx([truth])


def test_the_twins_agree_at_thirty_nodes_and_are_as_precise():
    problem, draw = posed(30, 60, marked=0, missed=0.03, stray=0.01, **PURE)
    problem = replace(problem, cells=problem.cells[: ROWS // 2], kind=problem.kind[: ROWS // 2])
    fast, plain = compiled(problem, draw, 2000), in_torch(problem, draw, 60)
    error = fast.std(1) / np.sqrt(60)
    assert (np.abs(plain.mean(1) - fast.mean(1)) / error).max() < 4
    spread = [np.median(x.std(1) / x.mean(1)) for x in (fast, plain)]
    assert max(spread) < 0.7 and 0.5 < spread[0] / spread[1] < 2


def test_at_sixty_nodes_the_rows_that_fill_an_unknown_cell_sum_to_its_row():
    problem, draw = posed(60, 150, marked=0, missed=0.03, stray=0.01, **PURE)
    cells = problem.cells[: ROWS // 2]
    at = np.arange(len(cells)), (cells == UNKNOWN).argmax(1)

    def filled(cell):
        changed = cells.copy()
        changed[at] = cell
        return compiled(replace(problem, cells=changed, kind=problem.kind[: len(cells)]), draw, 100, 8, cell)

    whole, zero, one = map(filled, (UNKNOWN, 0, PRESENT))
    assert errors_off(zero + one - whole, 0).max() < 4
    assert errors_off(zero - whole, 0).max() > 8


def test_sure_edges_and_hundreds_of_ones_do_not_overflow():
    problem, draw = posed(300, 900, marked=0, missed=1e-4, stray=1e-6, **PURE)
    problem = replace(problem, cells=np.ones((1, 300), np.uint8), kind=np.zeros(1, int))
    sure = replace(draw, length=np.where(np.isfinite(draw.length) | (problem.ends[0] == 0), 1e-20, np.inf))
    np.testing.assert_allclose(compiled(problem, sure, 2), (1 - 1e-4) ** 300, rtol=1e-6)
