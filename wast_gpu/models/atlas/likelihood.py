"""The probability of a row, which defines the model.

A trait of class c has a pattern P, in which an edge of rate r is open with probability exp(-m_c r). The
pattern parts the n nodes into components. A component C has a source with probability 1 - exp(-λ |C| / n),
and the reach R is all the components that have one, given that some do. Then

    p(D) = Σ_c w_c E_P E_R [F(D, R) / K(R)]
    F(D, R) = Π_j f(D_j)        K(R) = 1 - δ^|R| (1 - γ)^(n - |R|)

F is a product over the components, and K is not. But 1 / K = Σ_g (1 - K)^g, whose terms are such products.
So for each g the sum over all reaches takes one pass over the components, and only the patterns are left.
"""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from wast_gpu.models.atlas.problem import CLASSES, Problem
from wast_gpu.models.atlas.simulate import components
from wast_gpu.models.atlas.state import Parameters

_LAST_TERM = 1e-13  # of the series for 1 / K
_BATCH_VALUES = 1 << 21


class Rows(NamedTuple):
    log: np.ndarray  # (trait,) log p(D)
    error: float  # the Monte Carlo standard error of their sum
    exact: bool


def log_given_pattern(cells: Tensor, label: Tensor, sources: float, missed: float, stray: float) -> Tensor:
    """(pattern, trait) log E_R[F / K], from (trait, node) cells and (pattern, node) components."""
    nodes = cells.shape[1]
    # f for the cells 0, 1, ?, L and N, inside the reach and outside it.
    f = torch.tensor(
        [[missed, 1 - missed, 1, missed, 0], [1 - stray, stray, 1, 0, 1 - stray]], dtype=torch.float64
    )
    by_node = f.log()[:, None, cells].expand(-1, len(label), -1, -1)
    members = label[None, :, None].expand_as(by_node)
    inside, outside = torch.zeros(by_node.shape, dtype=f.dtype).scatter_add(-1, members, by_node)
    size = torch.zeros(label.shape, dtype=f.dtype).scatter_add(
        -1, label, torch.ones_like(label, dtype=f.dtype)
    )
    size = size[:, None]
    inside = inside + torch.log(-torch.expm1(-sources * size / nodes))
    outside = outside - sources * size / nodes

    total = torch.full(inside.shape[:2], -math.inf, dtype=f.dtype)
    blank = missed * max(missed, 1 - stray) ** (nodes - 1)  # the largest 1 - K
    for _ in range(1 + (math.ceil(math.log(_LAST_TERM) / math.log(blank)) if blank else 0)):
        # Some component is the first in the reach. Those before it are outside, and those after it are free.
        before = _sum_before(outside)
        after = _sum_before(torch.logaddexp(inside, outside).flip(-1)).flip(-1)
        total = torch.logaddexp(total, (before + inside + after).logsumexp(-1))
        inside = inside + torch.xlogy(size, missed)
        outside = outside + size * math.log1p(-stray)
    return total - math.log(-math.expm1(-sources))


def _sum_before(values: Tensor) -> Tensor:
    return torch.nn.functional.pad(values[..., :-1], (1, 0)).cumsum(-1)


def log_rows(problem: Problem, parameters: Parameters, rng: np.random.Generator, patterns: int) -> Rows:
    """Sums over all patterns if there are no more than `patterns`, and otherwise draws that many a class."""
    strength = torch.from_numpy(parameters.strength_by_class())
    log_shares = torch.from_numpy(np.asarray(parameters.shares, float)).log()
    exact = problem.edges < 62 and 2**problem.edges <= patterns
    if exact:
        opened = torch.arange(2**problem.edges)[:, None] >> torch.arange(problem.edges) & 1 == 1
        by_class = torch.where(opened[:, None], strength, 1 - strength).log().sum(-1)
        logs = (by_class + log_shares).logsumexp(-1)[:, None] + _given(problem, parameters, opened.numpy())
        return Rows(logs.logsumexp(0).numpy(), 0.0, True)

    by_class = torch.full((CLASSES, patterns, problem.traits), -math.inf, dtype=torch.float64)
    for grade in np.flatnonzero(parameters.shares):
        drawn = rng.random((patterns, problem.edges)) < strength[grade].numpy()
        by_class[grade] = log_shares[grade] + _given(problem, parameters, drawn)
    logs = by_class.logsumexp(0)
    mean = logs.logsumexp(0) - math.log(patterns)
    # All traits share the patterns, so their errors add up before they are squared.
    error = (logs - mean).exp().sum(1).std() / math.sqrt(patterns)
    return Rows(mean.numpy(), float(error), False)


def _given(problem: Problem, parameters: Parameters, opened: np.ndarray) -> Tensor:
    """`log_given_pattern` of (pattern, edge) booleans, a few patterns at a time."""
    numbered = components(problem.ends, problem.nodes, opened)
    label = torch.from_numpy(numbered - numbered.min(1, keepdims=True)).long()
    cells = torch.from_numpy(problem.cells).long()
    numbers = float(parameters.sources), float(parameters.missed), float(parameters.stray)
    batches = label.split(max(_BATCH_VALUES // problem.cells.size, 1))
    return torch.cat([log_given_pattern(cells, batch, *numbers) for batch in batches])
