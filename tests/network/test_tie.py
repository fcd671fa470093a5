"""The tie between two sets of nodes, and the labelled draws of the edges."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chisquare

import wast_gpu
from tests.models.finished.samples import simulated_posterior
from wast_gpu import InputError
from wast_gpu.base.pairs import square
from wast_gpu.data.table import Table
from wast_gpu.network import edge_posterior


@pytest.fixture(scope="module")
def posterior():
    """Three triples in a row. In half of the chains, A and B are joined to the second triple too."""
    sample = simulated_posterior(9, 30, (4, 20)).sample
    sample.draws.length[:2, :, sample.problem.between([0, 1], [4])] = 1.5
    return wast_gpu.Posterior(replace(sample, table=replace(sample.table, group=(*"wwwwAAee", ""))))


def test_its_strength_is_the_share_of_simulated_traits_that_find_an_open_edge(posterior):
    rng, count, draw = np.random.default_rng(0), 100_000, posterior.sample.draws[1, 7]
    strengths = square(draw.strength_by_class())[:, :3, 3:6].reshape(3, -1)
    crossed = (rng.random((count, 9)) < strengths[rng.choice(3, count, p=draw.shares[0])]).any(1).mean()
    tolerance = 4 * 0.5 / np.sqrt(count)
    assert posterior.tie(list("ABC"), list("DEF")).draws[1, 7] == pytest.approx(crossed, abs=tolerance)
    # The product over the mean strengths forgets that a trait keeps its class.
    assert 1 - (1 - draw.shares[0] @ strengths).prod() > crossed + tolerance


def test_it_agrees_with_the_tables_of_edges_and_of_links(posterior):
    assert len(posterior.groups.links) > 1
    for row in (*posterior.edges, *posterior.groups.links):
        tie = posterior.tie(row["b"], row["a"])
        expected = [row[name] for name in ("probability", "strength", "strength_low", "strength_high")]
        assert [tie.probability, tie.strength, tie.low, tie.high] == pytest.approx(expected, abs=1e-12)
    assert posterior.tie("A", "E").probability == 0.5 and not posterior.tie("A", "I").draws.any()


def test_a_side_may_name_groups_and_a_nodes_name_comes_first(posterior):
    assert posterior.tie("w", ["e", "E", "G"]).strength == posterior.tie(list("ABCD"), list("EGH")).strength
    assert posterior.tie("A", "B").strength == pytest.approx(posterior.matrix()[0, 1])


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ("A", "Z", "'Z' is not one of the nodes: .* Nor is it one of the groups: 'w', 'A', 'e', 'group 1'"),
        ("A", "", "not one of the nodes"),
        ("A", 3, "'3' is not one of the nodes"),
        ([], "A", "at least one node"),
        ("w", ["E", "B"], "both have 'B'"),
    ],
)
def test_bad_sides_are_refused(posterior, a, b, message):
    with pytest.raises(InputError, match=message):
        posterior.tie(a, b)


def test_the_draws_of_the_edges_carry_their_labels(posterior, monkeypatch):
    draws = posterior.edge_draws()
    assert len(draws) == 36 * 4 * 20
    assert list(draws["pair"][::80]) == [f"{row['a']}–{row['b']}" for row in posterior.edges]
    for row in draws.take(slice(None, None, 97)):
        expected = posterior.tie(row["a"], row["b"]).draws[row["chain"], row["draw"]]
        assert row["strength"] == pytest.approx(expected, abs=1e-12)
    assert len(posterior.edge_draws(2)) == 0
    monkeypatch.setattr(edge_posterior, "MOST_ROWS", 2000)
    assert len(posterior.edge_draws(0.05)) == 80 * (posterior.edges["strength"] >= 0.05).sum()
    with pytest.raises(InputError, match=r"least=0\.05"):
        posterior.edge_draws()


def true_tie(truth):
    """Between the first two nodes and the next two, from each class's own strengths."""
    rates, shares = truth.decays()
    shut = [np.prod(1 - np.exp(-rate * square(truth.length)[:2, 2:4])) for rate in rates]
    return float(shares[0] @ (1 - np.array(shut)))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["finished", "default"])
def test_its_intervals_hold_the_truth_and_its_ranks_are_uniform(name):
    """Tables come from the prior, so this holds exactly. As a control, each truth is given to another fit."""
    rng, nodes, traits = np.random.default_rng(0), tuple("ABCDE"), tuple(f"t{i}" for i in range(60))
    keys = {"model": name, "progress": False, "report": False, "device": "cpu", "threads": 1}
    blank = Table(np.ones((60, 5), np.uint8), nodes, traits)
    model = wast_gpu.fit(blank, sampler={"sweeps": 2}, **keys).model
    truths, ties = [], []
    for seed in range(100):
        truth = model.prior_draws(rng, 1)[0]
        table = replace(blank, cells=model.simulate(truth, rng).astype(np.uint8))
        fit = wast_gpu.fit(table, seed=seed, sampler={"sweeps": 1500, "warmup": 300, "chains": 2}, **keys)
        truths.append(true_tie(truth))
        ties.append(fit.tie(["A", "B"], ["C", "D"]))

    def judged(truths):
        held = sum(tie.low <= truth <= tie.high for truth, tie in zip(truths, ties, strict=True))
        below = np.array([(tie.draws < truth).mean() for truth, tie in zip(truths, ties, strict=True)])
        equal = np.array([(tie.draws == truth).mean() for truth, tie in zip(truths, ties, strict=True)])
        ranks = below + equal * rng.random(len(ties))
        return held, chisquare(np.histogram(ranks, 10, (0, 1))[0]).pvalue

    found, control = judged(truths), judged(np.roll(truths, 1))
    print(f"{name}: held {found[0]}, p = {found[1]:.2g}; control: held {control[0]}, p = {control[1]:.2g}")
    assert found[0] >= 85 and found[1] > 0.01
    assert control[0] < 85 and control[1] < 0.01
