"""The fused moves, and a trial of them beside the plain ones. Importing this does not need Triton."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.timed.kernels import triton_score
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.batched.rows import MULTIPLE
from wast_gpu.models.timed.samplers.start import start
from wast_gpu.models.timed.samplers.tuning import Move, untuned
from wast_gpu.sampling import guard

# So few that rounding in float32 hardly ever turns one of their decisions.
STEPS = np.array([[Move.TRAITS, 4], [Move.PAIR, 3], [Move.SLIDE, 2], [Move.MU, 1]])
WALK = np.array([[0.9, 0.5, 0.1], [0.9, 0.15, 0.4]])  # new sources so often that the rarer ones come up
ROUNDS = 4  # of STEPS at least, summed over the chains

failures: list[str] = []  # why the kernels were given up, if they were


def moves() -> dict[Move, Callable[..., None]]:
    from wast_gpu.models.timed.samplers.batched.fused import mu, pairs, slide, traits

    return {
        Move.PAIR: pairs.update_pair,
        Move.SLIDE: slide.slide,
        Move.TRAITS: traits.update_traits,
        Move.MU: mu.update_mu,
    }


def alike(size: int, least: int) -> int:
    """The smallest size from `least` up that gives the same machine code, unless `size` is smaller.

    Triton compiles anew for an integer that is 1 or a multiple of 16, and for an address that is such a
    multiple. Sizes that leave the same remainder agree in both.
    """
    return min(size, least + (size - least) % MULTIPLE)


def _stepped(engine: Any, sweeps: int) -> guard.Found:
    problem, chains = engine.problem, engine.chains.count
    engine.steps.record = None
    engine.load(start(problem, 1, np.random.default_rng(0))[np.zeros(chains, int)])
    engine.tune(replace(untuned(problem), schedule=STEPS, walk=WALK), np.ones(chains))
    draws = engine.run(0, sweeps)
    return draws.arrays() | engine.state().arrays() | {"move counts": engine.collect().moves}


def _try_kernels(
    problem: Problem, tables: np.ndarray, chains: int, precision: str, make_engine: Callable[..., Any]
) -> None:
    few_chains, few_traits = alike(chains, 2), alike(problem.traits, MULTIPLE)
    few_tables = tables[:few_chains, :few_traits]
    few = replace(problem, cells=few_tables[0], kind=problem.kind[:few_traits])
    keys, sweeps = chain_keys(0, few_chains), -(-ROUNDS // few_chains)
    expected = _stepped(make_engine(few, keys, tables=few_tables, fuse=False), sweeps)
    if triton_score.score.failure:  # which has been said
        return
    found = _stepped(make_engine(few, keys, tables=few_tables, fuse=True), sweeps)
    guard.require_same(found, expected, precision)

    whole = make_engine(problem, chain_keys(0, chains), tables=tables, fuse=True)
    guard.require_repeatable(lambda: _stepped(whole, 1))


def works(
    problem: Problem, tables: np.ndarray, chains: int, precision: str, make_engine: Callable[..., Any]
) -> bool:
    """Whether a few steps of each fused move give what the plain moves give, and give it again.

    tables: (chain or 1, trait, node). make_engine: takes a problem, keys, `tables` and `fuse`.
    A failure is said once, and holds for the whole process.
    """
    if not failures and not triton_score.score.failure:
        failure = guard.failure_of(lambda: _try_kernels(problem, tables, chains, precision, make_engine))
        if failure:
            failures.append(failure)
    failure = failures[0] if failures else triton_score.score.failure or ""
    if failure:
        guard.report(failure)
    return not failure
