"""The search of each reach. See `batched.search`."""

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.atlas import plan
from wast_gpu.models.atlas.kernels import common as c
from wast_gpu.models.atlas.kernels.edges import redraw
from wast_gpu.models.atlas.kernels.layout import Arrays
from wast_gpu.models.atlas.kernels.nodes import bypassed, lot, visit_nodes

SEARCH_DEPTH = constexpr(plan.SEARCH_DEPTH)


@triton.jit
def search(arrays: Arrays, word: tensor, within: tensor, way: tensor, key: tensor) -> None:
    """Spreads the rows FOUND among the nodes `within`, and redraws the edges that it did not try."""
    rows, tried = c.edge_rows(arrays, word, c.OPENED), c.edge_rows(arrays, word, c.TRIED)
    found, edges = c.node_rows(arrays, word, c.FOUND), c.size(arrays, c.EDGES)
    for start in range(0, edges, c.TILE):
        tl.store(tried + start + tl.arange(0, c.TILE), 0, start + tl.arange(0, c.TILE) < edges)
    tl.debug_barrier()

    passes = 0
    while passes < SEARCH_DEPTH:
        grown = tl.zeros((c.TILE,), tl.int32)
        for colour in range(c.size(arrays, c.NODE_COLOURS)):
            stop = tl.load(arrays.node_starts + colour + 1)
            for start in range(tl.load(arrays.node_starts + colour), stop, c.TILE):
                mask = start + tl.arange(0, c.TILE) < stop
                node = tl.load(arrays.node_item + start + tl.arange(0, c.TILE), mask, 0)
                known = tl.load(found + node, mask, 0)
                before = tl.load(within + node, mask, 0) & ~known
                lost, first = before, tl.load(arrays.link_starts + node)
                degree = tl.where(before != 0, tl.load(arrays.link_starts + node + 1) - first, 0)
                for slot in range(tl.max(degree)):
                    real, link = slot < degree, arrays.links + (first + slot) * 4
                    edge = tl.load(link + 1, real, 0)
                    trying = lost & tl.load(found + tl.load(link, real, 0), real, 0)
                    tl.store(tried + edge, tl.load(tried + edge, real, 0) | trying, real)
                    lost &= ~(trying & tl.load(rows + edge, real, 0))
                tl.store(found + node, known | before ^ lost, mask)
                grown |= before ^ lost
            tl.debug_barrier()
        passes = tl.where(tl.max((grown != 0).to(tl.int32)) > 0, passes + 1, SEARCH_DEPTH)

    for start in range(0, edges, c.TILE):
        mask = start + tl.arange(0, c.TILE) < edges
        each = tl.where(mask, start + tl.arange(0, c.TILE), 0)
        free = tl.load(found + tl.load(arrays.ends + 2 * each), mask, 0) & ~tl.load(tried + each)
        free &= tl.load(found + tl.load(arrays.ends + 2 * each + 1))
        strengths = c.on_the_way(arrays, each, way)
        redraw(arrays, word, each, free, strengths, strengths, key)
    tl.debug_barrier()


@triton.jit(do_not_specialize=["stage"])
def bridges_kernel(arrays: Arrays, stage: tensor) -> None:
    word, key, nodes = tl.program_id(0), c.stage_key(arrays, stage), c.size(arrays, c.NODES)
    within, node_key = c.node_rows(arrays, word, c.WITHIN), c.fold(key, 0)
    for start in range(0, nodes, c.TILE):
        mask = start + tl.arange(0, c.TILE) < nodes
        node = tl.where(mask, start + tl.arange(0, c.TILE), 0)
        allowed = tl.load(c.node_rows(arrays, word, c.REACH) + node) & ~bypassed(arrays, word, node, node_key)
        active = tl.load(c.node_rows(arrays, word, c.SOURCE) + node, lot(node_key, node) >= 1, 0)
        tl.store(within + node, allowed, mask)
        tl.store(c.node_rows(arrays, word, c.FOUND) + node, active & allowed, mask)
    search(arrays, word, within, c.real(0.0), c.fold(key, 1))
    visit_nodes(arrays, word, c.real(0.0), stage < 0, node_key, True)
