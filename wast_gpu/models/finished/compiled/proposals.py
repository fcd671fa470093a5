"""The proposals of `mixture`, which `plain.proposals` derives.

Each changes the numbers and `trial_shares` in place, and gives the log of its Hastings ratio and Jacobian.
"""

import math

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import inline, inner
from wast_gpu.compiled.random import uniform
from wast_gpu.models.finished.compiled.layout import CLASSES, GRID_POINTS, INHERITED, LOSS, MU, PARALLEL
from wast_gpu.models.finished.tuning import Move

SHARES = int(Move.SHARES)
FLOOR = int(Move.FLOOR)
SCALE = int(Move.SCALE)
IDLE = -1  # in place of a move
# A round begins with a step between each class and the next. These follow, and the last is made four times.
TRADE_STEP, INHERITED_STEP, PARALLEL_STEP, LOSS_STEP, MU_STEP = range(CLASSES, CLASSES + 5)
STEPS = MU_STEP + 4
STEP, WHICH, BRANCH, ACCEPT, NEW_LOSS = range(5)
WITH_FLOOR = 0.6  # the share of leaps that pass traits between the first class and the inherited ones
WITH_LOSS = 0.35  # the share of leaps that also draw a fresh ρ


@inner
def _turn(share: float, traits: float, key: int) -> tuple[float, float]:
    """A step in arcsin √share, whose error is much the same everywhere. Also gives the log Jacobian."""
    u = 2 * uniform(key, STEP) - 1
    angle = math.asin(math.sqrt(share)) + math.copysign(0.6 + 4 * u * u, u) / math.sqrt(traits + 4)
    new = math.sin(angle) ** 2
    return new, 0.5 * math.log(new * (1 - new) / (share * (1 - share)))


@inner
def _leap_with_floor(chain: Bundle, up: bool, u: float) -> float:
    """Going up, the first class joins the inherited traits and the last splits in two."""
    scalars = chain.numbers.scalars
    shares = chain.trial_shares
    before = scalars[INHERITED]
    first = shares[0, 0] * (1 - before)
    second = shares[1, 0] * (1 - before)
    third = shares[2, 0] * (1 - before)
    if up:
        after = before + first
        masses = second, third * (1 - u), third * u
        jacobian = third / (before + first)
    else:
        after = before * u
        masses = before * (1 - u), first, second + third
        jacobian = before / (second + third)
    scalars[INHERITED] = after
    for grade in range(CLASSES):
        shares[grade, 0] = masses[grade] / (1 - after)
    return math.log(jacobian * ((1 - before) / (1 - after)) ** 2)


@inner
def _leap_with_loss(chain: Bundle, up: bool, u: float) -> float:
    """A fresh ρ: a small one going up, and one from its prior going down.

    Waves of the first class pass for inherited traits only if ρ is small. While no trait is inherited, ρ
    wanders over its prior and is seldom so.
    """
    scalars = chain.numbers.scalars
    shape = chain.model.priors[LOSS]
    nodes = chain.model.nodes
    before = scalars[LOSS]
    scalars[LOSS] = u * u / nodes if up else 1 - u ** (1 / shape)
    small = scalars[LOSS] if up else before
    wide = before if up else scalars[LOSS]
    if small * nodes >= 1:
        return -math.inf
    ratio = math.log(shape) + (shape - 1) * math.log1p(-wide) - 0.5 * math.log(nodes / (4 * small))
    return ratio if up else -ratio


@inline
def _rotate_classes(chain: Bundle) -> None:
    """Each class takes the share of the next, and the last that of the first."""
    shares = chain.trial_shares
    for kind in range(shares.shape[1]):
        first = shares[0, kind]
        shares[0, kind] = shares[1, kind]
        shares[1, kind] = shares[2, kind]
        shares[2, kind] = first


@inner
def _step_mu(chain: Bundle, key: int) -> float:
    """Takes μ to the next point. If that is a whole class away, each class takes the place of its neighbour.

    A table that needs only two classes can use either two, and no small steps lead between them.
    """
    numbers = chain.numbers
    model = chain.model
    up = uniform(key, WHICH) < 0.5
    point = numbers.grid_point + (1 if up else -1)
    if not 0 <= point < GRID_POINTS:
        return -math.inf
    numbers.grid_point = point
    numbers.scalars[MU] *= numbers.grid_step if up else 1 / numbers.grid_step
    if not numbers.leap:
        return 0.0
    inherited_is_free = model.mixture and model.priors[INHERITED] > 0
    one_type = chain.trial_shares.shape[1] == 1
    if inherited_is_free and one_type and uniform(key, BRANCH) < WITH_FLOOR:
        ratio = _leap_with_floor(chain, up, uniform(key, STEP))
        if model.priors[LOSS] and uniform(key, BRANCH) < WITH_LOSS:
            ratio += _leap_with_loss(chain, up, uniform(key, NEW_LOSS))
        return ratio
    for _ in range(1 if up else CLASSES - 1):
        _rotate_classes(chain)
    return 0.0


@inner
def propose(chain: Bundle, step: int, traits: int, key: int) -> float:
    scalars = chain.numbers.scalars
    shares = chain.trial_shares
    kinds = shares.shape[1]
    if step < CLASSES:
        kind = int(uniform(key, WHICH) * kinds)
        other = (step + 1) % CLASSES
        both = shares[step, kind] + shares[other, kind]
        share, ratio = _turn(shares[step, kind] / both, traits * both / kinds, key)
        shares[step, kind] = both * share
        shares[other, kind] = both * (1 - share)
    elif step == TRADE_STEP:
        # Inherited traits look like waves of the first class, so only that class makes room.
        before = scalars[INHERITED]
        scalars[INHERITED], ratio = _turn(before, float(traits), key)
        factor = (1 - before) / (1 - scalars[INHERITED])
        for kind in range(kinds):
            shares[1, kind] *= factor
            shares[2, kind] *= factor
            shares[0, kind] = 1 - shares[1, kind] - shares[2, kind]
            ratio += 2 * math.log(factor) if shares[0, kind] > 0 else -math.inf
    elif step == INHERITED_STEP:
        scalars[INHERITED], ratio = _turn(scalars[INHERITED], float(traits), key)
    elif step == PARALLEL_STEP:
        scalars[PARALLEL], ratio = _turn(scalars[PARALLEL], float(traits), key)
    elif step == LOSS_STEP:
        u = 2 * uniform(key, STEP) - 1
        before = scalars[LOSS]
        odds = before / (1 - before) * math.exp(math.copysign(0.1 + 5 * u**4, u))
        scalars[LOSS] = odds / (1 + odds)
        ratio = math.log(scalars[LOSS] * (1 - scalars[LOSS]) / (before * (1 - before)))
    else:
        ratio = _step_mu(chain, key)
    return ratio


@inline
def move_of(model: Bundle, step: int) -> int:
    """The move that a step counts for, or IDLE if it has nothing to do."""
    has_classes = model.shares_prior > 0
    if step < CLASSES:
        return SHARES if has_classes else IDLE
    if step >= MU_STEP:
        return SCALE if model.priors[MU] else IDLE
    if step == TRADE_STEP and not has_classes:
        return IDLE
    which = PARALLEL if step == PARALLEL_STEP else LOSS if step == LOSS_STEP else INHERITED
    return FLOOR if model.mixture and model.priors[which] else IDLE
