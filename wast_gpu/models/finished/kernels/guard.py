"""The trial of the kernels before a fit, with the very machine code that the fit will run."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from wast_gpu.base.recording import Recording
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.finished.kernels.layout import TRIAL_CHAINS, TRIAL_TRAITS
from wast_gpu.models.finished.state import State
from wast_gpu.sampling.guard import Found, WrongAnswer, require_repeatable, require_same, trusting

# With `TRIAL_TRAITS`, so few that plain torch is quick, and that rounding seldom turns a decision.
PAIR_STEPS, SLIDES = 12, 4


def try_kernels(engine: Any, state: State, log_scores: Callable[..., np.ndarray]) -> None:
    """Raises if the kernels of a `TorchEngine` fail. It is left in some other state."""
    engine.load(state)
    _beside_plain_torch(engine, state)
    found = require_repeatable(lambda: _sweep(engine, state))
    # The kernels carry each trait's reach through all the moves, so a slip in any tile shows in the score.
    reported = found["log_score"][0, 0]
    expected = log_scores(engine.problem, engine.state()[:1], engine.tables[:1], engine.kinds[:1])[0]
    if not np.isclose(reported, expected, rtol=1e-4, atol=1e-3):
        raise WrongAnswer(f"a log score of {reported:.6g} should be {expected:.6g}")


def _sweep(engine: Any, state: State) -> Found:
    engine.load(state)
    draws = engine.run(0, 1)
    return draws.arrays() | engine.state().arrays() | {"move counts": engine.collect()}


def _beside_plain_torch(engine: Any, state: State) -> None:
    """A short sweep of the first traits, against the same on the CPU."""
    fused, first = engine.chains, slice(TRIAL_TRAITS)
    chains = np.arange(TRIAL_CHAINS) % fused.count
    tables, kinds = engine.tables[chains, first], engine.kinds[chains, first]
    problem = replace(engine.problem, cells=tables[0], kind=engine.problem.kind[first], recording=Recording())
    latent = {name: getattr(state, name)[:, first] for name in ("pattern", "source", "grade")}
    start = replace(state, **latent)[chains]

    def short_sweep(device: str, backend: str) -> Found:
        keys = chain_keys(0, TRIAL_CHAINS)
        small = type(engine)(problem, keys, fused.precision, device, backend, tables=tables, kinds=kinds)
        with trusting():  # or it would begin a trial of its own
            small.load(start)
        small.chains.plan = small.chains.plan._replace(pair_steps=PAIR_STEPS, slides=SLIDES)
        if backend == "triton":
            small.chains.tile = fused.tile
            small.chains.marked = fused.marked
        return _sweep(small, start)

    require_same(short_sweep(str(fused.device), "triton"), short_sweep("cpu", "torch"), fused.precision)
