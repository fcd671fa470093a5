"""For each preset and option: brute force, the likelihood and the simulator tell one story."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chisquare, norm

from tests.models.timed import brute
from tests.models.timed.cases import parameters_of, problem_of, reference_likelihoods
from wast_gpu.base.recording import Recording
from wast_gpu.data.table import PRESENT
from wast_gpu.models.timed.likelihood import row_likelihood
from wast_gpu.models.timed.simulate import simulate_traits

MIXTURE = {"inherited": 0.2, "parallel": 0.15}
TYPES = {"mu": [0.6, 1.5], "nu": [0.4, 0.05], "horizon": [2.5, 1.5]}
DATED = {"age": [1, 0, 0.3, 0]}
NONE, ALL, HIDDEN = (0, 0, 0, 0), (1, 1, 1, 1), (0, 1, 0, 0)

# Parameters, the problem's options, which cells are unknown, and in which a zero is told apart.
OPTIONS = {
    "wave": ({}, {}, NONE, NONE),
    "paper": ({"horizon": np.inf, "nu": 0.05}, {}, NONE, NONE),
    "default": (MIXTURE, {}, NONE, NONE),
    "quick loss": ({"nu": 4.0}, {}, NONE, NONE),
    "unknown cells": (MIXTURE, {}, HIDDEN, NONE),
    "lost and never": (MIXTURE, {}, NONE, ALL),
    "lost and never, no horizon": ({"horizon": np.inf}, {}, NONE, (1, 0, 1, 0)),
    "types": (TYPES, {"kind": 1, "kinds": ("a", "b")}, NONE, NONE),
    "dated": ({}, DATED, NONE, NONE),
    "dated, no horizon": ({"horizon": np.inf}, DATED, NONE, NONE),
    "two ones": (MIXTURE, {"recording": Recording(min_present=2)}, NONE, NONE),
    "three ones": ({"horizon": np.inf}, {"recording": Recording(min_present=3)}, NONE, NONE),
    "no all ones": (MIXTURE, {"recording": Recording(all_ones=False)}, NONE, NONE),
    "no all ones, unknown cells": (MIXTURE, {"recording": Recording(all_ones=False)}, HIDDEN, NONE),
    "unknown hides": (MIXTURE, {"recording": Recording(unknown_hides=True)}, HIDDEN, NONE),
    "everything": (
        MIXTURE | TYPES,
        DATED | {"kind": 1, "kinds": ("a", "b"), "recording": Recording(2, False, True)},
        HIDDEN,
        (1, 0, 0, 1),
    ),
}


def set_up(name):
    values, options, unknown, marked = OPTIONS[name]
    parameters, problem = parameters_of(**values), problem_of([NONE], **options)
    chances = brute.distribution(problem, parameters, problem.kind[0], unknown, marked)
    return parameters, problem_of([row for row in chances if PRESENT in row], **options), chances


def p_value(name, chances, **changes):
    values, options, unknown, marked = OPTIONS[name]
    problem = problem_of(np.tile(2 * np.array(unknown), (60_000, 1)), **options)
    rng = np.random.default_rng(1)
    drawn = simulate_traits(problem, parameters_of(**values | changes), rng, marked=np.array(marked, bool))
    counts = Counter(map(tuple, drawn.cells.tolist()))
    possible = [row for row in chances if chances[row] > 0]
    assert set(counts) <= set(possible)
    return chisquare([counts[row] for row in possible], [60_000 * chances[row] for row in possible]).pvalue


@pytest.mark.parametrize("name", OPTIONS)
def test_likelihood_is_brute_force_and_sums_to_one(name):
    parameters, problem, chances = set_up(name)
    found = row_likelihood(problem, parameters, None)
    assert found.exact and not found.error.any()
    np.testing.assert_allclose(np.exp(found.log), [chances[tuple(row)] for row in problem.cells], rtol=1e-9)
    # Where unknown cells may hide every 1, such a row can be recorded but is never scored.
    hidden = sum(chance for row, chance in chances.items() if PRESENT not in row)
    assert np.exp(found.log).sum() + hidden == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("name", OPTIONS)
def test_simulated_rows_follow_it(name):
    assert p_value(name, set_up(name)[2]) > 1e-4


@pytest.mark.parametrize("change", [{"mu": 0.66}, {"nu": 0.46}, {"horizon": 2.2}, {"parallel": 0.2}])
def test_a_slightly_wrong_simulator_is_caught(change):
    assert p_value("default", set_up("default")[2], **change) < 1e-4


@pytest.mark.parametrize("name", ["wave", "everything"])
def test_monte_carlo_errors_are_as_stated(name):
    parameters, problem, _ = set_up(name)
    length = np.where(np.isinf(parameters.length), 2.0, parameters.length)
    parameters, copies = replace(parameters, length=length), 8
    exact = np.tile(row_likelihood(problem, parameters, None).log, copies)
    problem = replace(problem, cells=np.tile(problem.cells, (copies, 1)), kind=np.tile(problem.kind, copies))
    found = row_likelihood(problem, parameters, np.random.default_rng(0), patterns=63)
    assert not found.exact
    z = (found.log - exact) / found.error
    limit = norm.isf(1e-4)
    assert abs((found.log - exact + found.error**2 / 2).sum()) < limit * np.linalg.norm(found.error)
    assert abs(z.std() - 1) < limit / np.sqrt(2 * len(z))


def test_reference_likelihoods():
    for cells, parameters, given_source in reference_likelihoods():
        found = row_likelihood(problem_of(cells), parameters, None)
        np.testing.assert_allclose(np.exp(found.log), given_source.mean(-1), rtol=1e-9)
