"""Moves of one edge, with its state summed out in every trait and then redrawn.

Both moves lift an edge out of every pattern, and make one Gibbs draw among options for it. A pair's step
chooses among "no edge" and 31 lengths, so birth, death and length are one exact step. A slide chooses among
31 lengths of (a, b) and 31 of (a, c). An option weighs its prior, times its likelihood, times the chance that
this step would have been picked from it.

The lengths are evenly spaced quantiles of their prior, on a circle. The present length takes a random place
among them, so each is uniform by itself, whatever the spacing. The spacing is random, so no length is trapped
on a lattice.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from wast_gpu.models.finished.batched import rules
from wast_gpu.models.finished.batched.target import Target, gumbel, log
from wast_gpu.sampling.torch_streams import fold, uniform


class Option(NamedTuple):
    """The winner among one pair's options."""

    mark: Tensor  # (chain, 1) its log weight plus its Gumbel draw
    pair: Tensor  # (chain, 1)
    length: Tensor  # (chain, 1)
    gain: Tensor  # (chain, trait) log value with the edge open, less that with it shut


def _pick_edge(chains: Target, key: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """(chain, 1) the ends of a random edge in a random order, and the number of edges."""
    nodes = chains.problem.nodes
    joined = chains.length.isfinite()[:, chains.pair] & (chains.node[:, None] != chains.node)
    running = joined.flatten(1).cumsum(1)
    total = running[:, -1:]
    place = (running <= (uniform(fold(key, rules.FIRST)) * total).long()).sum(1, keepdim=True)
    place = torch.where(total > 0, place, 1)
    return place // nodes, place % nodes, total // 2


def _pick_partner(running: Tensor, node: Tensor, key: Tensor) -> Tensor:
    return (running[node[:, 0]] <= uniform(fold(key, rules.SECOND))).sum(1, keepdim=True)


def _lattice(chains: Target, key: Tensor, pair: Tensor) -> Tensor:
    """(chain, option) quantiles, among which is that of the pair's length if it has one."""
    length, (_, scale) = chains.length.gather(1, pair), chains.pair_prior(pair)
    present = length / scale if chains.problem.length_max else (-length / scale).exp()
    start = torch.where(length.isfinite(), present, uniform(fold(key, rules.SHIFT)))
    spacing = (3 * uniform(fold(key, rules.SPACING))).clamp(max=1) / rules.LENGTHS
    spacing = spacing * chains.constants[rules.LENGTHS_ON]
    place = (uniform(fold(key, rules.PLACE)) * rules.LENGTHS).floor()
    quantile = start + (chains.numbers(rules.LENGTHS) - place) * spacing
    return (quantile - quantile.floor()).clamp(1e-300, 1 - 2**-53)


def _lift(chains: Target, pair: Tensor, active: Tensor) -> Tensor:
    """Takes the edge out of the graph and of every pattern. Returns each trait's gain from opening it."""
    chains.length.scatter_(1, pair, chains.length.gather(1, pair).masked_fill(active, torch.inf))
    chains.opened[chains.chain, :, pair[:, 0]] &= ~active
    label = chains.labels()
    shut = chains.reach(label)
    a, b = (label == label.take_along_dim(end[pair][:, None], 2) for end in chains.ends)
    joined = shut | (a | b) & (shut & (a | b)).any(2, keepdim=True)
    return chains.log_value(joined) - chains.log_value(shut)


def _chances(chains: Target, length: Tensor, gain: Tensor) -> tuple[Tensor, Tensor]:
    """(chain, trait, option) weights of the edge being open and shut, over the greater of the two values."""
    cost = chains.scalar(rules.MU)[..., None] * chains.resistance[:, None] * length[:, None]
    strength, weakness = chains.by_class((-cost).exp()), chains.by_class(-torch.expm1(-cost))
    return strength * gain.clamp(max=0).exp()[..., None], weakness * (-gain).clamp(max=0).exp()[..., None]


def _best(
    chains: Target, key: Tensor, pair: Tensor, quantile: Tensor, active: Tensor, picked: Tensor
) -> Option:
    """Lifts a pair and races its lengths. picked: the chance of this step if the pair had an edge."""
    gain, (theta, scale) = _lift(chains, pair, active), chains.pair_prior(pair)
    length = scale * (quantile if chains.problem.length_max else -quantile.log())
    yes, no = _chances(chains, length, gain)
    fit = (yes + no).clamp(min=1e-300).log().sum(1) + gain.clamp(min=0).sum(1, keepdim=True)
    marks = chains.constants[rules.POWER] * fit - theta + log(picked / rules.LENGTHS)
    mark, option = (marks + gumbel(fold(key, chains.numbers(rules.LENGTHS)))).max(1, keepdim=True)
    return Option(mark, pair, length.gather(1, option), gain)


def _place(chains: Target, key: Tensor, option: Option, active: Tensor) -> None:
    yes, no = (x[..., 0] for x in _chances(chains, option.length, option.gain))
    opens = uniform(fold(fold(key, rules.COINS), chains.trait)) * (yes + no) < yes
    chains.opened[chains.chain, :, option.pair[:, 0]] |= opens & active
    chains.length.scatter_(1, option.pair, option.length.where(active, chains.length.gather(1, option.pair)))


def update_pair(chains: Target, key: Tensor) -> None:
    """Half of the steps take a random edge. The others take a random node and a likely partner."""
    (fresh, running), nodes = chains.tables[0], chains.problem.nodes
    edges_only = not chains.plan.constants[rules.PAIRS_ON]
    on_edge = (uniform(fold(key, rules.BRANCH)) < 0.5) | edges_only
    first, second, edges = _pick_edge(chains, key)
    a = torch.where(on_edge, first, (uniform(fold(key, rules.FIRST)) * nodes).long())
    b = torch.where(on_edge, second, _pick_partner(running, a, key))
    pair, active = chains.pair[a, b], ~chains.frozen[:, None] & ~(on_edge & (edges == 0))
    present = chains.length.gather(1, pair).isfinite()
    if_empty = (fresh[a, b] + fresh[b, a]) / nodes
    if_edge = if_empty + 1 / (edges + ~present).double()
    options = fold(fold(key, rules.OPTION), 0)
    best = _best(chains, options, pair, _lattice(chains, key, pair), active, if_edge)
    stays = (best.mark > log(if_empty) + gumbel(fold(options, rules.LENGTHS))) | edges_only
    _place(chains, key, best, active & stays)
    chains.count_move(0, active, active & (stays != present))


def slide(chains: Target, key: Tensor) -> None:
    """Offers the end b of a random edge (a, b) to a node c that is like b."""
    near, running = chains.tables[1]
    a, b, edges = _pick_edge(chains, key)
    c = _pick_partner(running, b, key)
    old, new = chains.pair[a, b], chains.pair[a, c]
    active = ~chains.frozen[:, None] & (edges > 0) & (c != a) & chains.length.gather(1, new).isinf()
    quantile, options = _lattice(chains, key, old), fold(key, rules.OPTION)
    stay = _best(chains, fold(options, 0), old, quantile, active, near[b, c])
    move = _best(chains, fold(options, 1), new, quantile, active, near[c, b])
    moved = move.mark > stay.mark
    _place(chains, key, Option(*(x.where(moved, y) for x, y in zip(move, stay, strict=True))), active)
    chains.count_move(1, active, active & moved)


def update_edges(chains: Target, key: Tensor) -> None:
    for step in range(chains.plan.pair_steps + chains.plan.slides):
        (update_pair if step < chains.plan.pair_steps else slide)(chains, fold(key, step))
