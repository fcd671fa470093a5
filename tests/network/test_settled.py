"""Ties between groups, which stand for edges that have not settled."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.finished.samples import simulated_posterior
from wast_gpu.base.pairs import pair_index
from wast_gpu.report.drawing.style import house_style
from wast_gpu.report.terminal import describe
from wast_gpu.stats.posterior import Posterior

BD, CD = pair_index(9, np.array([1, 2]), 3)


def changed(change, traits=30):
    """Three triples in a row, whose first chain is changed: (draw, pair) lengths."""
    sample = simulated_posterior(9, traits).sample
    change(sample.draws.length[0])
    return Posterior(sample)


def give_to_a_twin(length):
    length[:, [BD, CD]] = length[:, [CD, BD]]


def weaken(length):
    length[:, CD] += 1


@pytest.mark.parametrize("traits", [30, 120])
def test_an_edge_that_either_twin_could_hold_is_given_as_one_tie(traits):
    posterior = changed(give_to_a_twin, traits)
    (tie,) = posterior.settled_ties.table
    assert {"B", "C"} <= set(posterior.settled_ties.sides[0, 0] * np.array(posterior.nodes, object))
    assert tie["edges"] == "B–D, C–D" and np.flatnonzero(posterior.settled_ties.covered).tolist() == [BD, CD]
    assert tie["strength"] == pytest.approx(posterior.strength_draws([BD, CD]).sum(0).mean())
    assert not posterior.converged and "Settled ties" in describe(posterior)
    view = posterior.model.view(posterior)
    assert "2 of the 2 edges" in view.sections["settled"].context["settled_sentence"]
    with house_style(view.fonts):
        key = view.figures()["settled"]().axes[0].get_legend()
    assert [line.get_text() for line in key.get_texts()] == ["settled edge", "settled tie between groups"]


def test_no_tie_hides_chains_that_disagree_on_how_strong_it_is():
    posterior = changed(weaken)
    assert len(posterior.unsettled) == 1 and not len(posterior.settled_ties.table)
    assert "Settled ties" not in describe(posterior)


def test_nothing_is_called_settled_in_the_warm_up():
    sample = changed(give_to_a_twin).sample
    posterior = Posterior(replace(sample, effort=replace(sample.effort, in_warmup=True)))
    assert not len(posterior.settled_ties.table) and "settled" not in posterior.model.view(posterior).sections


def test_a_converged_run_has_no_such_section():
    posterior = changed(lambda length: None)
    assert posterior.converged and "settled" not in posterior.model.view(posterior).figures()
