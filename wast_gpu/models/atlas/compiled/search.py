"""The search of each reach. See `batched.search`."""

from typing import Any

from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.random import fold
from wast_gpu.models.atlas.compiled.bits import anybody, load, nobody, store
from wast_gpu.models.atlas.compiled.edges import redraw
from wast_gpu.models.atlas.compiled.nodes import on_the_way
from wast_gpu.models.atlas.plan import SEARCH_DEPTH


@inner
def search_on_the_way(chain: Any, block: int, way: float, key: int) -> None:
    plan, rows, found, tried = chain.plan, chain.rows[block], chain.found[block], chain.cut[block]
    for node in range(len(found)):
        store(found, node, load(chain.source[block], node))
    for edge in range(len(tried)):
        store(tried, edge, nobody())

    for _ in range(SEARCH_DEPTH):
        grown = nobody()
        for node in plan.nodes.item:
            lost = before = load(chain.reach[block], node) & ~load(found, node)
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
        chances = (
            on_the_way(chain, edge, 0, way),
            on_the_way(chain, edge, 1, way),
            on_the_way(chain, edge, 2, way),
        )
        redraw(chain, block, edge, free, chances, fold(key, edge))


@entry
def search(chain: Any, block: int, key: int) -> None:
    search_on_the_way(chain, block, 0.0, key)
