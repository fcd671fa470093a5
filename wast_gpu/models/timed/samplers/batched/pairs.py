"""Pick a pair. Give it an edge; or take its edge away and, failing that, change its length.

The new length is a delayed-rejection second try, since the lift has been paid for.
"""

import math

import torch
from torch import Tensor

from wast_gpu.models.timed.samplers.batched.chains import Chains
from wast_gpu.models.timed.samplers.batched.dice import Dice, pick
from wast_gpu.models.timed.samplers.batched.edge import draw_open, lift, log_total, place, weigh
from wast_gpu.models.timed.samplers.batched.prior import length_scale, log_length_prior, pair_theta
from wast_gpu.models.timed.samplers.tuning import Move

PICK, FAMILY, LENGTH, FIRST, SECOND, PLACE = range(6)


def _newborn_length(chains: Chains, pair: Tensor, scale: Tensor, dice: Dice) -> Tensor:
    """From the pair's tuned log-normal or from its prior, each half of the time."""
    tuned = chains.centre[pair].addcmul(chains.spread[pair], dice.normal[LENGTH]).exp() / chains.mu[:, :1]
    u = dice.uniform[LENGTH]
    blind = scale * (-u.log() if chains.problem.length_max is None else u)
    return torch.where(dice.uniform[FAMILY] < 0.5, tuned, blind)


def _birth_odds(chains: Chains, pair: Tensor, length: Tensor, log_prior: Tensor, others: Tensor) -> Tensor:
    """A birth's log ratio, but for the likelihood. others: the sum of the other pairs' weights."""
    spread, visit, birth = chains.spread[pair], chains.visit[pair].double(), chains.birth[pair].double()
    z = ((chains.mu[:, :1] * length).log() - chains.centre[pair]) / spread
    tuned = (-z * z / 2).exp() / (math.sqrt(2 * math.pi) * spread * length)
    density = (tuned + log_prior.exp()) / 2
    back, forth = visit / (others + visit), birth / (others + birth)
    return log_prior - pair_theta(chains, pair, chains.geography) + (back / (forth * density)).log()


def update_pair(chains: Chains, dice: Dice) -> None:
    """Arrays of (chain, 2) hold the present edge, and then the candidate."""
    weights = torch.where(chains.length < torch.inf, chains.visit, chains.birth)
    pair, total = pick(weights, dice.uniform[PICK])
    length, scale = chains.length.gather(1, pair), length_scale(chains, pair, chains.geography)
    had_edge, step = length < torch.inf, chains.step[pair] * dice.stride[LENGTH]
    other = torch.where(had_edge, length * step.exp(), _newborn_length(chains, pair, scale, dice))

    _, shut, opened = lift(chains, pair, had_edge)
    candidate = weigh(chains, pair, other)
    both = torch.cat([length, other], 1)
    prior = log_length_prior(chains, both, scale)
    fit = torch.cat([log_total(chains, shut, opened, length), log_total(chains, shut, candidate, other)], 1)
    fit = chains.inverse_temperature * (fit - chains.log_value(shut))
    odds = _birth_odds(chains, pair, both, prior, total - weights.gather(1, pair))
    birth_ratio = fit + odds
    flipped = dice.accept(torch.where(had_edge, -birth_ratio[:, :1], birth_ratio[:, 1:]), FIRST)

    survives = (-torch.expm1(-birth_ratio.clamp(min=0))).log()  # the chance that a death is rejected
    stayed = had_edge & ~flipped
    moved = stayed & dice.accept((fit + prior + survives).diff() + step, SECOND)

    taken = moved | (flipped & ~had_edge)
    length = torch.where(taken, other, length.masked_fill(flipped, torch.inf))
    opened = torch.where(taken, candidate, opened)
    place(chains, pair, length, draw_open(chains, shut, opened, length, dice.key[PLACE]), shut, opened)
    chains.count_move(Move.PAIR, 1, flipped)
    chains.lengths.scatter_add_(1, pair[..., None].expand(-1, 1, 2), torch.stack([stayed, moved], -1).long())
