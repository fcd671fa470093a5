"""The prior on edges. Pairs and lengths are (chain, any), and `geography` is (chain, 2): λ and κ."""

import torch
from torch import Tensor

from wast_gpu.models.timed.samplers.batched.chains import Chains


def length_scale(chains: Chains, pair: Tensor, geography: Tensor) -> Tensor:
    """The prior's mean length, or its bound."""
    problem = chains.problem
    stretch = (geography[:, 1:] * chains.remoteness[pair]).clamp_(max=600).exp_()
    return stretch * (problem.length_max or problem.length_mean)


def pair_theta(chains: Chains, pair: Tensor, geography: Tensor) -> Tensor:
    return torch.addcmul(chains.theta[pair] - chains.easing, geography[:, :1], chains.remoteness[pair])


def log_length_prior(chains: Chains, length: Tensor, scale: Tensor) -> Tensor:
    if chains.problem.length_max is not None:
        return torch.where(length <= scale, -scale.log(), -torch.inf)
    return -torch.addcdiv(scale.log(), length, scale)


def log_edge_prior(chains: Chains, pair: Tensor, length: Tensor, geography: Tensor) -> Tensor:
    """Log prior density of an edge of this length, over the prior probability of none."""
    scale = length_scale(chains, pair, geography)
    return log_length_prior(chains, length, scale) - pair_theta(chains, pair, geography)


def sum_over_edges(chains: Chains, terms: Tensor) -> Tensor:
    """(chain, 1) from (chain, pair), without the pairs that have no edge."""
    return torch.where(chains.length < torch.inf, terms, 0).sum(1, keepdim=True)
