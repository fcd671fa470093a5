"""The move of the pieces, which decides how an area got a trait: by which weak edge, or by its own source.

Some edges, mostly weak ones, and some nodes' sources are cut. The other open edges part a reach into pieces.
A piece that has a source which is not cut is **held**, and the others are loose. A loose piece's **links**
are its cut sources and its cut edges to what is held. If one of them is open, they are drawn afresh, given
that at least one is. What is cut among the held nodes is redrawn with no condition.

To draw coins given that one is heads, toss them all until that happens. So each link draws the number of
tosses that it would fail, and those with the fewest are open.
"""

import math

import torch
from torch import Tensor

from wast_gpu.models.atlas.batched.batch import Batch
from wast_gpu.models.atlas.batched.edges import redraw
from wast_gpu.models.atlas.batched.random import coins, uniform
from wast_gpu.models.atlas.plan import CUT_POWER, CUT_RANGE, CUT_SOURCE
from wast_gpu.sampling.torch_streams import fold

HELD = 0  # the label of what is held. A loose piece has 1 + its lowest node


def update_pieces(batch: Batch, key: Tensor) -> None:
    layout, edges = batch.layout, batch.layout.problem.edges
    node_keys, edge_keys = (
        fold(fold(key, 0)[:, None], layout.nodes),
        fold(fold(key, 1)[:, None], layout.edges),
    )
    mean_strength = (batch.strength_at(batch.length) * batch.shares[:, None]).sum(-1)
    cut_edge = (uniform(edge_keys, -1) < ((1 - mean_strength) ** CUT_POWER).clamp(*CUT_RANGE))[..., None]
    cut_source = (uniform(node_keys, -1) < CUT_SOURCE)[..., None]
    label = _labels(batch, batch.opened[:, :-1] & ~cut_edge, batch.source & ~cut_source)
    held = label == HELD

    # The links are the edges and then the sources.
    at_ends = label[:, layout.ends]
    gate = cut_edge & (held[:, layout.ends].sum(1) == 1) & batch.reach[:, layout.ends].all(1)
    link = torch.cat([gate, cut_source & batch.reach & ~held], 1)
    piece = torch.cat([at_ends.amax(1), label], 1) * link
    state = torch.cat([batch.opened[:, :-1], batch.source], 1)
    source_hazard = (batch.sources / layout.problem.nodes)[:, None, None].expand_as(label)
    strength = batch.strength(layout.edges)
    hazard = torch.cat([-torch.log1p(-strength), source_hazard], 1)
    failures = (
        -uniform(torch.cat([edge_keys, node_keys], 1)[..., None], layout.traits).log() / hazard
    ).floor()
    linked = _least(piece, (~state).double(), layout.problem.nodes) == 0
    state = torch.where(link & linked, failures == _least(piece, failures, layout.problem.nodes), state)

    born = coins(node_keys[..., None], batch.traits, batch.source_odds / (1 + batch.source_odds))
    batch.source[:] = torch.where(cut_source & held, born, state[:, edges:])
    batch.opened[:, :-1] = state[:, :edges]
    redraw(batch, layout.edges, cut_edge & held[:, layout.ends].all(1), strength, strength, fold(key, 1))


def _least(piece: Tensor, values: Tensor, nodes: int) -> Tensor:
    """For each link, the least value among its piece's links."""
    least = values.new_full((len(values), nodes + 1, values.shape[2]), math.inf)
    return least.scatter_reduce(1, piece, values, "amin").gather(1, piece)


def _labels(batch: Batch, kept: Tensor, holding: Tensor) -> Tensor:
    """Each node's piece, by hooking trees of labels onto lower ones and flattening them.

    The rounds are fixed, since on a card to ask would be to wait. They are about twice what is needed. Should
    they fall short, a piece counts as several, and the move is still exact.
    """
    layout = batch.layout
    first = torch.where(holding, HELD, 1 + layout.nodes[:, None])
    label = torch.cat([torch.full_like(first[:, :1], HELD), first], 1)
    for _ in range(2 + layout.problem.nodes.bit_length()):
        lower, higher = label[:, 1 + layout.ends].aminmax(dim=1)
        if label.is_cpu and not (kept & (lower < higher)).any() and label.gather(1, label).equal(label):
            break
        label = label.scatter_reduce(1, higher * kept, lower, "amin")
        for _ in range(3):
            label = label.gather(1, label)
    return label[:, 1:]
