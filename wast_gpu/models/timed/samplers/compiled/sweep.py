"""Sweeps of one chain."""

import math

import numpy as np

from wast_gpu.compiled.bundle import Bundle, call
from wast_gpu.compiled.jit import entry
from wast_gpu.compiled.random import fold
from wast_gpu.compiled.streams import SALTS, UNRECORDED
from wast_gpu.models.timed.kernels.compiled.order import order_edges
from wast_gpu.models.timed.samplers.compiled.graph import reset_edges
from wast_gpu.models.timed.samplers.compiled.values import (
    copy,
    refloor,
    score_all,
    spread_rates,
    take_all,
    value,
)
from wast_gpu.models.timed.samplers.tuning import Move

TRAITS = int(Move.TRAITS)


@entry
def refresh(chain: Bundle, key: int) -> None:
    """Works out everything that follows from the state, and the salts of this key."""
    reset_edges(chain)
    order_edges(chain.graph, chain.reached)
    spread_rates(chain)
    refloor(chain)
    score_all(chain)
    take_all(chain)
    for trait in range(chain.count):
        chain.state.latent.salt[trait] = fold(key, trait)
    chain.fit.stale = False


@entry
def run(chain: Bundle, plan: Bundle, first: int, draws: np.ndarray) -> int:
    """Does a sweep per row of `draws`, and writes there the chain's NUMBERS and its log score.

    plan: the tuning's schedule and walk, and the addresses of the moves.
    Returns how many it did. It stops before one that needs more room for rejected rows, if it may have more.
    """
    state, fit = chain.state, chain.fit
    for sweep in range(len(draws)):
        key, crowded = fold(chain.key, first + sweep), False
        if plan.unrecorded:
            reset_edges(chain)
            spread_rates(chain)
            call(plan.unrecorded, chain, fold(key, UNRECORDED))
            # Without all the rejected rows only the table's own traits may move, which is still exact.
            crowded = chain.count == 0
            chain.count = max(chain.count, chain.model.traits)
            if crowded and len(fit.score) < plan.most_traits:
                return sweep
            chain.move_counts.room[0] += 1
            chain.move_counts.room[1] += not crowded
        fit.stale = True
        for stage in range(len(plan.schedule)):
            move, steps = plan.schedule[stage, 0], plan.schedule[stage, 1]
            for step in range(steps if move == TRAITS or not crowded else 0):
                if fit.stale:
                    call(plan.refresh, chain, fold(key, SALTS))
                copy(plan.walk[step % len(plan.walk)], chain.walk.chances, 3)
                call(plan.moves[move], chain, fold(fold(key, stage), step))
        chain.count, draw, total = chain.model.traits, draws[sweep], 0.0
        for numbers in (state.length, state.mu, state.nu, state.horizon, state.shares, state.geography):
            copy(numbers, draw, len(numbers))
            draw = draw[len(numbers) :]
        for trait in range(chain.count):
            total += math.log(value(chain, fit.score[trait], trait))
        draw[0] = total
    return len(draws)
