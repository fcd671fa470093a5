"""The moves of the nodes. See `batched.nodes`. Words are (node,), and the traits' numbers are (node, 32)."""

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.atlas import plan
from wast_gpu.models.atlas.kernels import common as c
from wast_gpu.models.atlas.kernels.layout import Arrays

MISSED_OFFERS, STRAY_OFFERS = constexpr(plan.MISSED_OFFERS), constexpr(plan.STRAY_OFFERS)
BYPASS_ZERO, BYPASS_UNKNOWN = constexpr(plan.BYPASS_ZERO), constexpr(plan.BYPASS_UNKNOWN)
IDLE_SOURCES = constexpr(plan.IDLE_SOURCES)


@triton.jit
def lot(key: tensor, node: tensor) -> tensor:
    return c.uniform(c.fold(key, node), -1) / c.real(IDLE_SOURCES)


@triton.jit
def bypassed(arrays: Arrays, word: tensor, node: tensor, key: tensor) -> tensor:
    number = c.uniform(c.fold(key, node), -2)
    zeros = tl.where(number < c.real(BYPASS_ZERO), tl.load(c.cells(arrays, word, c.ZEROS) + node), 0)
    return tl.where(number < c.real(BYPASS_UNKNOWN), ~tl.load(c.cells(arrays, word, c.ONES) + node), zeros)


@triton.jit
def _link(
    arrays: Arrays,
    word: tensor,
    place: tl.tuple,
    slot: tensor,
    key: tensor,
    BRIDGE: constexpr,
) -> tuple[tensor, ...]:
    """One link of each node: its neighbour, its edge, and where it is reached, in the ring and partner."""
    turn, seat, first, degree = place
    real, link = slot < degree, arrays.links + (first + slot) * 4
    other, edge = tl.load(link, real, 0), tl.load(link + 1, real, 0)
    reached = tl.load(c.node_rows(arrays, word, c.REACH) + other, real, 0)
    if BRIDGE:
        ring = tl.load(c.node_rows(arrays, word, c.FOUND) + other, real, 0)
        lent = (lot(key, other) * tl.load(link + 3, real, 1)).to(tl.int32) == tl.load(link + 2, real, -1)
        partner = tl.where(lent, reached & ~ring, 0)
    else:
        row = tl.load(arrays.node_joined + turn * c.RING + slot, real & (slot < c.RING), 0)
        ring = tl.load(
            c.wire(arrays, c.edge_rows(arrays, word, c.OPENED), row, seat), real & (slot < c.RING), 0
        )
        partner = reached & 0
    return other, edge, reached, ring, partner


@triton.jit
def _sow(arrays: Arrays, word: tensor, place: tl.tuple, mask: tensor) -> None:
    """Gives the first neighbour in the reach a seed, and works out the circuits."""
    turn, seat, first, degree = place
    rows, beside = c.edge_rows(arrays, word, c.OPENED), degree & 0
    for slot in range(tl.minimum(tl.max(degree), c.RING)):
        other = tl.load(arrays.links + (first + slot) * 4, slot < degree, 0)
        reached = tl.load(c.node_rows(arrays, word, c.REACH) + other, slot < degree, 0)
        tl.store(c.wire(arrays, rows, c.size(arrays, c.EDGES) + 1 + slot, seat), reached & ~beside, mask)
        beside |= reached
    tl.debug_barrier()
    c.run_gates(arrays, rows, arrays.node_gate_starts, arrays.node_gates, turn, seat, mask)


@triton.jit
def _update(
    arrays: Arrays,
    word: tensor,
    turn: tensor,
    seat: tensor,
    mask: tensor,
    way: tensor,
    key: tensor,
    BRIDGE: constexpr,
) -> None:
    rows, source = c.edge_rows(arrays, word, c.OPENED), c.node_rows(arrays, word, c.SOURCE)
    node = tl.load(arrays.node_item + turn, mask, 0)
    first = tl.load(arrays.link_starts + node)
    degree = tl.where(mask, tl.load(arrays.link_starts + node + 1) - first, 0)
    place = turn, seat, first, degree
    if not BRIDGE:
        _sow(arrays, word, place, mask)

    missed, stray = tl.load(c.values(arrays) + c.MISSED), tl.load(c.values(arrays) + c.STRAY)
    ones, zeros = (
        tl.load(c.cells(arrays, word, c.ONES) + node),
        tl.load(c.cells(arrays, word, c.ZEROS) + node),
    )
    inside, born = tl.load(c.node_rows(arrays, word, c.REACH) + node), tl.load(source + node)
    blanks = tl.load(arrays.blanks + c.chain_word(arrays, word) * 32 + tl.arange(0, 32))[None, :]
    of_zero = missed / (1 - stray)
    odds = tl.where(c.unpack(ones), (1 - missed) / stray, tl.where(c.unpack(zeros), of_zero, 1.0))
    odds *= tl.where(blanks > 0, tl.exp(blanks * tl.log(of_zero)), 1.0)

    none, nothing = degree & 0, tl.zeros((c.DENSE, 32), tl.float64)
    beside, one_out, two_out, any_ring, to_ring = none, none, none, none, none
    once, twice, carried, sourced = born, none, none, none
    ring_odds, lone_odds, onward = nothing, nothing, nothing + 1
    for slot in range(tl.max(degree)):
        other, edge, reached, ring, partner = _link(arrays, word, place, slot, key, BRIDGE)
        opened, outside = tl.load(rows + edge, slot < degree, 0), tl.where(slot < degree, ~reached, 0)
        beside |= reached
        two_out |= one_out & outside
        one_out |= outside
        any_ring |= ring
        to_ring |= opened & ring
        twice |= once & opened & ~(ring | partner)
        once |= opened & ~(ring | partner)
        carried |= partner & opened
        sourced |= partner & tl.load(source + other)
        strength = c.by_class(arrays, word, c.on_the_way(arrays, edge, way))
        link_odds = strength / (1 - strength)
        odds *= tl.where(c.unpack(outside), 1 - strength, 1.0)
        ring_odds += tl.where(c.unpack(ring), (1 + ring_odds) * link_odds, 0.0)
        lone_odds += tl.where(c.unpack(reached & ~ring), link_odds, 0.0)
        served = partner & (opened | tl.load(source + other))
        onward *= tl.where(c.unpack(served), link_odds / c.source_odds(arrays), 1.0)

    own, movable = c.fold(key, node), tl.load(c.node_rows(arrays, word, c.MOVABLE) + node, mask, 0)
    if BRIDGE:
        offered = carried & to_ring & ~(sourced | once) | sourced & any_ring & ~inside
        offered &= movable & bypassed(arrays, word, node, key)
        total = ring_odds
        odds *= total * onward
    else:
        free = movable & ~(twice | once & to_ring)
        border_zeros, linked_ones, far = zeros & beside & two_out, ones & beside, ~(ones | beside)
        offers = (
            tl.minimum(missed * MISSED_OFFERS, 1),
            tl.minimum(stray * STRAY_OFFERS, 1),
            tl.minimum(c.source_odds(arrays), 1),
        )
        usual = free & border_zeros & ~inside, free & linked_ones & inside, free & far & ~inside
        offered = free & ~(usual[0] | usual[1] | usual[2]) | c.coins(own, word, usual, offers)
        total = ring_odds + lone_odds + c.source_odds(arrays)
        to_join = tl.where(c.unpack(border_zeros), offers[0], tl.where(c.unpack(far), offers[2], 1.0))
        odds *= total * tl.where(c.unpack(linked_ones), offers[1], 1.0) / to_join
    keys = c.fold(own[:, None], word * 32 + tl.arange(0, 32)[None, :])
    joins = offered & ~inside & c.pack(c.uniform(keys, 0) < odds)
    leaves = offered & inside & c.pack(c.uniform(keys, 0) * odds < 1)

    # The last open link of a node that joins, and whether that is in the ring.
    left, growth, last = c.uniform(keys, 1) * total, nothing + 1, tl.full((c.DENSE, 32), -1, tl.int32)
    ring_last = none
    for slot in range(tl.max(degree)):
        other, edge, reached, ring, partner = _link(arrays, word, place, slot, key, BRIDGE)
        strength = c.by_class(arrays, word, c.on_the_way(arrays, edge, way))
        link_odds = strength / (1 - strength)
        left -= tl.where(c.unpack(ring), link_odds * growth, 0.0)
        if not BRIDGE:
            left -= tl.where(c.unpack(reached & ~ring), link_odds, 0.0)
        growth *= tl.where(c.unpack(ring), 1 + link_odds, 1.0)
        ring_last |= ring & c.pack((left < 0) & (last < 0))
        last = tl.where((left < 0) & (last < 0), slot, last)

    tl.debug_barrier()
    for slot in range(tl.max(degree)):
        other, edge, reached, ring, partner = _link(arrays, word, place, slot, key, BRIDGE)
        strength = c.by_class(arrays, word, c.on_the_way(arrays, edge, way))
        earlier = ring & ring_last & c.pack((last > slot) & (c.uniform(keys, 2 + slot) > 1 - strength))
        opened = tl.load(rows + edge)
        served = partner & (opened | tl.load(source + other))
        drawn = joins & (c.pack(last == slot) | earlier | served)
        tl.debug_barrier()
        tl.store(rows + edge, opened & ~leaves | drawn, slot < degree)
        if BRIDGE:
            tl.atomic_xor(source + other, served & (joins | leaves), partner != 0)
    tl.store(c.node_rows(arrays, word, c.REACH) + node, inside ^ (joins | leaves), mask)
    tl.store(source + node, born & ~leaves | joins & c.pack(last < 0), mask)
    tl.debug_barrier()


@triton.jit
def visit_nodes(
    arrays: Arrays, word: tensor, way: tensor, backwards: tensor, key: tensor, BRIDGE: constexpr
) -> None:
    colours = c.size(arrays, c.NODE_COLOURS)
    for step in range(colours):
        starts = arrays.node_starts + tl.where(backwards, colours - 1 - step, step)
        first, stop = tl.load(starts), tl.load(starts + 1)
        for start in range(first, stop, c.DENSE):
            turn = start + tl.arange(0, c.DENSE)
            _update(arrays, word, turn, turn - first, turn < stop, way, key, BRIDGE)


@triton.jit(do_not_specialize=["stage"])
def nodes_kernel(arrays: Arrays, stage: tensor) -> None:
    visit_nodes(arrays, tl.program_id(0), c.real(0.0), stage < 0, c.stage_key(arrays, stage), False)
