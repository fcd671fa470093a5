"""The move of the edges: each one's rate, and its state in every trait that does not need it.

Where open edges within its window lead round an edge, its state changes nothing, so it is summed out.
Elsewhere within the reach it is seen open or shut, and on the reach's border it is seen shut. With o_c and
u_c such traits in class c, the edge's log rate x has the log density

    Σ_c [-o_c m_c e^x + u_c log(1 - exp(-m_c e^x))] - (x - α - β z)² / 2σ².

The counts follow the rate, so a fresh draw of x would land near the last one. Reflecting x in the mode, which
depends on the counts alone, moves twice as far. Some steps are a plain random walk instead.
"""

import torch
from torch import Tensor

from wast_gpu.models.atlas.batched.batch import Batch, Colour
from wast_gpu.models.atlas.batched.random import coins, uniform
from wast_gpu.models.atlas.plan import NEWTON_STEPS, WALK_WIDTH, WALKS
from wast_gpu.sampling.torch_streams import fold


def look(batch: Batch, colour: Colour) -> tuple[Tensor, Tensor, Tensor]:
    """Where each edge has a detour, and where else it is seen open and seen shut."""
    detour = colour.joined_within_windows(batch.opened)[:, 0]
    opened = batch.opened[:, colour.item]
    touched = batch.reach[:, batch.layout.ends[:, colour.item]].any(1)
    return detour, opened & ~detour, touched & ~opened & ~detour


def redraw(batch: Batch, edges: Tensor, free: Tensor, old: Tensor, new: Tensor, key: Tensor) -> None:
    """Mirrors the edges' states where they are free, while their strengths go from old to new. key: (chain,).

    Say that an edge is open when a uniform number u lies below its strength. Where its state changes nothing,
    u is independent of all else, and may become 1 - u. So a strong edge that is shut always opens, a weak one
    that is open always shuts, and only the usual state needs a coin. States then change more often than if
    they were drawn afresh.
    """
    opened, strong = batch.opened[:, edges], old + new > 1
    chance = torch.where(strong, (old + new - 1) / old, new / (1 - old))
    heads = coins(fold(key[:, None], edges)[..., None], batch.traits, chance)
    batch.opened[:, edges] = torch.where(free, torch.where(opened == strong, heads, strong), opened)


def update_edges(batch: Batch, colours: list[Colour], key: Tensor) -> None:
    for colour in colours:
        detour, opened, shut = look(batch, colour)
        old = batch.strength(colour.item)
        _update_rates(batch, colour.item, batch.by_class(opened), batch.by_class(shut), key)
        redraw(batch, colour.item, detour, old, batch.strength(colour.item), key)


def _update_rates(batch: Batch, edges: Tensor, opened: Tensor, shut: Tensor, key: Tensor) -> None:
    """opened, shut: (chain, edge, class) counts."""
    layout, key = batch.layout, fold(key[:, None], edges)
    mean = batch.level[:, None] + batch.slope[:, None] * layout.remoteness[edges]
    precision = layout.problem.spread**-2
    crossings = opened @ layout.resistance

    def log_density(x: Tensor) -> Tensor:
        stops = (shut * torch.log1p(-batch.strength_at(x.exp()))).sum(-1)
        return stops - crossings * x.exp() - precision / 2 * (x - mean) ** 2

    # The first guess is the mode for strong edges, if the prior were a gamma distribution.
    exposure = crossings + shut @ layout.resistance / 2
    mode = torch.log((shut.sum(-1) + precision) / (exposure + precision * torch.exp(-mean)))
    for _ in range(NEWTON_STEPS):
        rate = mode.exp()
        cost, strength = layout.resistance * rate[..., None], batch.strength_at(rate)
        pull = cost * strength / (1 - strength)
        gradient = (shut * pull).sum(-1) - crossings * rate - precision * (mode - mean)
        curvature = (shut * pull * (cost + pull - 1).clamp(min=0)).sum(-1) + crossings * rate + precision
        mode = mode + (gradient / curvature).clamp(-1, 1)

    now = batch.length[:, edges].log()
    step = (uniform(key, 0) - 0.5) / curvature.sqrt()
    then = torch.where(uniform(key, 1) < WALKS, now + WALK_WIDTH * step, 2 * mode - now + step)
    accepted = uniform(key, 2).log() < log_density(then) - log_density(now)
    batch.length[:, edges] = torch.where(accepted, then.exp(), batch.length[:, edges])
    batch.move_counts[0] += accepted.numel()
    batch.move_counts[1] += accepted.sum()
