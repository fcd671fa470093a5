"""The search of each reach from its sources, which sees the long loops that no window holds.

A node that is not yet found tries its edges to those that are, until one is open. The search has then looked
at only some of the edges, and would go the same way whatever the others were. So the others are redrawn.
It stops after SEARCH_DEPTH passes, and what it has not found by then stays as it is.
"""

import torch
from torch import Tensor

from wast_gpu.models.atlas.batched.batch import Batch
from wast_gpu.models.atlas.batched.edges import redraw
from wast_gpu.models.atlas.batched.nodes import update_bridges
from wast_gpu.models.atlas.batched.random import uniform
from wast_gpu.models.atlas.plan import BYPASS_UNKNOWN, BYPASS_ZERO, IDLE_SOURCES, SEARCH_DEPTH
from wast_gpu.sampling.torch_streams import fold


def search(batch: Batch, found: Tensor, within: Tensor, key: Tensor, way: float = 0.0) -> None:
    """Spreads `found`, in place, among the nodes `within`, and redraws the edges that it did not try."""
    layout, tried = batch.layout, torch.zeros_like(batch.opened)
    opened = [batch.opened[:, colour.edge] for colour in layout.node_colours]
    for _ in range(min(SEARCH_DEPTH, layout.problem.nodes)):
        before = found.clone()
        for colour, own in zip(layout.node_colours, opened, strict=True):
            lost = within[:, colour.item] & ~found[:, colour.item]
            trying = lost[:, None] & found[:, colour.neighbour] & colour.real[..., None]
            crossing = trying & own
            tried[:, colour.edge] |= trying & (crossing.cumsum(1, dtype=torch.int32) == crossing)
            found[:, colour.item] |= crossing.any(1)
        if found.is_cpu and found.equal(before):  # on a card, to ask would be to wait
            break
    free, strength = found[:, layout.ends].all(1) & ~tried[:, :-1], batch.strength(layout.edges, way)
    redraw(batch, layout.edges, free, strength, strength, key)


def search_for_bridges(batch: Batch, key: Tensor) -> None:
    """A search that goes round some cells which are not ones, and leaves some sources idle."""
    layout, node_key = batch.layout, fold(key, 0)
    own = fold(node_key[:, None], layout.nodes)
    lot = uniform(own, -1) / IDLE_SOURCES
    number = uniform(own, -2)[..., None]
    bypassed = (number < BYPASS_UNKNOWN) & ~layout.ones | (number < BYPASS_ZERO) & layout.zeros
    within = batch.reach & ~bypassed
    found = batch.source & within & (lot >= 1)[..., None]
    search(batch, found, within, fold(key, 1))
    for colour in layout.node_colours:
        update_bridges(batch, colour, found, bypassed, lot, node_key)
