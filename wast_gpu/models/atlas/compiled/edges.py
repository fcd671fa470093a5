"""The move of the edges. See `batched.edges`."""

from typing import Any

from wast_gpu.compiled.jit import entry, inline
from wast_gpu.compiled.random import fold
from wast_gpu.models.atlas.compiled.bits import (
    COUNT_BITS,
    anybody,
    coins,
    counts,
    everywhere,
    load,
    nobody,
    run_gates,
    store,
)
from wast_gpu.models.atlas.compiled.rates import OPENED, STRENGTH, update_rates
from wast_gpu.models.atlas.problem import CLASSES
from wast_gpu.models.atlas.windows import RING


@inline
def _within(chain: Any, block: int, edge: int) -> Any:
    reach, ends = chain.reach[block], chain.plan.ends
    return load(reach, ends[edge, 0]) & load(reach, ends[edge, 1])


@inline
def find_detours(chain: Any, blocks: Any, turn: int) -> None:
    """Works out an edge's circuit for `look`, unless no trait of this tuple of blocks is at both its ends."""
    colouring, within = chain.plan.edges, nobody()
    for index in range(len(blocks)):
        within |= _within(chain, blocks[index], colouring.item[turn])
    if anybody(within):
        run_gates(chain.rows, blocks, colouring, turn, len(chain.plan.ends) + 1 + RING)


@inline
def look(chain: Any, block: int, turn: int) -> tuple[Any, Any, Any]:
    """The traits that have a detour round an edge, and the others in which it is seen open and seen shut."""
    plan, colouring = chain.plan, chain.plan.edges
    rows, reach = chain.rows[block], chain.reach[block]
    edge = colouring.item[turn]
    a, b = plan.ends[edge, 0], plan.ends[edge, 1]
    detour = load(rows, colouring.joined[turn, 0]) & _within(chain, block, edge)
    joined = detour | load(rows, edge)
    return detour, joined & ~detour, (load(reach, a) | load(reach, b)) & ~joined


@inline
def _chance(old: float, new: float) -> float:
    """That an edge which is in its usual state ends up open."""
    strong = old + new > 1
    return (old + new - 1 if strong else new) / (old if strong else 1 - old)


@inline
def redraw(chain: Any, block: int, edge: int, free: Any, old: Any, new: Any, key: int) -> None:
    """Mirrors an edge's state in the free traits. old, new: its strength in each class."""
    rows, members = chain.rows[block], chain.members[block]
    opened, strong = load(rows, edge), nobody()
    for grade in range(CLASSES):
        strong |= load(members, grade) & everywhere(old[grade] + new[grade] > 1, 0)
    usual = free & ~(opened ^ strong)
    groups = usual & load(members, 0), usual & load(members, 1), usual & load(members, 2)
    chances = _chance(old[0], new[0]), _chance(old[1], new[1]), _chance(old[2], new[2])
    store(rows, edge, opened & ~free | free & strong & ~opened | coins(key, block, groups, chances))


@inline
def strengths(chain: Any, edge: int) -> tuple[float, float, float]:
    return chain.strength[edge, 0], chain.strength[edge, 1], chain.strength[edge, 2]


@inline
def on_the_way(chain: Any, edge: int, way: float) -> tuple[float, float, float]:
    """An edge's strengths for traits that have gone this share of the way to their partner classes."""
    own, partner = chain.strength[edge], chain.partner
    return (
        own[0] + way * (own[partner[0]] - own[0]),
        own[1] + way * (own[partner[1]] - own[1]),
        own[2] + way * (own[partner[2]] - own[2]),
    )


@inline
def _count(chain: Any, blocks: Any, turns: Any) -> None:
    """Keeps these edges' detours, and adds what is seen of them to `chain.terms`."""
    for seat, turn in enumerate(turns):
        find_detours(chain, blocks, turn)
        packed = 0
        for index in range(len(blocks)):
            block = blocks[index]
            detour, opened, shut = look(chain, block, turn)
            store(chain.detours[block], seat, detour)
            members = chain.members[block]
            mobile, middle, local = load(members, 0), load(members, 1), load(members, 2)
            seen = (
                opened & mobile,
                opened & middle,
                opened & local,
                shut & mobile,
                shut & middle,
                shut & local,
            )
            packed += counts(seen)
        for row in range(2 * CLASSES):
            chain.terms[OPENED + row, seat] += packed >> COUNT_BITS * row & 2**COUNT_BITS - 1


@entry
def update_edges(chain: Any, visited: Any, key: int) -> None:
    """visited: the `turns` of the edges that move, and where each colour `starts` among them."""
    items, terms, blocks = chain.plan.edges.item, chain.terms, len(chain.rows)
    for colour in range(len(visited.starts) - 1):
        turns = visited.turns[visited.starts[colour] : visited.starts[colour + 1]]
        # A gate waits for earlier ones, so two blocks take little longer than one.
        for block in range(0, blocks - 1, 2):
            _count(chain, (block, block + 1), turns)
        if blocks % 2:
            _count(chain, (blocks - 1,), turns)
        update_rates(chain, turns, key)
        for seat, turn in enumerate(turns):
            edge = items[turn]
            old = terms[STRENGTH, seat], terms[STRENGTH + 1, seat], terms[STRENGTH + 2, seat]
            new, own = strengths(chain, edge), fold(key, edge)
            for block in range(blocks):
                redraw(chain, block, edge, load(chain.detours[block], seat), old, new, own)
