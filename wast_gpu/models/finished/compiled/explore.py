"""How well each trait would do in each class, at several values of μ, or as no wave at all.

A search for a trait's reach looks at some edges only, the strongest first. The others are summed out, and the
chance of what the search saw is worked out for each class and each μ of a short grid. A trait that is not a
wave has no pattern here, and gets one from the pseudo-prior. `plain.mixture` has the equations.
"""

import math
from typing import Any

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import WIDTH, lane
from wast_gpu.models.finished.compiled import floats
from wast_gpu.models.finished.compiled.bits import (
    coins,
    everyone,
    flip,
    has,
    members,
    nobody,
    put,
    row,
    signed,
    some,
    without,
)
from wast_gpu.models.finished.compiled.flood import sow_sources
from wast_gpu.models.finished.compiled.grid import ACROSS, OPEN, WITHIN
from wast_gpu.models.finished.compiled.layout import (
    CLASSES,
    GROUPS,
    INHERITED,
    ONES,
    PARALLEL,
    PARALLEL_LANE,
    PSEUDO_LANE,
    WRONG,
    ZEROS,
)
from wast_gpu.models.finished.compiled.values import (
    adopt_side,
    count_of,
    log_inherited,
    log_parallel,
    log_wave,
    offer_chance,
    offer_source,
    place_sources,
)

NEVER_INHERITED = 1e30  # as an offset, it leaves a weight of 0


@inline
def _within_row(block: Bundle, pair: int) -> Any:
    """The traits that show no 0 at either end."""
    ends = block.model.ends
    across = row(block.absent, signed(ends[pair, 0])) | row(block.absent, signed(ends[pair, 1]))
    return without(everyone(block), across)


@inner
def _draw_from_pseudo_prior(block: Bundle, key: int) -> Any:
    """Gives a source and a pattern to each trait that is not a wave, and returns those traits."""
    graph = block.graph
    put(block.not_waves, 0, 0)
    for trait in range(block.count):
        if not block.wave[trait]:
            block.source[trait] = offer_source(block, trait, key)
            flip(block.not_waves, 0, trait, 1)
    place_sources(block)
    not_waves = row(block.not_waves, 0)
    for index in range(graph.count):
        pair = signed(graph.edges[index])
        within = _within_row(block, pair)
        opened = without(row(block.opened, pair), not_waves)
        for case in range(ACROSS, WITHIN + 1):
            wanted = not_waves & within if case == WITHIN else without(not_waves, within)
            cut = graph.pseudo_cut[index, case]
            opened |= coins(block, wanted, cut, cut, cut)
        put(block.opened, pair, opened)
    return not_waves


@inner
def _search(block: Bundle) -> None:
    """Grows `side`, and marks the edges that it looks at. Each group has twice the turns of the next."""
    graph = block.graph
    side = block.side
    ends = block.model.ends
    grown = everyone(block)
    for index in range(graph.count):
        put(block.searched, index, 0)
    while some(grown):
        grown = nobody(block)
        for turn in range(1, 2**GROUPS):
            group = 0
            while not turn >> group & 1:
                group += 1
            start = graph.starts[group]
            count = graph.starts[group + 1] - graph.starts[group]
            for step in range(2 * count):
                index = start + max(count - 1 - step, step - count)  # up the tree, and down again
                pair = signed(graph.edges[index])
                first = signed(ends[pair, 0])
                second = signed(ends[pair, 1])
                trying = row(side, first) ^ row(side, second)
                crossed = trying & row(block.opened, pair)
                put(block.searched, index, row(block.searched, index) | trying)
                put(side, first, row(side, first) | crossed)
                put(side, second, row(side, second) | crossed)
                grown |= crossed


@inner
def _sum_logs(block: Bundle) -> None:
    graph = block.graph
    for trait in range(block.count):
        put(block.log_seen, trait, 0)
    for index in range(graph.count):
        pair = signed(graph.edges[index])
        logs = graph.log_chances[index]
        put(block.within, 0, _within_row(block, pair))
        for place in range(members(block, row(block.searched, index))):
            trait = signed(block.listed[place])
            case = WITHIN * has(block.within, 0, trait) + OPEN * has(block.opened, pair, trait)
            put(block.log_seen, trait, row(block.log_seen, trait) + row(logs, case))


@inline
def _weigh(block: Bundle, trait: int) -> None:
    """Sets a trait's weights, in a unit that keeps them within single precision."""
    numbers = block.numbers
    source = signed(block.source[trait])
    kind = signed(block.kind[trait])
    wave = log_wave(block, trait, block.reach_counts[trait], source) - block.log_seen[trait, PSEUDO_LANE]
    wave -= math.log(len(block.reach) * offer_chance(block, trait, source))
    best_class = -1e300
    for grade in range(CLASSES):
        log_seen = block.log_seen[trait, numbers.grid_point * CLASSES + grade]
        best_class = max(best_class, log_seen + numbers.log_shares[kind, grade])
    log_unit = max(wave + best_class, log_inherited(block, trait), log_parallel(block, trait))
    log_wave_share = numbers.logs[PARALLEL, 1] + numbers.logs[INHERITED, 1]  # `mixture` puts its own back
    put(block.log_weights, 0, row(block.log_seen, trait) + (wave - log_wave_share - log_unit))
    block.log_weights[0, PARALLEL_LANE] = block.scatter[trait] - log_unit
    weights = floats.exp(row(block.log_weights, 0))
    for column in range(PARALLEL_LANE + 1):
        block.weights[column, trait] = lane(weights, column)
    counts = block.row_counts[trait]
    has_an_n = counts >> WRONG
    block.inherited_offset[trait] = NEVER_INHERITED if has_an_n else log_unit
    block.ones[trait] = count_of(counts, ONES)
    block.zeros[trait] = count_of(counts, ZEROS)
    block.filled[trait] = 1


@entry
def explore(block: Bundle, key: int) -> None:
    """Sets each trait's `weights`: by point of the grid and by class, and last as a parallel trait."""
    not_waves = _draw_from_pseudo_prior(block, key)
    sow_sources(block, everyone(block))
    _search(block)
    adopt_side(block, not_waves)
    _sum_logs(block)
    for trait in range(block.count):
        _weigh(block, trait)
    for trait in range(block.count, min(block.count + WIDTH, len(block.filled))):
        block.filled[trait] = 0
