"""The proposals of `mixture`. Each changes the numbers and `trial` in place, and gives its log Jacobian."""

import math

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import inline, inner
from wast_gpu.compiled.random import uniform
from wast_gpu.models.finished.compiled.layout import CLASSES, INHERITED, LOSS, MU, PARALLEL, RUNGS
from wast_gpu.models.finished.tuning import Move

SHARES, FLOOR, SCALE = int(Move.SHARES), int(Move.FLOOR), int(Move.SCALE)
# The steps of a round: three between classes, then two of φ, one each of ε and ρ, and the rest of μ.
TRADE, PARALLEL_STEP, LOSS_STEP, RUNG_STEPS, STEPS = 3, 5, 6, 7, 11
STEP, WHICH, BRANCH, ACCEPT, NEW_LOSS = range(5)


@inner
def _turn(share: float, traits: float, key: int) -> tuple[float, float]:
    """A step in arcsin √share, whose error is much the same everywhere. Also gives the log Jacobian."""
    u = 2 * uniform(key, STEP) - 1
    new = (
        math.sin(math.asin(math.sqrt(share)) + math.copysign(0.6 + 4 * u * u, u) / math.sqrt(traits + 4)) ** 2
    )
    return new, 0.5 * math.log(new * (1 - new) / (share * (1 - share)))


@inner
def _leap_with_floor(chain: Bundle, up: bool, u: float) -> float:
    """Going up, the first class joins the inherited traits and the last splits in two."""
    scalars, trial, before = chain.numbers.scalars, chain.trial, chain.numbers.scalars[INHERITED]
    first, second, third = trial[0, 0] * (1 - before), trial[1, 0] * (1 - before), trial[2, 0] * (1 - before)
    if up:
        after, masses, jacobian = (
            before + first,
            (second, third * (1 - u), third * u),
            third / (before + first),
        )
    else:
        after, masses, jacobian = (
            before * u,
            (before * (1 - u), first, second + third),
            before / (second + third),
        )
    scalars[INHERITED] = after
    for grade in range(CLASSES):
        trial[grade, 0] = masses[grade] / (1 - after)
    return math.log(jacobian * ((1 - before) / (1 - after)) ** 2)


@inner
def _leap_with_loss(chain: Bundle, up: bool, u: float) -> float:
    """A fresh ρ: a small one going up, and one from its prior going down.

    Waves of the first class pass for inherited traits only if ρ is small. While no trait is inherited, ρ
    wanders over its prior and is seldom so.
    """
    scalars, shape, nodes = chain.numbers.scalars, chain.model.priors[LOSS], len(chain.shown)
    before, scalars[LOSS] = scalars[LOSS], u * u / nodes if up else 1 - u ** (1 / shape)
    small, wide = (scalars[LOSS], before) if up else (before, scalars[LOSS])
    if small * nodes >= 1:
        return -math.inf
    ratio = math.log(shape) + (shape - 1) * math.log1p(-wide) - 0.5 * math.log(nodes / (4 * small))
    return ratio if up else -ratio


@inner
def _climb(chain: Bundle, key: int) -> float:
    """Takes μ to the next rung. If that is a whole class away, each class takes the place of its neighbour.

    A table that needs only two classes can use either two, and no small steps lead between them.
    """
    numbers, model, trial, up = chain.numbers, chain.model, chain.trial, uniform(key, WHICH) < 0.5
    if numbers.rung == (RUNGS - 1) * up:
        return -math.inf
    numbers.rung += 2 * up - 1
    numbers.scalars[MU] *= numbers.rung_step if up else 1 / numbers.rung_step
    floor = model.mixture & (model.priors[INHERITED] > 0) & (trial.shape[1] == 1)
    if numbers.leap and floor and uniform(key, BRANCH) < 0.6:
        ratio = _leap_with_floor(chain, up, uniform(key, STEP))
        if model.priors[LOSS] and uniform(key, BRANCH) < 0.35:
            ratio += _leap_with_loss(chain, up, uniform(key, NEW_LOSS))
        return ratio
    for kind in range(trial.shape[1] * numbers.leap):
        for _ in range(1 if up else CLASSES - 1):
            trial[0, kind], trial[1, kind], trial[2, kind] = trial[1, kind], trial[2, kind], trial[0, kind]
    return 0.0


@inner
def propose(chain: Bundle, step: int, traits: int, key: int) -> float:
    scalars, trial, kinds = chain.numbers.scalars, chain.trial, chain.trial.shape[1]
    if step < TRADE:
        kind, other = int(uniform(key, WHICH) * kinds), (step + 1) % CLASSES
        both = trial[step, kind] + trial[other, kind]
        share, ratio = _turn(trial[step, kind] / both, traits * both / kinds, key)
        trial[step, kind], trial[other, kind] = both * share, both * (1 - share)
    elif step < LOSS_STEP:
        which, before = PARALLEL if step == PARALLEL_STEP else INHERITED, scalars[INHERITED]
        scalars[which], ratio = _turn(scalars[which], float(traits), key)
        if (
            step == TRADE
        ):  # inherited traits look like waves of the first class, so only that class makes room
            factor = (1 - before) / (1 - scalars[INHERITED])
            for kind in range(kinds):
                trial[1, kind], trial[2, kind] = trial[1, kind] * factor, trial[2, kind] * factor
                trial[0, kind] = 1 - trial[1, kind] - trial[2, kind]
                ratio += 2 * math.log(factor) if trial[0, kind] > 0 else -math.inf
    elif step == LOSS_STEP:
        u, before = 2 * uniform(key, STEP) - 1, scalars[LOSS]
        odds = before / (1 - before) * math.exp(math.copysign(0.1 + 5 * u**4, u))
        scalars[LOSS] = odds / (1 + odds)
        ratio = math.log(scalars[LOSS] * (1 - scalars[LOSS]) / (before * (1 - before)))
    else:
        ratio = _climb(chain, key)
    return ratio


@inline
def move_of(model: Bundle, step: int) -> int:
    """The move that a step counts for, or -1 if it has nothing to do."""
    if step < TRADE:
        return SHARES if model.shares_prior else -1
    if step >= RUNG_STEPS:
        return SCALE if model.priors[MU] else -1
    which = PARALLEL if step == PARALLEL_STEP else LOSS if step == LOSS_STEP else INHERITED
    return FLOOR if model.mixture and model.priors[which] and (step != TRADE or model.shares_prior) else -1
