"""Move one end of an edge a–b to a neighbour c of b, which is picked by the strength of b–c."""

import torch
from torch import Tensor

from wast_gpu.models.timed.kernels.torch_pass import pair_index
from wast_gpu.models.timed.samplers.batched.chains import Chains
from wast_gpu.models.timed.samplers.batched.dice import Dice, pick
from wast_gpu.models.timed.samplers.batched.edge import draw_open, lift, log_total, place, weigh
from wast_gpu.models.timed.samplers.batched.prior import log_edge_prior
from wast_gpu.models.timed.samplers.tuning import USUAL, Move

EDGE, END, TARGET, LENGTH, ACCEPT, PLACE = range(6)


def _pairs_of(chains: Chains, node: Tensor) -> Tensor:
    """(chain, node) the pairs that join a node (chain, 1) to each other one."""
    return pair_index(chains.problem.nodes, chains.device)[node[:, 0]]


def _pulls(chains: Chains, a: Tensor, b: Tensor) -> Tensor:
    """(chain, node) the weight of each c as the new end. It is 0 unless c is tied to b and not to a."""
    from_a, from_b = (chains.length.gather(1, _pairs_of(chains, end)) for end in (a, b))
    allowed = (from_b < torch.inf) & (from_a == torch.inf) & (chains.nodes != a) & (chains.nodes != b)
    return (1 + (USUAL * (-chains.mu[:, :1] * from_b).exp()).long()) * allowed


def slide(chains: Chains, dice: Dice) -> None:
    pair, _ = pick(chains.length < torch.inf, dice.uniform[EDGE])
    ends = chains.ends[pair[:, 0]]
    a, b = torch.where(dice.uniform[END] < 0.5, ends, ends.flip(1)).split(1, 1)
    c, forth = pick(_pulls(chains, a, b), dice.uniform[TARGET])
    able = forth > 0
    target = torch.where(able, _pairs_of(chains, a).gather(1, c), pair)
    length, step = chains.length.gather(1, pair), 0.3 * dice.normal[LENGTH]
    other = length * step.exp()

    was_open, shut, opened = lift(chains, pair, able)
    candidate = weigh(chains, target, other, able)
    fit = log_total(chains, shut, candidate, other) - log_total(chains, shut, opened, length)
    pairs, lengths = torch.cat([pair, target], 1), torch.cat([length, other], 1)
    prior = log_edge_prior(chains, pairs, lengths, chains.geography).diff()
    hastings = step + (forth.double() / _pulls(chains, a, c).sum(1, keepdim=True)).log()
    moved = able & dice.accept(chains.inverse_temperature * fit + prior + hastings, ACCEPT)

    length, opened = torch.where(moved, other, length), torch.where(moved, candidate, opened)
    opens = torch.where(able, draw_open(chains, shut, opened, length, dice.key[PLACE]), was_open)
    place(chains, torch.where(moved, target, pair), length, opens, shut, opened)
    chains.count_move(Move.SLIDE, 1, moved)
