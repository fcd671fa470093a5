"""Random walks on the logs of the single numbers.

δ, γ, φ, ε and ρ are seen by the traits' values. μ, λ and κ are seen only by the graph's prior, because μ
moves at fixed strengths: every length is scaled against it.
"""

import torch
from torch import Tensor
from torch.nn.functional import logsigmoid

from wast_gpu.models.finished.batched import rules
from wast_gpu.models.finished.batched.target import Target
from wast_gpu.models.finished.simulate import SCALARS
from wast_gpu.sampling.torch_streams import fold, uniform


def _log_graph(chains: Target, scalars: Tensor) -> Tensor:
    """(chain, 1) the graph's log prior, with the Jacobian of the lengths' scaling."""
    theta, scale = chains.pair_prior(slice(None), scalars)
    scale = scale * chains.scalar(rules.MU, scalars) / chains.scalar(rules.MU)
    ratio = chains.length / scale
    tail = torch.where(ratio <= 1, 0, -torch.inf) if chains.problem.length_max else -ratio
    edge = torch.where(chains.length.isfinite(), tail - scale.log() - theta, 0)
    return (edge + logsigmoid(theta)).sum(1, keepdim=True)


def update_numbers(chains: Target, key: Tensor) -> None:
    reach, scalars, active = chains.reach(chains.labels()), chains.scalars.clone(), ~chains.frozen[:, None]

    def log_traits(chains: Target, scalars: Tensor) -> Tensor:
        return chains.log_value(reach, scalars).sum(1, keepdim=True)

    now = {part: part(chains, scalars) for part in (log_traits, _log_graph)}
    for attempt in range(len(SCALARS) * rules.ROUNDS):
        which, own = attempt % len(SCALARS), fold(key, attempt)
        if not chains.plan.constants[which]:
            continue
        size, step, bar = (uniform(fold(own, use)) for use in (rules.SIZE, rules.STEP, rules.ACCEPT))
        jump = (4 * step - 2) * (-3.5 * size).exp()  # of all sizes, so that none needs tuning
        before, prior, proposed = chains.scalar(which, scalars), chains.constants[which], scalars.clone()
        after = proposed[:, which, None].mul_(jump.exp())
        if rules.MISSED <= which <= rules.LOSS:
            part, change = log_traits, (prior - 1) * ((1 - after) / (1 - before)).log()
        else:
            part, change = _log_graph, (before - after) / prior
        then = part(chains, proposed)
        moved = active & (bar.log() < then - now[part] + change + jump)  # NaN, from a share above 1, rejects
        scalars, now[part] = proposed.where(moved, scalars), then.where(moved, now[part])
        chains.count_move(2 + which, active, moved)
    chains.length.mul_(chains.scalar(rules.MU) / chains.scalar(rules.MU, scalars))
    chains.scalars.copy_(scalars)
    own_rows = chains.log_value(reach)[:, : chains.problem.traits]
    chains.log_score.copy_(own_rows.sum(1, keepdim=True))
