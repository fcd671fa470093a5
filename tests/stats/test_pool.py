from dataclasses import replace

import numpy as np
import pytest

from tests.models.timed.cases import parameters_of
from tests.models.timed.summaries.cases import jittered, problem_with, sample_of
from wast_gpu.base.recording import Recording
from wast_gpu.errors import InputError
from wast_gpu.stats.pool import pool
from wast_gpu.stats.posterior import Posterior


def run(seed, shape=(2, 100), rows=("1100", "0110"), extra=None, **options):
    draws = jittered(parameters_of(), shape, seed)
    return sample_of(problem_with(rows, **options), draws, seed=seed, **(extra or {}))


def test_chains_are_pooled_and_a_longer_run_is_thinned_over_its_whole_length():
    short, long = run(0), run(1, (3, 200))
    pooled = pool([short, long])
    np.testing.assert_array_equal(
        pooled.draws.length, np.concatenate([short.draws.length, long.draws.length[:, 1::2]])
    )
    assert pooled.states.pattern.shape[0] == 5
    summary = Posterior(pooled).summary
    assert (summary["chains"], summary["cpu_seconds"]) == (5, 16)


def test_repeats_of_smc_are_pooled():
    runs = [run(seed, extra={"sampler": "smc", "log_evidence": (-seed, -5.0)}) for seed in (1, 2)]
    assert pool(runs).log_evidence == (-1, -5, -2, -5)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"rows": ("1100", "01?0")}, "trait 't1' at node 'C' is 1 against ?"),
        ({"rows": ("1100",)}, "2 traits against 1"),
        ({"extra": {"nodes": ("A", "B", "D", "C")}}, "node 3 is 'C' against 'D'"),
        ({"theta": 2.0}, "prior.theta is 0.5 against 2.0"),
        ({"horizon": np.inf}, "model.horizon is infer against inf"),
        ({"recording": Recording(2)}, "the recording rule"),
        ({"distance": np.ones(6)}, "the distances in the prior"),
        ({"extra": {"sampler": "smc"}}, "sampler is latent against smc"),
        ({"seed": 0, "shape": (2, 300)}, "both have seed=0"),
    ],
)
def test_what_cannot_be_pooled_is_named(other, words):
    with pytest.raises(InputError, match="one and two cannot be pooled") as error:
        pool([run(0), run(**{"seed": 1} | other)], ["one", "two"])
    assert words in str(error.value)


def test_a_copy_is_refused_even_without_its_settings():
    with pytest.raises(InputError, match="same draws"):
        pool([run(0), replace(run(0), settings={})])
