"""Moves that only the prior sees: μ at fixed strengths, and the weights of geography, λ and κ."""

import math

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.random import accept, fold, stride, uniform
from wast_gpu.models.finished.compiled.bits import signed
from wast_gpu.models.finished.compiled.graph import length_scale, log_shape, pair_theta
from wast_gpu.models.finished.compiled.layout import MU, STRETCH, THINNING
from wast_gpu.models.finished.tuning import Move

UNIT = int(Move.UNIT)
GEOGRAPHY = int(Move.GEOGRAPHY)
TRIES = 3


@inner
def _log_density(chain: Bundle, which: int, mu: float) -> float:
    """Of the log of one number, when the rates stay as they were under this μ."""
    graph = chain.graph
    scalars = chain.numbers.scalars
    total = math.log(scalars[which]) - scalars[which] / chain.model.priors[which]
    for index in range(graph.count):
        pair = signed(graph.edges[index])
        if which == THINNING:
            total -= pair_theta(chain, pair)
        else:
            scale = scalars[MU] * length_scale(chain, pair)
            total += log_shape(chain.model, mu * graph.length[pair] / scale) - math.log(scale)
    if which == THINNING:  # each pair's normaliser 1 + exp(-θ) moves with λ
        for pair in range(len(graph.length)):
            theta = pair_theta(chain, pair)
            total -= max(-theta, 0) + math.log1p(math.exp(-abs(theta)))
    return total


@entry
def update_prior(chain: Bundle, key: int) -> None:
    graph = chain.graph
    scalars = chain.numbers.scalars
    mu = chain.numbers.scalars[MU]
    for which in (MU, THINNING, STRETCH):
        move = UNIT if which == MU else GEOGRAPHY
        if not (chain.model.priors[which] and chain.model.repeats[move]):
            continue
        now = _log_density(chain, which, mu)
        for attempt in range(TRIES * chain.model.repeats[move]):
            own = fold(fold(key, which), attempt)
            before = scalars[which]
            size = 2 / math.sqrt(2 + graph.count) if uniform(own, 0) < 0.6 else 0.6
            scalars[which] *= math.exp(size * stride(own, 1))
            then = _log_density(chain, which, mu)
            chain.move_counts[move, 0] += 1
            if accept(then - now, own, 2):
                now = then
                chain.move_counts[move, 1] += 1
            else:
                scalars[which] = before
    for index in range(graph.count):
        graph.length[graph.edges[index]] *= mu / scalars[MU]
