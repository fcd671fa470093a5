"""The default sampler, as `build` makes it, against posteriors that were found by another method."""

import json
from functools import cache
from importlib.resources import files

import numpy as np
import pytest

from tests.models.timed.cases import cells_of, problem_of
from wast_gpu.base.recording import Recording
from wast_gpu.models.timed.samplers.build import build
from wast_gpu.sampling.hardware import choose
from wast_gpu.sampling.settings import SamplerSettings

NAMES = ("wave", "infinite horizon", "min_present", "default")
REFERENCE = dict(
    zip(NAMES, json.loads(files("wast_gpu").joinpath("reference/posterior.json").read_text()), strict=True)
)
WITHOUT_RULE = [name for name in NAMES if REFERENCE[name]["min_present"] == 1]
TOLERANCE = 0.02


def problem_from(case):
    options = {key: value for key, value in case["prior"].items() if value is not None}
    options |= {"inherited": 0, "parallel": 0} if case["model"] == "wave" else {}
    horizon = None if case["horizon"] == "infer" else np.inf
    return problem_of(
        cells_of(case["rows"]), horizon=horizon, recording=Recording(case["min_present"]), **options
    )


@cache
def edge_means(name, device="cpu", backend="numba", chains=32, warmup=300, sweeps=4000, **settings):
    """(2, pair) probabilities and strengths, and their largest error, from the spread between chains."""
    problem = problem_from(REFERENCE[name])
    sampler = build(
        problem, SamplerSettings(chains=chains, warmup=warmup, **settings), choose(device, backend, 1), 0
    )
    sampler.advance(warmup)
    draws = sampler.advance(sweeps)
    by_chain = np.stack([np.isfinite(draws.length), draws.strength(problem.kind)]).mean(2)
    return by_chain.mean(1), by_chain.std(1, ddof=1).max() / np.sqrt(chains)


def miss(name, means, error):
    """The largest difference from the reference, by a run that is long enough to tell."""
    difference = np.abs(means - [list(REFERENCE[name][key].values()) for key in ("probability", "strength")])
    print(f"{name}: largest difference {difference.max():.4f}, largest error {error:.4f}")
    assert error < TOLERANCE / 3
    return difference.max()


WIDE = {"chains": 384, "warmup": 100, "sweeps": 320}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name == "wave" else pytest.mark.slow) for name in NAMES]
)
def test_numba(name):
    assert miss(name, *edge_means(name)) < TOLERANCE


def test_another_model_misses():
    assert miss("min_present", *edge_means("wave")) > TOLERANCE


@pytest.mark.slow
@pytest.mark.parametrize("name", WITHOUT_RULE)
def test_numba_with_tempering(name):
    assert miss(name, *edge_means(name, temperatures=3)) < TOLERANCE


@pytest.mark.slow
@pytest.mark.parametrize("name", WITHOUT_RULE)
def test_torch(name):
    assert miss(name, *edge_means(name, "cpu", "torch", **WIDE)) < TOLERANCE


@pytest.mark.gpu
@pytest.mark.parametrize("backend", ["torch", "triton"])
@pytest.mark.parametrize("name", NAMES)
def test_card(name, backend):
    assert miss(name, *edge_means(name, "cuda", backend, **WIDE)) < TOLERANCE
