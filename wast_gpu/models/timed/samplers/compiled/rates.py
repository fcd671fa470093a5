"""A random walk on log ν or log T. Types are independent given the graph, so one pass scores them all."""

import math

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.random import accept, fold, stride
from wast_gpu.models.timed.samplers.compiled.values import log_score, score_all, spread_rates, take

STEP, ACCEPT = range(2)


@inner
def _update(chain: Bundle, which: int, rate: np.ndarray, mean: float, least: float, key: int) -> None:
    before, score, new, kinds = chain.rates.before, chain.rates.score, chain.new, chain.traits.kind
    for kind in range(len(rate)):
        before[kind] = rate[kind]
        proposed = rate[kind] * math.exp(chain.tuning.rate_step[which, kind] * stride(fold(key, kind), STEP))
        rate[kind] = proposed if proposed > least else rate[kind]
    spread_rates(chain)
    score_all(chain)
    for kind in range(len(rate)):
        for trait in range(chain.count):
            score[trait] = new.score[trait] if kinds[trait] == kind else chain.fit.score[trait]
        prior = (before[kind] - rate[kind]) / mean + math.log(rate[kind] / before[kind])
        ratio = log_score(chain, score) - log_score(chain, chain.fit.score) + prior
        chain.move_counts.rates[which, kind, 0] += 1
        if rate[kind] != before[kind] and accept(ratio, fold(key, kind), ACCEPT):
            chain.move_counts.rates[which, kind, 1] += 1
            for trait in range(chain.count):
                if kinds[trait] == kind:
                    take(chain, new, trait)
        else:
            rate[kind] = before[kind]
    spread_rates(chain)


@entry
def update_nu(chain: Bundle, key: int) -> None:
    _update(chain, 0, chain.state.nu, chain.model.nu_mean, 0.0, key)


@entry
def update_horizon(chain: Bundle, key: int) -> None:
    _update(chain, 1, chain.state.horizon, chain.model.horizon_mean, chain.model.least_horizon, key)
