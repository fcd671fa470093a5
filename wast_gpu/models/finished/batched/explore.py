"""Each trait's weight as a wave of each class, with most of its pattern summed out.

A whole pattern all but gives away its trait's class, and whether it is a wave. So w and φ would move slowly
given the patterns. Here a search finds the reach by trying the shortest edges first, and the edges that it
does not try are summed out. A trait that is not a wave gets a pseudo-prior on its source and pattern, which
follows its row (Carlin and Chib 1995). Every weight is divided by the pseudo-prior of what the search saw.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from wast_gpu.models.finished.batched import rules
from wast_gpu.models.finished.batched.target import Target, log
from wast_gpu.sampling.torch_streams import fold, uniform


class Explored(NamedTuple):
    edges: Tensor  # (chain, 1, edge) shortest first, padded with pairs that have none
    opened: Tensor  # (chain, trait, edge)
    tried: Tensor  # (chain, trait, edge)
    weights: Tensor  # (chain, trait, 2, class) logs, at the present μ and at the proposed one


def _offer_source(chains: Target, key: Tensor, wave: Tensor) -> Tensor:
    """Draws the other traits' sources from the pseudo-prior. Returns its chance of each trait's source."""
    ones = chains.marks[..., 1]
    chance = rules.ANYWHERE / chains.problem.nodes + (1 - rules.ANYWHERE) * ones / ones.sum(2, True).clamp(
        min=1
    )
    below = chance.cumsum(2) - chance <= uniform(chains.trait_keys(key, rules.SOURCE))
    chains.source.copy_(chains.source.where(wave, below.sum(2) - 1))
    return chance.gather(2, chains.source[..., None])[..., 0]


def _pseudo_prior(chains: Target, edges: Tensor, cost: Tensor) -> Tensor:
    """(chain, trait, edge) the chance of being open: high within the row, and low next to a 0."""
    first, second = (chains.marks[..., 2].take_along_dim(end[edges], 2) for end in chains.ends)
    within = (-(rules.WITHIN * cost).clamp(rules.LEAST_COST, rules.MOST_COST)).exp()
    odds = rules.ACROSS * within**2 / (1 - within**2)
    return torch.where(first + second == 0, within, odds / (1 + odds))


def _search(chains: Target, edges: Tensor, opened: Tensor) -> tuple[Tensor, Tensor]:
    """The reach, and the edges that were tried. Each pass takes in more of the edges."""
    reach, tried = chains.node == chains.source[..., None], torch.zeros_like(opened)
    limit, count, grown = chains.problem.nodes // 3, opened.shape[2], True
    while grown or limit < count:
        limit, before = limit + limit // 3 + 1, reach.clone()
        for edge in range(min(limit, count)):
            a, b = chains.ends[:, edges[:, 0, edge]]
            trying = reach[chains.chain, :, a] != reach[chains.chain, :, b]
            tried[..., edge] |= trying
            for end in (a, b):
                reach[chains.chain, :, end] |= trying & opened[..., edge]
        grown = not torch.equal(reach, before)
    return reach, tried


def explore(chains: Target, key: Tensor, step: Tensor) -> Explored:
    """step: (chain, 1) the proposed change in log μ. The pseudo-prior depends only on the point halfway."""
    lead = chains.log_source_wave(chains.reach(chains.labels())) - chains.log_floor()
    wave = uniform(chains.trait_keys(key, rules.WAVE))[..., 0] < lead.sigmoid()
    offered = _offer_source(chains, key, wave)

    edges = chains.length.argsort(dim=1, stable=True)[:, None, : int(chains.length.isfinite().sum(1).max())]
    cost = chains.scalar(rules.MU)[..., None] * chains.length[:, None].take_along_dim(edges, 2)
    chance = _pseudo_prior(chains, edges, cost * (step[..., None] / 2).exp())
    fresh = (uniform(fold(chains.trait_keys(key, rules.PSEUDO_PRIOR), edges)) < chance) & cost.isfinite()
    opened = torch.where(wave[..., None], chains.opened.take_along_dim(edges, 2), fresh)
    reach, tried = _search(chains, edges, opened)
    tried &= cost.isfinite()

    costs = torch.cat([cost, cost * step[..., None].exp()], 1)[:, :, None] * chains.resistance[:, None]
    costs = costs.flatten(1, 2).nan_to_num(posinf=1).mT
    seen = (tried & ~opened).double() @ log(-torch.expm1(-costs)) - (tried & opened).double() @ costs
    pseudo = (tried * torch.where(opened, chance, 1 - chance).log()).sum(2) + offered.log()
    birth = log(chains.births.gather(1, chains.source))
    own = chains.log_fit(chains.counts(reach))[..., 0] + birth - pseudo
    return Explored(edges, opened, tried, (seen + own[..., None]).unflatten(2, (2, rules.CLASSES)))


def complete(chains: Target, key: Tensor, found: Explored, wave: Tensor) -> None:
    """Draws the edges that were summed out, and all of the source and pattern of a trait that is no wave."""
    anywhere = (uniform(chains.trait_keys(key, rules.ANY_SOURCE))[..., 0] * chains.problem.nodes).long()
    chains.source.copy_(chains.source.where(wave, anywhere))
    length = chains.length[:, None].take_along_dim(found.edges, 2)
    strength = chains.by_class(
        (-chains.scalar(rules.MU)[..., None] * chains.resistance[:, None] * length).exp()
    )
    fresh = uniform(fold(chains.trait_keys(key, rules.REDRAW), found.edges)) < strength
    opened = torch.where(found.tried & wave[..., None], found.opened, fresh)
    chains.opened.scatter_(2, found.edges.expand_as(opened), opened)
