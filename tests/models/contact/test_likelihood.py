"""The definition, its compiled twin, the gradient and the simulator, each against an independent answer."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import chi2

from tests.models.contact.cases import REFERENCE, reference_draw, simulated
from wast_gpu.base.recording import Recording, recorded
from wast_gpu.data.table import UNKNOWN
from wast_gpu.models.contact.compiled.rows import Rows
from wast_gpu.models.contact.descent import showings
from wast_gpu.models.contact.likelihood import Likelihood
from wast_gpu.models.contact.numbers import Numbers
from wast_gpu.models.contact.simulate import NOBODY, simulate_traits
from wast_gpu.models.contact.state import EMPTY

GIVEN = REFERENCE["likelihood"]
BUSY = {"theta": 1.0, "loan_mean": 0.03}
VARIANTS = [
    {},
    {"rooted": False},
    {"repeat": 0.0},
    {"recording": Recording(2)},
    {"recording": Recording(3, all_ones=False), "rooted": False},
    {"recording": Recording(all_ones=False)},
    {"recording": Recording(unknown_hides=True)},
    {"parent": np.array([6, 6, 6, 6, 7, 9, 8, 8, 9, 10])},  # with only children, one of them the root's
]


def variant(number, traits=60):
    return simulated(np.random.default_rng(number), traits, unknown=0.3, **BUSY | VARIANTS[number])


@pytest.mark.parametrize("name", ["p", "p_descent", "p_of_other_cells"])
def test_the_reference_probabilities_hold(name):
    problem, draw = reference_draw(GIVEN[name], contacts=name != "p_descent")
    expected, rows = np.array(list(GIVEN[name].values())), Rows(problem)
    assert Likelihood(problem, draw).log_rows(problem.cells).exp().numpy() == pytest.approx(
        expected, rel=1e-9
    )
    assert np.exp(rows.log(draw)) == pytest.approx(expected, rel=1e-9)
    assert rows.borrowed() == pytest.approx(GIVEN["borrowed"] * (name != "p_descent"), rel=1e-9)


@pytest.mark.parametrize("number", range(len(VARIANTS)))
def test_the_twin_gives_the_definition(number):
    problem, draw = variant(number)
    rows, expected = Rows(problem), Likelihood(problem, draw).log_rows(problem.cells).numpy()
    assert rows.log(draw) == pytest.approx(expected, abs=1e-8)
    assert rows.work.score == pytest.approx(expected.sum(), abs=1e-6)


@pytest.mark.parametrize("fewest", [2, 4, 8])
def test_a_rule_holds_where_the_probes_are_fewer_than_the_nodes(fewest):
    parent = np.r_[40 + np.arange(40) // 5, np.full(8, 48)]
    problem, draw = simulated(np.random.default_rng(fewest), 4, parent, recording=Recording(fewest))
    expected = Likelihood(problem, draw).log_rows(problem.cells).numpy()
    assert Rows(problem).log(draw) == pytest.approx(expected, abs=1e-7 if fewest < 8 else 1e-4)


@pytest.mark.parametrize("number", [3, 4, 6])
def test_the_recorded_rows_have_probability_one(number):
    problem, draw = variant(number)
    cells = np.array([(*row, UNKNOWN) for row in product((0, 1), repeat=5)], np.uint8)
    cells = cells[recorded(problem.recording, cells)]
    assert float(Likelihood(problem, draw).log_rows(cells).exp().sum()) == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("number", range(len(VARIANTS)))
def test_the_gradient_is_that_of_the_log_density(number):
    problem, draw = variant(number)
    numbers = Numbers(Rows(problem))
    point = numbers.point(draw)
    found = numbers.weigh(point, draw, 0.7)

    def density(nudge):
        return numbers.weigh(point + nudge, draw, 0.7).log_density

    expected = [(density(nudge) - density(-nudge)) / 2e-3 for nudge in 1e-3 * np.eye(len(point))]
    assert found.gradient == pytest.approx(expected, abs=1e-3)
    assert found.draw.length == pytest.approx(draw.length)
    assert found.draw.log_score == pytest.approx(numbers.rows.log(draw).sum())
    held = draw.pair != EMPTY
    carried = [numbers.rows.carried_by(pair[None]).sum() for pair in draw.pair[held]]
    assert held.any() and found.draw.carried[held] == pytest.approx(carried, abs=1e-8)


def test_a_slope_gives_the_intensity_at_any_weight():
    problem, draw = variant(0)
    likelihood, shows = Likelihood(problem, draw), showings(problem.cells)
    slopes = likelihood.slopes(shows, np.arange(problem.vertices - 1))
    before = likelihood.intensity(likelihood._tensor(shows)).numpy()
    for donor, recipient in np.argwhere(problem.allowed):
        likelihood.weight[donor, recipient] += 0.1
        after = likelihood.intensity(likelihood._tensor(shows)).numpy()
        likelihood.weight[donor, recipient] -= 0.1
        assert after == pytest.approx(before + 0.1 * slopes[donor, recipient], rel=1e-8)


@pytest.mark.parametrize("number", [0, 1, 2, 4])
def test_simulated_rows_have_the_probabilities_of_the_likelihood(number):
    problem, draw = variant(number)
    every = np.array(list(product((0, 1), repeat=6)), np.uint8)[1:]
    kept = recorded(problem.recording, every)
    rows = Rows(replace(problem, cells=every[kept]))

    def p_value(simulated_from):
        unknown, rng = np.zeros((20_000, 6), bool), np.random.default_rng(0)
        traits = simulate_traits(problem, simulated_from, unknown, problem.recording, rng)
        counts = np.bincount(traits.cells @ 2 ** np.arange(6)[::-1], minlength=64)[1:][kept]
        expected = len(unknown) * np.exp(rows.log(draw))
        enough = expected > 5
        return chi2.sf(((counts - expected) ** 2 / expected)[enough].sum(), enough.sum())

    assert p_value(draw) > 1e-3
    assert p_value(replace(draw, weight=3 * draw.weight)) < 1e-3


def test_simulated_loans_are_as_common_as_the_reference_says():
    problem, draw = reference_draw(["10000"])
    unknown = np.zeros((40_000, 5), bool)
    traits = simulate_traits(problem, draw, unknown, Recording(), np.random.default_rng(0))
    assert (traits.donor != NOBODY).mean() == pytest.approx(GIVEN["borrowed"], abs=4 * 0.0023)
    assert np.array_equal(traits.borrowed.any(-1), traits.donor != NOBODY)
