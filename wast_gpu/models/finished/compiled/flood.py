"""Spreading the traits of a block over their open edges, all at once.

A pass lets each node take what its neighbours have. The passes go up and down a tree of the strongest edges,
so that a few of them cross the whole graph.
"""

from typing import Any

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import inline, inner
from wast_gpu.models.finished.compiled.bits import nobody, put, row, signed, some


@inline
def spread_once(block: Bundle, turn: int, barred: int) -> Any:
    """One pass over `side`, which leaves out the barred node. Returns the traits that spread."""
    graph = block.graph
    side = block.side
    grown = nobody(block)
    for index in range(len(side)):
        node = signed(graph.order[turn & 1, index])
        if node == barred:
            continue
        before = here = row(side, node)
        for place in range(signed(graph.degree[node])):
            pair = signed(graph.link[node, place])
            other = signed(graph.near[node, place])
            here |= row(side, other) & row(block.opened, pair)
        put(side, node, here)
        grown |= here ^ before
    return grown


@inner
def flood(block: Bundle) -> None:
    """Grows `side` as far as the open edges lead."""
    turn = 0
    while some(spread_once(block, turn, -1)):
        turn += 1


@inline
def sow_sources(block: Bundle, active: Any) -> None:
    for node in range(len(block.side)):
        put(block.side, node, row(block.born, node) & active)
