"""Moves of μ, w, φ, ε and ρ on the weights of `explore`, with each trait's class and origin summed out.

μ moves at fixed lengths. When it leaps by the ratio of two classes' resistances, each class takes the next
one's share. The rest are random walks on the logs of six masses: the first type's shares of the classes, and
the odds of φ, ε and ρ. A walk scales one mass, or trades between two and keeps their sum. Both keep volumes
in the logs. The other types' shares are tilted by the same factors as the first's.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from wast_gpu.models.finished.batched import rules
from wast_gpu.models.finished.batched.explore import complete, explore
from wast_gpu.models.finished.batched.target import Target, gumbel, log
from wast_gpu.sampling.torch_streams import fold, uniform

FLOOR = slice(rules.INHERITED, rules.LOSS + 1)


class Point(NamedTuple):
    step: Tensor  # (chain, 1) the change in log μ
    turn: Tensor  # (chain, 1) class c has the share that class c + turn had
    tilt: Tensor  # (chain, 6) the factors of the masses


def _parameters(chains: Target, point: Point) -> tuple[Tensor, Tensor, Tensor]:
    """The masses, the scalars and the shares (chain, kind, class)."""
    turned = (chains.numbers(rules.CLASSES) + point.turn) % rules.CLASSES
    shares = chains.shares.take_along_dim(turned[:, None], 2) * point.tilt[:, None, : rules.CLASSES]
    scalars, waves = chains.scalars.clone(), shares[:, 0].sum(1, keepdim=True)
    odds = scalars[:, FLOOR] / (1 - scalars[:, FLOOR]) * point.tilt[:, rules.CLASSES :]
    rest = torch.cat([waves, torch.ones_like(odds[:, 1:])], 1)
    scalars[:, FLOOR] = torch.where(chains.constants[FLOOR] > 0, odds / (odds + rest), scalars[:, FLOOR])
    scalars[:, rules.MU, None] *= point.step.exp()
    return torch.cat([shares[:, 0], odds], 1), scalars, shares / shares.sum(2, keepdim=True)


def _by_class(chains: Target, weights: Tensor, point: Point) -> tuple[Tensor, Tensor, Tensor]:
    """(chain, trait, class) the log shares and a wave's log weights, and (chain, trait) the log floor."""
    _, scalars, shares = _parameters(chains, point)
    waves = log(1 - scalars[:, rules.INHERITED]) + log(1 - scalars[:, rules.PARALLEL])
    weights = weights[:, :, 0].where(point.step[..., None] == 0, weights[:, :, 1]) + waves[:, None, None]
    return log(shares).take_along_dim(chains.kind[..., None], 1), weights, chains.log_floor(scalars)


def _log_density(chains: Target, weights: Tensor, point: Point) -> Tensor:
    """(chain, 1) of the logs of μ and of the masses."""
    (_, scalars, shares), priors = _parameters(chains, point), chains.constants
    own, weights, floor = _by_class(chains, weights, point)
    total = torch.where(chains.live, torch.logaddexp((own + weights).logsumexp(2), floor), 0).sum(1)
    total += priors[rules.SHARES_PRIOR] * log(shares).sum((1, 2))
    total += ((priors[FLOOR] > 0) * log(scalars[:, FLOOR]) + priors[FLOOR] * log(1 - scalars[:, FLOOR])).sum(
        1
    )
    if mean := chains.plan.constants[rules.SCALE_PRIOR]:
        total += scalars[:, rules.MU].log() - scalars[:, rules.MU] / mean
    return total[:, None]


def _scale(chains: Target, key: Tensor, start: Point) -> tuple[Point, Tensor]:
    """The proposal for μ, and its log Jacobian.

    Inherited traits look like a class below the first. So in some leaps up, the first class joins them and
    the last splits in two at a uniform u. The leap down undoes that.
    """
    size, side, kind, u = (
        uniform(fold(key, use)) for use in (rules.SIZE, rules.STEP, rules.KIND, rules.SPLIT)
    )
    on, up = chains.constants[rules.SCALE_PRIOR] > 0, side < 0.5
    leap = on & (kind < rules.LEAPS) & (chains.constants[rules.SHARES_PRIOR] > 0)
    step = on * torch.where(leap, rules.LEAP, (1 + 2 * size) / math.sqrt(chains.problem.traits + 8))
    with_floor, mass = (
        leap & (kind < chains.constants[rules.FLOOR_LEAPS]),
        _parameters(chains, start)[0][:, :4],
    )
    easy, middle, hard, kept = mass.split(1, 1)
    raised = torch.cat([middle, hard * (1 - u), hard * u, kept + easy], 1)
    lowered = torch.cat([kept * (1 - u), easy, middle + hard, kept * u], 1)
    tilt = torch.cat([torch.where(with_floor, raised.where(up, lowered) / mass, 1), start.tilt[:, 4:]], 1)
    jacobian = torch.where(up, hard / (kept + easy), kept / (middle + hard)) / tilt.prod(1, keepdim=True)
    turn = (leap & ~with_floor) * torch.where(up, 1, 2)
    return Point(step.where(up, -step), turn, tilt), jacobian.log().where(with_floor, 0)


def _walk(chains: Target, key: Tensor, point: Point, walk: int) -> Point:
    size, side = (uniform(fold(key, use)) for use in (rules.SIZE, rules.STEP))
    factor, tilt = ((4 * side - 2) * (-3.5 * size).exp()).exp()[:, 0], point.tilt.clone()
    if walk < rules.TRADES:
        first, second = walk, (walk + 1) % rules.CLASSES * (walk < rules.CLASSES)
        mass = _parameters(chains, point)[0]
        rest = (mass[:, first] + mass[:, second]) / (mass[:, first] * factor + mass[:, second])
        tilt[:, first] *= factor * rest
        tilt[:, second] *= rest
    else:
        tilt[:, walk - 1] *= factor
    return point._replace(tilt=tilt)


def update_mixture(chains: Target, key: Tensor) -> None:
    if not chains.plan.constants[rules.CLASSES_ON]:
        return
    walks, active = fold(key, rules.WALK), ~chains.frozen[:, None]
    zero = torch.zeros_like(chains.log_score)
    point = Point(zero, zero.long(), torch.ones_like(chains.scalars[:, :6]))
    scaled, jacobian = _scale(chains, fold(walks, 0), point)
    found = explore(chains, key, scaled.step)
    now = _log_density(chains, found.weights, point)
    for attempt in range(1 + rules.WALKS * rules.MIXTURE_ROUNDS):
        own, which = fold(walks, attempt), attempt and 1 + (attempt - 1) % rules.WALKS
        if not chains.plan.constants[rules.MIXTURE_ON + which]:
            continue
        proposed = _walk(chains, own, point, which - 1) if which else scaled
        then = _log_density(chains, found.weights, proposed)
        moved = active & (uniform(fold(own, rules.ACCEPT)).log() < then - now + (0 if which else jacobian))
        point = Point(*(new.where(moved, old) for new, old in zip(proposed, point, strict=True)))
        now = then.where(moved, now)
        chains.count_move(rules.FIRST_MIXTURE_MOVE + which, active, moved)

    own, weights, floor = _by_class(chains, found.weights, point)
    lead = (own + weights).logsumexp(2) - floor
    wave = uniform(chains.trait_keys(key, rules.ORIGIN))[..., 0] < lead.sigmoid()
    noise = gumbel(fold(chains.trait_keys(key, rules.GRADE), chains.numbers(rules.CLASSES)))
    chains.grade.copy_((own + weights * wave[..., None] + noise).argmax(2))
    _, scalars, shares = _parameters(chains, point)
    chains.scalars.copy_(scalars)
    if chains.plan.constants[rules.SHARES_PRIOR]:
        chains.shares.copy_(shares)
    complete(chains, key, found, wave)
