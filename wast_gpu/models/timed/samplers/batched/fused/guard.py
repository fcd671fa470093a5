"""The fused moves, and a trial of them beside the plain ones. Importing this does not need Triton."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from wast_gpu.base.recording import Recording
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.timed.kernels import triton_score
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.start import start
from wast_gpu.models.timed.samplers.tuning import Move, untuned
from wast_gpu.sampling.torch_device import is_out_of_memory

# So few that rounding in float32 hardly ever turns one of their decisions.
CHAINS, TRAITS = 2, 16
STEPS = np.array([[Move.TRAITS, 2], [Move.PAIR, 3], [Move.SLIDE, 2], [Move.MU, 1]])

_log = logging.getLogger(__name__)
failures: list[str] = []  # why the kernels were given up, if they were


def moves() -> dict[Move, Callable[..., None]]:
    from wast_gpu.models.timed.samplers.batched.fused import mu, pairs, slide, traits

    return {
        Move.PAIR: pairs.update_pair,
        Move.SLIDE: slide.slide,
        Move.TRAITS: traits.update_traits,
        Move.MU: mu.update_mu,
    }


def _stepped(problem: Problem, engine: Any) -> dict[str, np.ndarray]:
    engine.steps.record = None
    engine.load(start(problem, CHAINS, np.random.default_rng(0)))
    engine.tune(replace(untuned(problem), schedule=STEPS), np.ones(CHAINS))
    return engine.run(0, 1).arrays() | engine.state().arrays()


def works(problem: Problem, make_engine: Callable[..., Any]) -> bool:
    """Whether a few steps of each fused move, on the first traits, give what the plain moves give.

    make_engine: takes a problem, keys and `fuse`. A failure is said once, and holds for the whole process.
    """
    if failures:
        return False
    few = replace(problem, cells=problem.cells[:TRAITS], kind=problem.kind[:TRAITS], recording=Recording())
    expected = _stepped(few, make_engine(few, chain_keys(0, CHAINS), fuse=False))
    if triton_score.score.failure:  # which has been said
        return False
    try:
        found = _stepped(few, make_engine(few, chain_keys(0, CHAINS), fuse=True))
        for name, values in expected.items():
            if not np.allclose(found[name], values, rtol=1e-3, atol=1e-2 * (name == "log_score")):
                raise ArithmeticError(f"its {name} differs from that of the plain moves")
    except Exception as error:  # Triton's failures share no type
        if is_out_of_memory(error) or isinstance(error, MemoryError):
            raise
        failures.append(triton_score.briefly(error))
        _log.warning("The fused sweep failed (%s). Going on with the moves in plain torch.", failures[0])
    return not failures
