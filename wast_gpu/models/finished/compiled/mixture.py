"""Moves of w, φ, ε, ρ and μ on the weights of `explore`, with each trait's class and origin summed out."""

import math
from typing import Any

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import WIDTH, cast, gather, load, store, where
from wast_gpu.compiled.random import accept, fold
from wast_gpu.models.finished.compiled import floats
from wast_gpu.models.finished.compiled.layout import CLASSES, INHERITED, LOSS, MADE_UP, MU, PARALLEL
from wast_gpu.models.finished.compiled.proposals import ACCEPT, STEPS, move_of, propose
from wast_gpu.models.finished.compiled.team import block_of

ROUNDS = 3


@inner
def _weigh_inherited(chain: Bundle) -> None:
    loss = chain.numbers.scalars[LOSS]
    lost, kept, recorded = math.log(loss), math.log1p(-loss), math.log1p(-(loss ** len(chain.shown)))
    for index in range(chain.used):
        block = block_of(chain, index)
        for start in range(0, block.count, WIDTH):
            logs = load(block.zeros, start) * lost + load(block.ones, start) * kept - recorded
            store(block.inherited, start, floats.exp(logs - load(block.unit, start)))


@inline
def _share(chain: Bundle, block: Bundle, grade: int, start: int) -> Any:
    if chain.trial.shape[1] == 1:
        return cast(chain.trial[grade, 0], block.weights)
    return cast(gather(chain.trial[grade], block.kind, start), block.weights)


@inner
def _log_density(chain: Bundle) -> float:
    """With the shares in `trial`, and as a density of log μ."""
    scalars, model, column = chain.numbers.scalars, chain.model, chain.numbers.rung * CLASSES
    parallel, inherited = scalars[PARALLEL] * model.mixture, scalars[INHERITED] * model.mixture
    sums, total = cast(0, scalars), 0.0
    for index in range(chain.used):
        block = block_of(chain, index)
        for start in range(0, block.count, WIDTH):
            wave = cast(0, block.weights)
            for grade in range(CLASSES):
                wave += _share(chain, block, grade, start) * load(block.weights, (column + grade, start))
            value = wave * (1 - inherited) + load(block.inherited, start) * inherited
            value = value * (1 - parallel) + load(block.weights, (MADE_UP, start)) * parallel
            sums += cast(where(load(block.ones, start) < 0, 0, floats.log(value)), sums)
    for which in range(INHERITED, LOSS + 1):
        if model.priors[which]:
            total += (model.priors[which] - 1) * math.log1p(-scalars[which])
    if model.priors[MU]:
        total += math.log(scalars[MU]) - scalars[MU] / model.priors[MU]
    for kind in range(chain.trial.shape[1] * (model.shares_prior > 1)):
        for grade in range(CLASSES):
            total += (model.shares_prior - 1) * math.log(chain.trial[grade, kind])
    return total + floats.total(sums)


@inner
def _copy_shares(chain: Bundle, accepted: bool) -> None:
    for kind in range(chain.trial.shape[1]):
        for grade in range(CLASSES):
            if accepted:
                chain.numbers.shares[kind, grade] = chain.trial[grade, kind]
            else:
                chain.trial[grade, kind] = chain.numbers.shares[kind, grade]


@entry
def update_mixture(chain: Bundle, key: int) -> None:
    """A key of 0 only completes the weights."""
    numbers, scalars, traits = chain.numbers, chain.numbers.scalars, 0
    for index in range(chain.used):
        traits += block_of(chain, index).count
    _copy_shares(chain, False)
    _weigh_inherited(chain)
    now = _log_density(chain)
    for attempt in range(ROUNDS * STEPS * (key != 0)):
        step, own = attempt % STEPS, fold(key, attempt)
        move = move_of(chain.model, step)
        if move < 0 or not chain.model.repeats[move]:
            continue
        before = scalars[MU], scalars[INHERITED], scalars[PARALLEL], scalars[LOSS], numbers.rung
        ratio = propose(chain, step, traits, own)
        new_loss = scalars[LOSS] != before[3]
        if new_loss:
            _weigh_inherited(chain)
        then = _log_density(chain) if math.isfinite(ratio) else -math.inf
        accepted = then > floats.LOG_ZERO / 2 and accept(then - now + ratio, own, ACCEPT)
        chain.moves[move, 0] += 1
        chain.moves[move, 1] += accepted
        _copy_shares(chain, accepted)
        if accepted:
            now = then
        else:
            scalars[MU], scalars[INHERITED], scalars[PARALLEL], scalars[LOSS], numbers.rung = before
            if new_loss:
                _weigh_inherited(chain)
