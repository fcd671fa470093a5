"""The rows that a recording rule rejected, as latent data that make 1 / P(recorded) exact.

For each of the table's rows, traits are simulated until one would have been recorded through that row's
known cells. The rejected ones fill further blocks, and join the sweep, whole, as ordinary traits.
"""

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.data.table import UNKNOWN
from wast_gpu.models.finished.compiled.bits import BLOCK, flip, put, signed
from wast_gpu.models.finished.compiled.complete import pick_class
from wast_gpu.models.finished.compiled.graph import CERTAIN
from wast_gpu.models.finished.compiled.layout import CELL_COUNTS, INHERITED, LOSS, MISSED, PARALLEL, STRAY
from wast_gpu.models.finished.compiled.values import place_sources, shake_dice, sort_traits
from wast_gpu.models.finished.compiled.workers import block_of
from wast_gpu.network import spread

ORIGIN, FLOOR, GRADE, SOURCE, PATTERN, ROW = range(6)


@inline
def _is_open(graph: Bundle, pair: int, grade: int, key: int) -> bool:
    return fold(key, pair) & (CERTAIN - 1) < graph.cut[pair, grade]


@inner
def _wave(chain: Bundle, grade: int, key: int) -> int:
    """Marks a fresh reach, and lists it in `queue` from its source on. Returns its size."""
    graph = chain.graph
    births = chain.numbers.births
    queue = chain.queue
    left = uniform(key, SOURCE)
    source = 0
    for node in range(len(births) - 1):
        left -= births[node]
        lies_further = left >= 0
        source += lies_further
    queue[0] = source
    chain.reached[source] = 1
    size = 1
    done = 0
    key = fold(key, PATTERN)
    while done < size:
        node = signed(queue[done])
        done += 1
        for place in range(signed(graph.degree[node])):
            other = signed(graph.near[node, place])
            pair = signed(graph.link[node, place])
            if not chain.reached[other] and _is_open(graph, pair, grade, key):
                queue[size] = other
                chain.reached[other] = 1
                size += 1
    return size


@inner
def _show(chain: Bundle, origin: int, key: int) -> None:
    """Draws the cells, given that one of them is a 1."""
    scalars = chain.numbers.scalars
    shown = chain.shown
    nodes = chain.model.nodes
    inside = 1 - scalars[MISSED]
    outside = scalars[STRAY] if origin == spread.WAVE else 1 - scalars[LOSS]
    wanted = 1 + int(uniform(key, -2) * nodes)
    ones = 0
    while not ones:
        key = fold(key, -1)
        for node in range(nodes):
            chance = inside if chain.reached[node] else outside
            if origin == spread.PARALLEL:
                chance = (wanted - ones) / (nodes - node)
            shown[node] = uniform(key, node) < chance
            ones += signed(shown[node])


@inline
def _recorded(model: Bundle, cells: np.ndarray, trait: int, shown: np.ndarray) -> bool:
    ones = known = 0
    for node in range(len(shown)):
        seen = int(cells[node, trait] != UNKNOWN)
        ones += seen * signed(shown[node])
        known += seen
    return ones >= model.fewest and (model.all_ones or ones < known)


@inner
def _join(chain: Bundle, block: Bundle, grade: int, size: int, key: int) -> None:
    graph = chain.graph
    trait = block.count
    key = fold(key, PATTERN)
    block.count += 1
    block.grade[trait] = grade
    block.source[trait] = chain.queue[0]
    block.reach_counts[trait] = 0
    block.row_counts[trait] = 0
    ones = 0
    for node in range(chain.model.nodes):
        block.holders[trait, ones] = node
        ones += signed(chain.shown[node])
        block.cells[node, trait] = chain.shown[node]
        block.row_counts[trait] += CELL_COUNTS[chain.shown[node]]
        flip(block.absent, node, trait, 1 - signed(chain.shown[node]))
    block.scatter[trait] = chain.model.scatter[ones]
    for index in range(size):
        node = signed(chain.queue[index])
        flip(block.reach, node, trait, 1)
        block.reach_counts[trait] += CELL_COUNTS[chain.shown[node]]
        for place in range(signed(graph.degree[node])):
            if graph.near[node, place] > node:
                pair = signed(graph.link[node, place])
                flip(block.opened, pair, trait, int(_is_open(graph, pair, grade, key)))


@inner
def _spare_block(chain: Bundle, key: int) -> None:
    block = block_of(chain, chain.used)
    chain.used += 1
    block.count = 0
    shake_dice(block, key)
    for node in range(len(block.reach)):
        put(block.reach, node, 0)
        put(block.absent, node, 0)
    for index in range(chain.graph.count):
        put(block.opened, signed(chain.graph.edges[index]), 0)


@entry
def draw_unrecorded(chain: Bundle, key: int) -> None:
    """If the rejected rows overflow the room for them, it keeps none, and sets `chain.overflowed`."""
    scalars = chain.numbers.scalars
    shares = chain.numbers.shares
    mixture = chain.model.mixture
    chain.overflowed = False
    for index in range(chain.own):
        rows = block_of(chain, index)
        for trait in range(rows.count):
            own = fold(key, index * BLOCK + trait)
            kind = signed(rows.kind[trait])
            while True:
                own = fold(own, -1)
                origin = spread.WAVE
                size = 0
                if uniform(own, ORIGIN) < scalars[PARALLEL] * mixture:
                    origin = spread.PARALLEL
                elif uniform(own, FLOOR) < scalars[INHERITED] * mixture:
                    origin = spread.INHERITED
                grade = pick_class(shares[kind, 0], shares[kind, 1], shares[kind, 2], uniform(own, GRADE))
                for node in range(len(chain.reached)):
                    chain.reached[node] = 0
                if origin == spread.WAVE:
                    size = _wave(chain, grade, own)
                _show(chain, origin, fold(own, ROW))
                if _recorded(chain.model, rows.cells, trait, chain.shown):
                    break
                needs_block = chain.used == chain.own or block_of(chain, chain.used - 1).count == BLOCK
                if needs_block:
                    if chain.used == len(chain.blocks):
                        chain.used = chain.own
                        chain.overflowed = True
                        return
                    _spare_block(chain, fold(key, -chain.used))
                block = block_of(chain, chain.used - 1)
                block.kind[block.count] = kind
                block.wave[block.count] = origin == spread.WAVE
                _join(chain, block, grade, size, own)
    for index in range(chain.own, chain.used):
        sort_traits(block_of(chain, index))
        place_sources(block_of(chain, index))
