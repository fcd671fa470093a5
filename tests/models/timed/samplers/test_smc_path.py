"""The targets between the prior and the posterior."""

import numpy as np
import pytest

import wast_gpu
from experiments.options.descent import up_and_down
from experiments.studies import design
from tests.models.timed.cases import cells_of
from tests.models.timed.samplers.test_reference import REFERENCE, problem_from
from tests.models.timed.samplers.test_smc import ROUGH, sampler_of
from wast_gpu.models.timed.samplers.smc_path import Path
from wast_gpu.network.floor import log_parallel


def test_the_guess_goes_from_the_share_of_like_rows_to_the_parallel_probability():
    cells = cells_of(["110", "11L", "1?0", "100", "001"])
    np.testing.assert_allclose(Path(cells).guess(0.0), np.array([3, 3, 4, 2, 1]) / 5)
    np.testing.assert_allclose(Path(cells).guess(1.0), np.exp(log_parallel(cells)))


def test_not_even_the_true_graph_gains_in_the_first_step():
    """The log target's slope at β = 0 is Σ (p / guess - 1). Against g it is too steep for any step."""
    cells, many = (
        wast_gpu.simulate(design.GRAPH, traits, seed=traits, **design.RATES).cells for traits in (200, 5000)
    )
    chance = (cells[:, None] == many).all(-1).mean(1)
    assert (chance / Path(cells).guess(0.0)).mean() <= 1
    assert (chance / np.exp(log_parallel(cells))).mean() > 20


@pytest.mark.slow
def test_the_way_down_gives_the_reference_evidence_too():
    _, down = up_and_down(sampler_of(problem_from(REFERENCE["wave"]), **ROUGH))
    error = down.std(ddof=1) / np.sqrt(len(down))
    assert abs(down.mean() - REFERENCE["wave"]["log_evidence"]) < 4 * error
    assert abs(down.mean() - REFERENCE["infinite horizon"]["log_evidence"]) > 4 * error
