"""The search of each reach. See `batched.search`."""

from typing import Any

from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.atlas.compiled.bits import anybody, load, nobody, store
from wast_gpu.models.atlas.compiled.edges import on_the_way, redraw
from wast_gpu.models.atlas.compiled.nodes import update_bridge
from wast_gpu.models.atlas.plan import BYPASS_UNKNOWN, BYPASS_ZERO, IDLE_SOURCES, SEARCH_DEPTH


@inner
def search(chain: Any, block: int, within: Any, way: float, key: int) -> None:
    """Spreads `found` among the nodes `within`, and redraws the edges that it did not try."""
    plan, rows, found, tried = chain.plan, chain.rows[block], chain.found[block], chain.tried[block]
    for edge in range(len(tried)):
        store(tried, edge, nobody())
    for _ in range(SEARCH_DEPTH):
        grown = nobody()
        for node in plan.nodes.item:
            lost = before = load(within, node) & ~load(found, node)
            if anybody(lost):
                for link in range(plan.link_starts[node], plan.link_starts[node + 1]):
                    edge = plan.links[link, 1]
                    trying = lost & load(found, plan.links[link, 0])
                    store(tried, edge, load(tried, edge) | trying)
                    lost &= ~(trying & load(rows, edge))
                store(found, node, load(found, node) | before ^ lost)
                grown |= before ^ lost
        if not anybody(grown):
            break
    for edge in range(len(tried)):
        free = load(found, plan.ends[edge, 0]) & load(found, plan.ends[edge, 1]) & ~load(tried, edge)
        strengths = on_the_way(chain, edge, way)
        redraw(chain, block, edge, free, strengths, strengths, fold(key, edge))


@inline
def _bypassed(chain: Any, block: int, node: int, key: int) -> Any:
    number = uniform(key, -2)
    if number < BYPASS_UNKNOWN:
        return ~load(chain.plan.ones[block], node)
    return load(chain.plan.zeros[block], node) if number < BYPASS_ZERO else nobody()


@entry
def update_bridges(chain: Any, block: int, key: int) -> None:
    source, found, within = chain.source[block], chain.found[block], chain.within[block]
    node_key = fold(key, 0)
    for node in range(len(source)):
        own = fold(node_key, node)
        chain.lot[block, node] = uniform(own, -1) / IDLE_SOURCES
        store(within, node, load(chain.reach[block], node) & ~_bypassed(chain, block, node, own))
        store(
            found, node, nobody() if chain.lot[block, node] < 1 else load(source, node) & load(within, node)
        )
    search(chain, block, within, 0.0, fold(key, 1))
    for node in chain.plan.nodes.item:
        own = fold(node_key, node)
        bypassed = _bypassed(chain, block, node, own)
        if anybody(bypassed):
            update_bridge(chain, block, node, bypassed, own)
