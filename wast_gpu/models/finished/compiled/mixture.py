"""Moves of w, φ, ε, ρ and μ on the weights of `explore`, with each trait's class and origin summed out.

`plain.mixture` has the equations.
"""

import math
from typing import Any

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import WIDTH, cast, gather, load, store, where
from wast_gpu.compiled.random import accept, fold
from wast_gpu.models.finished.compiled import floats
from wast_gpu.models.finished.compiled.layout import CLASSES, INHERITED, LOSS, MU, PARALLEL, PARALLEL_LANE
from wast_gpu.models.finished.compiled.proposals import ACCEPT, IDLE, STEPS, move_of, propose
from wast_gpu.models.finished.compiled.workers import block_of

ROUNDS = 3


@inner
def _weigh_inherited(chain: Bundle) -> None:
    loss = chain.numbers.scalars[LOSS]
    lost = math.log(loss)
    kept = math.log1p(-loss)
    recorded = math.log1p(-(loss**chain.model.nodes))
    for index in range(chain.used):
        block = block_of(chain, index)
        for start in range(0, block.count, WIDTH):
            logs = load(block.zeros, start) * lost + load(block.ones, start) * kept - recorded
            store(block.inherited, start, floats.exp(logs - load(block.inherited_offset, start)))


@inline
def _share(chain: Bundle, block: Bundle, grade: int, start: int) -> Any:
    if chain.trial_shares.shape[1] == 1:
        return cast(chain.trial_shares[grade, 0], block.weights)
    return cast(gather(chain.trial_shares[grade], block.kind, start), block.weights)


@inner
def _log_density(chain: Bundle) -> float:
    """With the shares in `trial_shares`, and as a density of log μ."""
    scalars = chain.numbers.scalars
    model = chain.model
    column = chain.numbers.grid_point * CLASSES
    parallel = scalars[PARALLEL] * model.mixture
    inherited = scalars[INHERITED] * model.mixture
    sums = cast(0, scalars)
    total = 0.0
    for index in range(chain.used):
        block = block_of(chain, index)
        for start in range(0, block.count, WIDTH):
            wave = cast(0, block.weights)
            for grade in range(CLASSES):
                wave += _share(chain, block, grade, start) * load(block.weights, (column + grade, start))
            value = wave * (1 - inherited) + load(block.inherited, start) * inherited
            value = value * (1 - parallel) + load(block.weights, (PARALLEL_LANE, start)) * parallel
            sums += cast(where(load(block.filled, start) > 0, floats.log(value), 0), sums)
    for which in range(INHERITED, LOSS + 1):
        if model.priors[which]:
            total += (model.priors[which] - 1) * math.log1p(-scalars[which])
    if model.priors[MU]:
        total += math.log(scalars[MU]) - scalars[MU] / model.priors[MU]
    if model.shares_prior > 1:
        for kind in range(chain.trial_shares.shape[1]):
            for grade in range(CLASSES):
                total += (model.shares_prior - 1) * math.log(chain.trial_shares[grade, kind])
    return total + floats.total(sums)


@inner
def _copy_shares(chain: Bundle, accepted: bool) -> None:
    for kind in range(chain.trial_shares.shape[1]):
        for grade in range(CLASSES):
            if accepted:
                chain.numbers.shares[kind, grade] = chain.trial_shares[grade, kind]
            else:
                chain.trial_shares[grade, kind] = chain.numbers.shares[kind, grade]


@entry
def update_mixture(chain: Bundle, key: int) -> None:
    numbers = chain.numbers
    scalars = chain.numbers.scalars
    traits = 0
    for index in range(chain.used):
        traits += block_of(chain, index).count
    _copy_shares(chain, False)
    _weigh_inherited(chain)
    if chain.overflowed:  # the numbers must stay, but `complete` needs the weights
        return
    now = _log_density(chain)
    for attempt in range(ROUNDS * STEPS):
        step = attempt % STEPS
        own = fold(key, attempt)
        move = move_of(chain.model, step)
        if move == IDLE or not chain.model.repeats[move]:
            continue
        before = scalars[MU], scalars[INHERITED], scalars[PARALLEL], scalars[LOSS], numbers.grid_point
        loss_before = scalars[LOSS]
        ratio = propose(chain, step, traits, own)
        new_loss = scalars[LOSS] != loss_before
        if new_loss:
            _weigh_inherited(chain)
        then = _log_density(chain) if math.isfinite(ratio) else -math.inf
        possible = then > floats.LOG_ZERO / 2
        accepted = possible and accept(then - now + ratio, own, ACCEPT)
        chain.move_counts[move, 0] += 1
        chain.move_counts[move, 1] += accepted
        _copy_shares(chain, accepted)
        if accepted:
            now = then
        else:
            scalars[MU], scalars[INHERITED], scalars[PARALLEL], scalars[LOSS], numbers.grid_point = before
            if new_loss:
                _weigh_inherited(chain)
