"""The moves in which a node joins or leaves a reach. Links have the axes (chain, slot, node, trait).

A node's **ring** is some of its neighbours that are known to stay joined without it. The node can leave if it
hangs by links to the ring alone, by one other edge, or by being a source. With o = q / (1 - q) for each edge,
the odds of all those ways of being in the reach, against being outside it, are

    f_in / f_out × Π_{neighbours outside} (1 - q) × [Π_ring (1 + o) - 1 + Σ_{other neighbours inside} o + s].

So a node can leave from the midst of a reach in one step, and need not lose its edges one by one.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from wast_gpu.models.atlas.batched.batch import Batch, Colour
from wast_gpu.models.atlas.batched.random import coins, uniform
from wast_gpu.models.atlas.plan import MISSED_OFFERS, STRAY_OFFERS
from wast_gpu.models.atlas.windows import RING
from wast_gpu.sampling.torch_streams import fold


class _Links(NamedTuple):
    reached: Tensor  # whether the neighbour is in the reach
    opened: Tensor
    strength: Tensor

    @classmethod
    def of(cls, batch: Batch, colour: Colour, way: float = 0.0) -> "_Links":
        reached = batch.reach[:, colour.neighbour] & colour.real[..., None]
        return cls(reached, batch.opened[:, colour.edge], batch.strength(colour.edge, way))

    @property
    def odds(self) -> Tensor:
        return self.strength / (1 - self.strength)


def update_nodes(batch: Batch, key: Tensor, way: float = 0.0, backwards: bool = False) -> None:
    """The ring is what the node's window joins to its first neighbour in the reach."""
    for colour in batch.layout.node_colours[:: -1 if backwards else 1]:
        node, links = colour.item, _Links.of(batch, colour, way)
        own = fold(key[:, None], node)[..., None]
        within = colour.joined_within_windows(batch.opened, _first(links.reached)[:, :RING])
        ring = torch.zeros_like(links.reached)
        ring[:, :RING] = within[:, : ring.shape[1]]

        hooks = (links.opened & ring).any(1).int() + (links.opened & ~ring).sum(1) + batch.source[:, node]
        offered, offer_odds = _offers(batch, colour, links, own)
        ways = _ways(links, ring, links.reached)
        total = ways.sum(1) + batch.source_odds
        odds = _cell_odds(batch, colour, links) * total * offer_odds
        _flip(batch, colour, links, ring, offered & (hooks <= 1), odds, ways, total, own)


def _offers(batch: Batch, colour: Colour, links: _Links, key: Tensor) -> tuple[Tensor, Tensor]:
    """Where a change is offered, and the chance of an offer to leave over that of an offer to join.

    Most cells would nearly always refuse. They are asked less often, which spares a CPU most of the work.
    """
    ones, zeros = (batch.shown(rows[colour.item]) for rows in (batch.layout.ones, batch.layout.zeros))
    beside = links.reached.any(1)
    on_border = beside & ((~links.reached & colour.real[..., None]).sum(1) >= 2)
    rarely_in = torch.where(zeros & on_border, MISSED_OFFERS * batch.missed[:, None, None], 1)
    to_join = torch.where(~ones & ~beside, batch.source_odds, rarely_in).clamp(max=1)
    to_leave = torch.where(ones & beside, STRAY_OFFERS * batch.stray[:, None, None], 1).clamp(max=1)
    inside = batch.reach[:, colour.item]
    chance = torch.where(inside, to_leave, to_join)
    return coins(key, batch.traits, chance), to_leave / to_join


def update_bridges(
    batch: Batch, colour: Colour, found: Tensor, bypassed: Tensor, lot: Tensor, key: Tensor
) -> None:
    """A node that carries the trait to some neighbours may leave, if they all become sources; and back.

    Without this move each of them would first have to gain a source by chance, which seldom happens.
    found: the nodes that are joined to a source without the `bypassed` cells, and so the ring.
    lot: (chain, node) below 1 where a node's sources were idle in that search, and so may change.
    """
    node, links = colour.item, _Links.of(batch, colour)
    ring = found[:, colour.neighbour] & colour.real[..., None]
    lent = (lot[:, colour.neighbour] * colour.lots[1]).long() == colour.lots[0]
    partner = links.reached & ~ring & lent[..., None]
    carried = (partner & links.opened).any(1)
    sourced = (partner & batch.source[:, colour.neighbour]).any(1)
    elsewhere = (links.opened & ~ring & ~partner).any(1) | batch.source[:, node]
    bridging = carried & (links.opened & ring).any(1) & ~sourced & ~elsewhere
    could_bridge = sourced & ring.any(1) & ~batch.reach[:, node]

    ways = _ways(links, ring, ring)
    total = ways.sum(1)
    served = partner & (links.opened | batch.source[:, colour.neighbour])
    onward = torch.where(served, links.odds / batch.source_odds[..., None], 1).prod(1)
    odds = _cell_odds(batch, colour, links) * total * onward
    offered = bypassed[:, node] & (bridging | could_bridge)
    joins, leaves = _flip(
        batch, colour, links, ring, offered, odds, ways, total, fold(key[:, None], node)[..., None]
    )
    batch.opened[:, colour.edge] |= served & joins[:, None]
    changed = (served & (joins | leaves)[:, None]).flatten(1, 2).int()
    batch.source ^= (
        torch.zeros_like(batch.source, dtype=changed.dtype).index_add(1, colour.neighbour.flatten(), changed)
        > 0
    )


def _first(links: Tensor) -> Tensor:
    return links & (links.cumsum(1) == 1)


def _cell_odds(batch: Batch, colour: Colour, links: _Links) -> Tensor:
    """f_in / f_out with the blanks' share, times the chance that the edges to the outside are shut."""
    ones, zeros = (batch.shown(rows[colour.item]) for rows in (batch.layout.ones, batch.layout.zeros))
    missed, stray = batch.missed[:, None, None], batch.stray[:, None, None]
    of_zero = missed / (1 - stray)
    cell = torch.where(ones, (1 - missed) / stray, torch.where(zeros, of_zero, 1))
    outside = ~links.reached & colour.real[..., None]
    return cell * of_zero**batch.blanks * torch.where(outside, 1 - links.strength, 1).prod(1)


def _ways(links: _Links, ring: Tensor, among: Tensor) -> Tensor:
    """The odds that each link is the last one open. Only the ring's earlier links may be open with it."""
    growth = 1 + ring * links.odds
    return among * links.odds * torch.where(ring, growth.cumprod(1) / growth, 1)


def _flip(
    batch: Batch,
    colour: Colour,
    links: _Links,
    ring: Tensor,
    offered: Tensor,
    odds: Tensor,
    ways: Tensor,
    total: Tensor,
    key: Tensor,
) -> tuple[Tensor, Tensor]:
    """A Metropolis step. A node that joins draws its links, and what `ways` leave of `total` is a source's.

    Returns where nodes have joined, and where they have left.
    """
    node, key = colour.item, fold(key, batch.shown(batch.layout.traits))
    inside, offered = batch.reach[:, node], offered & batch.movable[:, node]
    joins = offered & ~inside & (uniform(key, 0) < odds)
    leaves = offered & inside & (uniform(key, 0) * odds < 1)

    passed = ways.cumsum(1) > (uniform(key, 1) * total)[:, None]
    last = _first(passed)
    slots = torch.arange(ways.shape[1], device=ways.device)[:, None, None]
    by_chance = uniform(key[:, None], 2 + slots) > 1 - links.strength
    drawn = last | ring & ~passed & (last & ring).any(1, keepdim=True) & by_chance
    batch.opened[:, colour.edge] = links.opened & ~leaves[:, None] | drawn & joins[:, None]
    batch.source[:, node] = batch.source[:, node] & ~leaves | joins & ~passed[:, -1]
    batch.reach[:, node] = inside ^ (joins | leaves)
    return joins, leaves
