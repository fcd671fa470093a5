"""The move of the classes, in which a trait changes its class together with its pattern.

A large trait's pattern pins its class, since hundreds of edges were drawn at that class's strengths. So the
strengths go to those of the partner class in several **legs**, and the other moves let the pattern follow. In
a leg each edge in turn takes its next strength, with its state summed out where it has a detour, and the
trait's weight gains the ratio of the new chance to the old for whatever is seen of it. The trait is accepted
with that weight, or else put back as it was (Nilmeier, Crooks, Minh and Chodera 2011, "Nonequilibrium
candidate Monte Carlo"). The second half of the steps mirrors the first, so the way back is the same sequence
of moves.
"""

from itertools import groupby

import torch
from torch import Tensor

from wast_gpu.models.atlas.batched.batch import Batch
from wast_gpu.models.atlas.batched.edges import look, redraw
from wast_gpu.models.atlas.batched.nodes import update_nodes
from wast_gpu.models.atlas.batched.random import uniform
from wast_gpu.models.atlas.batched.search import search
from wast_gpu.models.atlas.plan import BLOCK
from wast_gpu.sampling.torch_streams import fold


def update_classes(batch: Batch, key: Tensor, legs: list[int], power: float) -> None:
    """legs: for each block of traits, those in half of the way. A block with none is left out.

    power: see `plan.class_power`.
    """
    start = 0
    for half, blocks in groupby(legs):
        stop = start + BLOCK * len(list(blocks))
        if half:
            _change(batch.part(start, stop), key, half, power)
        start = stop


def _change(batch: Batch, key: Tensor, half: int, power: float) -> None:
    rows = batch.opened, batch.reach, batch.source
    saved = [each.clone() for each in rows]
    partner, log_shares = batch.partner[batch.grade], batch.shares.log()[:, None]
    log_weight = log_shares.gather(2, partner) - log_shares.gather(2, batch.grade)
    for leg in range(2 * half):
        before, after, own = leg / (2 * half), (leg + 1) / (2 * half), fold(key, 1 + leg)
        if 0 < leg < half:
            update_nodes(batch, fold(own, 0), before)
        if leg > 0:
            search(batch, batch.source.clone(), batch.reach, fold(own, 1), before)
        if leg > half:
            update_nodes(batch, fold(own, 0), before, backwards=True)
        for colour in batch.layout.edge_colours[:: 1 if leg < half else -1]:
            detour, opened, shut = look(batch, colour)
            old, new = batch.strength(colour.item, before), batch.strength(colour.item, after)
            ratio = torch.where(opened, new / old, torch.where(shut, (1 - new) / (1 - old), 1))
            log_weight += ratio.log().sum(1, keepdim=True)
            redraw(batch, colour.item, detour, old, new, fold(own, 2))

    log_weight *= power
    accepted = uniform(fold(key, 0)[:, None, None], batch.shown(batch.layout.traits)).log() < log_weight
    batch.move_counts[2] += (partner != batch.grade).sum()
    batch.move_counts[3] += (accepted & (partner != batch.grade)).sum()
    batch.grade[:] = torch.where(accepted, partner, batch.grade)
    for now, then in zip(rows, saved, strict=True):
        now[:] = torch.where(accepted, now, then)
