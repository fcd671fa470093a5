"""The move of the pieces. See `batched.pieces`. Labels fall until no two linked nodes differ."""

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.atlas import plan
from wast_gpu.models.atlas.kernels import common as c
from wast_gpu.models.atlas.kernels.edges import redraw
from wast_gpu.models.atlas.kernels.layout import Arrays

CUT_SOURCE, CUT_POWER = constexpr(plan.CUT_SOURCE), constexpr(plan.CUT_POWER)
CUT_LEAST, CUT_MOST = map(constexpr, plan.CUT_RANGE)
NEVER = constexpr(2**62)


@triton.jit
def _at(arrays: Arrays, word: tensor, label: tensor) -> tensor:
    """Where (item, 32) or (item, 1) labels lie in the arrays over pieces. A node lies at its first label."""
    return (c.chain_word(arrays, word) * (c.size(arrays, c.NODES) + 1) + label) * 32 + tl.arange(0, 32)[
        None, :
    ]


@triton.jit
def _label(arrays: Arrays, word: tensor, node: tensor) -> tensor:
    return tl.load(arrays.labels + _at(arrays, word, node[:, None] + 1))


@triton.jit
def _cut_edge(arrays: Arrays, edge: tensor, key: tensor) -> tensor:
    shares, row = c.values(arrays) + c.SHARES, c.strength_row(arrays, edge)
    shut = 1 - tl.load(shares) * tl.load(row)
    shut -= tl.load(shares + 1) * tl.load(row + 1) + tl.load(shares + 2) * tl.load(row + 2)
    chance = tl.minimum(tl.maximum(tl.exp(tl.log(shut) * CUT_POWER), c.real(CUT_LEAST)), c.real(CUT_MOST))
    return c.uniform(c.fold(key, edge), -1) < chance


@triton.jit
def _cut_source(node: tensor, key: tensor) -> tensor:
    return c.uniform(c.fold(key, node), -1) < c.real(CUT_SOURCE)


@triton.jit
def _find_pieces(arrays: Arrays, word: tensor, node_key: tensor, edge_key: tensor) -> None:
    nodes, edges, kept = c.size(arrays, c.NODES), c.size(arrays, c.EDGES), c.edge_rows(arrays, word, c.TRIED)
    for start in range(0, edges, c.TILE):
        inside = start + tl.arange(0, c.TILE) < edges
        each = tl.where(inside, start + tl.arange(0, c.TILE), 0)
        opened = tl.load(c.edge_rows(arrays, word, c.OPENED) + each, ~_cut_edge(arrays, each, edge_key), 0)
        tl.store(kept + each, opened, inside)
    for start in range(0, nodes, c.DENSE):
        node = start + tl.arange(0, c.DENSE)
        mask, place = node < nodes, _at(arrays, word, node[:, None] + 1)
        holding = tl.load(c.node_rows(arrays, word, c.SOURCE) + node, mask & ~_cut_source(node, node_key), 0)
        tl.store(arrays.labels + place, tl.where(c.unpack(holding), 0, node[:, None] + 1), mask[:, None])
        tl.store(arrays.least + place, NEVER, mask[:, None])
        tl.store(arrays.linked + place, 0, mask[:, None])
    tl.debug_barrier()

    # A thread may see a neighbour's label before or after it falls. Either way the labels end the same.
    fallen = 1
    while fallen > 0:
        fallen = 0
        for start in range(0, nodes, c.DENSE):
            mask = start + tl.arange(0, c.DENSE) < nodes
            node = tl.where(mask, start + tl.arange(0, c.DENSE), 0)
            before, first = _label(arrays, word, node), tl.load(arrays.link_starts + node)
            label, degree = before, tl.where(mask, tl.load(arrays.link_starts + node + 1) - first, 0)
            for slot in range(tl.max(degree)):
                real, link = slot < degree, arrays.links + (first + slot) * 4
                joined = c.unpack(tl.load(kept + tl.load(link + 1, real, 0), real, 0))
                label = tl.where(
                    joined, tl.minimum(label, _label(arrays, word, tl.load(link, real, 0))), label
                )
            label = tl.load(arrays.labels + _at(arrays, word, label))
            lower = mask[:, None] & (label < before)
            tl.debug_barrier()
            tl.store(arrays.labels + _at(arrays, word, node[:, None] + 1), label, lower)
            fallen += tl.max(lower.to(tl.int32))
            tl.debug_barrier()


@triton.jit
def _relink(
    arrays: Arrays,
    word: tensor,
    state: tensor,
    link: tensor,
    piece: tensor,
    hazard: tensor,
    key: tensor,
    DRAW: constexpr,
) -> tensor:
    """First the links tell their pieces their failures and states. With DRAW, their new states follow."""
    uniform = c.uniform(key[:, None], word * 32 + tl.arange(0, 32)[None, :])
    failures = tl.minimum(-tl.log(uniform) / tl.maximum(hazard, c.real(1e-300)), c.real(NEVER)).to(tl.int64)
    place, linking = _at(arrays, word, piece), c.unpack(link)
    if DRAW:
        free = link & c.pack(tl.load(arrays.linked + place, linking, 0) > 0)
        state = state & ~free | free & c.pack(failures == tl.load(arrays.least + place, linking, 0))
    else:
        tl.atomic_min(arrays.least + place, failures, linking)
        tl.store(arrays.linked + place, 1, c.unpack(link & state))
    return state


@triton.jit
def _visit_links(arrays: Arrays, word: tensor, node_key: tensor, edge_key: tensor, DRAW: constexpr) -> None:
    nodes, edges = c.size(arrays, c.NODES), c.size(arrays, c.EDGES)
    reach, source = c.node_rows(arrays, word, c.REACH), c.node_rows(arrays, word, c.SOURCE)
    for start in range(0, nodes, c.DENSE):
        mask = start + tl.arange(0, c.DENSE) < nodes
        node = tl.where(mask, start + tl.arange(0, c.DENSE), 0)
        cut, piece = tl.load(reach + node, mask & _cut_source(node, node_key), 0), _label(arrays, word, node)
        held, key, odds = cut & c.pack(piece == 0), c.fold(node_key, node), c.source_odds(arrays)
        hazard = tl.load(c.values(arrays) + c.SOURCES) / nodes
        state = _relink(arrays, word, tl.load(source + node), cut & ~held, piece, hazard, key, DRAW)
        if DRAW:
            born = c.coins(key, word, (held, held & 0, held & 0), (odds / (1 + odds), odds, odds))
            tl.store(source + node, state & ~held | born, mask)
    for start in range(0, edges, c.DENSE):
        mask = start + tl.arange(0, c.DENSE) < edges
        edge = tl.where(mask, start + tl.arange(0, c.DENSE), 0)
        a, b = tl.load(arrays.ends + 2 * edge), tl.load(arrays.ends + 2 * edge + 1)
        cut = tl.load(reach + a, mask & _cut_edge(arrays, edge, edge_key), 0) & tl.load(reach + b)
        at_a, at_b, row = (
            _label(arrays, word, a),
            _label(arrays, word, b),
            c.edge_rows(arrays, word, c.OPENED) + edge,
        )
        gate, key = cut & c.pack((at_a == 0) != (at_b == 0)), c.fold(edge_key, edge)
        hazards = -tl.log(1 - c.by_class(arrays, word, c.on_the_way(arrays, edge, c.real(0.0))))
        state = _relink(arrays, word, tl.load(row), gate, tl.maximum(at_a, at_b), hazards, key, DRAW)
        if DRAW:
            tl.store(row, state, mask)
            tl.debug_barrier()
            free, strengths = cut & c.pack((at_a == 0) & (at_b == 0)), c.on_the_way(arrays, edge, c.real(0.0))
            redraw(arrays, word, edge, free, strengths, strengths, edge_key)
    tl.debug_barrier()


@triton.jit(do_not_specialize=["stage"])
def pieces_kernel(arrays: Arrays, stage: tensor) -> None:
    word, key = tl.program_id(0), c.stage_key(arrays, stage)
    _find_pieces(arrays, word, c.fold(key, 0), c.fold(key, 1))
    _visit_links(arrays, word, c.fold(key, 0), c.fold(key, 1), False)
    _visit_links(arrays, word, c.fold(key, 0), c.fold(key, 1), True)
