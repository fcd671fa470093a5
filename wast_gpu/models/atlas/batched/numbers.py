"""What a sweep begins and ends with: the blanks, and then δ, γ, w, α, β and λ."""

import torch
from torch import Tensor

from wast_gpu.models.atlas.batched.batch import Batch
from wast_gpu.models.atlas.batched.random import normal, uniform
from wast_gpu.models.atlas.plan import GAMMA_TRIES, SOURCE_STEPS
from wast_gpu.models.atlas.problem import CLASSES, LEVEL, MISSED, SLOPE, SOURCES, STRAY
from wast_gpu.sampling.torch_streams import fold


def prepare(batch: Batch, key: Tensor, ascending: bool) -> None:
    """Unties the nodes of a reach from each other, so that many can move at once.

    Two things tie them. One is the factor 1 / K = Σ_g (1 - K)^g. So each trait draws g, its **blanks**: how
    often its cells came out all 0 before they were recorded. Each node in the reach then weighs δ^g, and each
    outside it (1 - γ)^g. The other is that a reach may not be empty. So its first node, counting from one
    end, stays its first for the sweep, and only the nodes after that one are movable.
    """
    layout, extent = batch.layout, batch.reach.sum(1, keepdim=True)
    missed, stray = batch.missed[:, None, None], batch.stray[:, None, None]
    log_blank = extent * missed.log() + (layout.problem.nodes - extent) * torch.log1p(-stray)
    batch.blanks[:] = (uniform(key[:, None, None], layout.traits).log() / log_blank).floor()
    so_far = batch.reach.cumsum(1)
    passed = so_far > batch.reach if ascending else so_far < extent
    batch.movable[:] = passed & layout.unmarked


def update_numbers(batch: Batch, key: Tensor) -> None:
    """All but λ are conjugate. The log score is log F of the reaches."""
    layout, problem, key = batch.layout, batch.layout.problem, fold(key, 0)
    missed, found, stray, clean = (
        (cells & side).sum((1, 2)).double()
        for cells, side in [
            (layout.zeros, batch.reach),
            (layout.ones, batch.reach),
            (layout.ones, ~batch.reach),
            (layout.zeros, ~batch.reach),
        ]
    )
    blank_inside = (batch.blanks * batch.reach.sum(1, keepdim=True)).sum((1, 2))
    blank_outside = batch.blanks.sum((1, 2)) * problem.nodes - blank_inside
    members = (batch.grade.mT == layout.classes).sum(1)
    noise = [1 + missed + blank_inside, MISSED.rest + found, 1 + stray, STRAY.rest + clean + blank_outside]
    gammas = _gammas(torch.cat([torch.stack(noise, 1), 1 + members], 1), key)
    if problem.missed is None:
        batch.missed[:] = gammas[:, 0] / (gammas[:, 0] + gammas[:, 1])
    if problem.stray is None:
        batch.stray[:] = gammas[:, 2] / (gammas[:, 2] + gammas[:, 3])
    if problem.classes:
        batch.shares[:] = gammas[:, 4:] / gammas[:, 4:].sum(1, keepdim=True)
    batch.log_score[:] = torch.xlogy(missed, batch.missed) + found * torch.log1p(-batch.missed)
    batch.log_score += torch.xlogy(stray, batch.stray) + clean * torch.log1p(-batch.stray)

    # The mean of z is 0, so α and β are independent.
    use = GAMMA_TRIES * (4 + CLASSES)
    for value, prior, along in (
        (batch.level, LEVEL, layout.remoteness**0),
        (batch.slope, SLOPE, layout.remoteness),
    ):
        precision = along @ along / problem.spread**2 + prior[1] ** -2
        pull = batch.length.log() @ along / problem.spread**2 + prior[0] / prior[1] ** 2
        value[:] = pull / precision + normal(fold(key, use), 0) / precision.sqrt()
        use += 1
    if problem.sources is None:
        _update_sources(batch, key, use)


def _update_sources(batch: Batch, key: Tensor, use: int) -> None:
    """A random walk of log λ."""
    problem, born = batch.layout.problem, batch.source.sum((1, 2)).double()

    def log_density(sources: Tensor) -> Tensor:
        at_least_one = sources + torch.log(-torch.expm1(-sources))
        each = torch.expm1(sources / problem.nodes).log()
        return born * each - problem.traits * at_least_one - sources / SOURCES.mean + sources.log()

    width = 2.4 / (1 + born - problem.traits).sqrt()
    for step in range(SOURCE_STEPS):
        own = fold(key, use + step)
        proposed = batch.sources * torch.exp(width * normal(own, 0))
        accepted = uniform(own, 1).log() < log_density(proposed) - log_density(batch.sources)
        batch.sources[:] = torch.where(accepted, proposed, batch.sources)


def _gammas(shape: Tensor, key: Tensor) -> Tensor:
    """(chain, use) gamma variates with shapes of 1 or more, by Marsaglia and Tsang's method."""
    tries = torch.arange(shape.shape[1] * GAMMA_TRIES, device=key.device).view(-1, GAMMA_TRIES)
    keys, d = fold(key[:, None, None], tries), shape[..., None] - 1 / 3
    x = normal(keys, 0)
    cube = (1 + x / (9 * d).sqrt()) ** 3
    accepted = uniform(keys, 1).log() < x * x / 2 + d * (1 - cube + cube.log())
    first = accepted & (accepted.cumsum(-1) == 1)
    return d[..., 0] * torch.where(first, cube, 1).prod(-1)
