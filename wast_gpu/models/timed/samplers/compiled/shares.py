"""Random walks on the logs of ε, φ and ρ, which change only the floors."""

import math

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry
from wast_gpu.compiled.random import accept, fold, stride, uniform
from wast_gpu.models.timed.samplers.compiled.values import log_score, refloor
from wast_gpu.models.timed.samplers.tuning import Move

SHARES = int(Move.SHARES)
SIZE, STEP, ACCEPT = range(3)


@entry
def update_shares(chain: Bundle, key: int) -> None:
    if not chain.tuning.mixture:
        return
    shares, now = chain.state.shares, log_score(chain, chain.fit.score)
    for which in range(len(shares)):
        if not chain.model.infer_share[which]:
            continue
        own, before = fold(key, which), shares[which]
        step = (0.25 if uniform(own, SIZE) < 0.5 else 1.0) * stride(own, STEP)
        proposed = before * math.exp(step)
        chain.move_counts.moves[SHARES, 0] += 1
        if proposed >= 1:
            continue
        shares[which] = proposed
        refloor(chain)
        then = log_score(chain, chain.fit.score)
        prior = (chain.model.share_priors[which] - 1) * (math.log1p(-proposed) - math.log1p(-before))
        if accept(then - now + prior + step, own, ACCEPT):
            now = then
            chain.move_counts.moves[SHARES, 1] += 1
        else:
            shares[which] = before
            refloor(chain)
