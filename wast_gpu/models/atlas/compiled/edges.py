"""The move of the edges. See `batched.edges`."""

from typing import Any

from wast_gpu.compiled.jit import entry, inline
from wast_gpu.compiled.random import fold
from wast_gpu.models.atlas.compiled.bits import coins, count, load, run_gates, store
from wast_gpu.models.atlas.compiled.rates import OPENED, SHUT, update_rates
from wast_gpu.models.atlas.problem import CLASSES
from wast_gpu.models.atlas.windows import RING


@inline
def look(chain: Any, block: int, turn: int) -> tuple[Any, Any, Any]:
    """The traits that have a detour round an edge, and the others in which it is seen open and seen shut."""
    plan, colouring = chain.plan, chain.plan.edges
    rows, reach = chain.rows[block], chain.reach[block]
    edge = colouring.item[turn]
    a, b = plan.ends[edge, 0], plan.ends[edge, 1]
    run_gates(rows, colouring, turn, len(plan.ends) + 1 + RING)
    detour = load(rows, colouring.joined[turn, 0])
    joined = detour | load(rows, edge)
    return detour, joined & ~detour, (load(reach, a) | load(reach, b)) & ~joined


@inline
def redraw(chain: Any, block: int, edge: int, free: Any, chances: Any, key: int) -> None:
    """Draws an edge's state afresh in the free traits, with a chance for each class."""
    rows, members = chain.rows[block], chain.members[block]
    groups = free & load(members, 0), free & load(members, 1), free & load(members, 2)
    store(rows, edge, load(rows, edge) & ~free | coins(key, block, groups, chances))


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


@entry
def update_edges(chain: Any, visited: Any, key: int) -> None:
    """visited: the `turns` of the edges that move, and where each colour `starts` among them."""
    items = chain.plan.edges.item
    for colour in range(len(visited.starts) - 1):
        turns = visited.turns[visited.starts[colour] : visited.starts[colour + 1]]
        for block in range(len(chain.rows)):
            members, detours = chain.members[block], chain.detours[block]
            for seat, turn in enumerate(turns):
                detour, opened, shut = look(chain, block, turn)
                store(detours, seat, detour)
                for grade in range(CLASSES):
                    chain.terms[OPENED + grade, seat] += count(opened & load(members, grade))
                    chain.terms[SHUT + grade, seat] += count(shut & load(members, grade))
        update_rates(chain, turns, key)
        for block in range(len(chain.rows)):
            for seat, turn in enumerate(turns):
                edge = items[turn]
                detour = load(chain.detours[block], seat)
                redraw(chain, block, edge, detour, strengths(chain, edge), fold(key, edge))
