"""A trait's value, which is its factor in the target: (1 - ε)(1 - φ) × n π_source × F / K + floor."""

import math
from typing import Any

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import WIDTH
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.data.table import PRESENT
from wast_gpu.models.finished.compiled.bits import (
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
from wast_gpu.models.finished.compiled.flood import flood, sow_sources
from wast_gpu.models.finished.compiled.layout import (
    CELL_COUNTS,
    CLASSES,
    FIELD,
    IMPOSSIBLE,
    LOSS,
    MISSED,
    ONES,
    PARALLEL,
    STRAY,
    WRONG,
    ZEROS,
)

ANYWHERE = 0.1  # the share of offered sources that need not show a 1
NO_FLOOR = -1e9  # below the log value of any wave, however impossible


@inline
def count_of(counts: int, place: int) -> int:
    """place: ONES or ZEROS."""
    return counts >> place & FIELD


@inline
def log_sum(first: float, second: float) -> float:
    gap = -abs(first - second)
    return max(first, second) + (math.log(1 + math.exp(gap)) if gap > -30 else 0.0)


@inline
def log_wave(block: Bundle, trait: int, inside: int, source: int) -> float:
    """The first term of the value. inside: the counts of the reach."""
    numbers = block.numbers
    logs = numbers.logs
    beyond = block.row_counts[trait] - inside
    total = numbers.log_wave + numbers.log_births[source] - numbers.log_recorded[inside & FIELD]
    total += count_of(inside, ONES) * logs[MISSED, 1] + count_of(inside, ZEROS) * logs[MISSED, 0]
    total += count_of(beyond, ONES) * logs[STRAY, 0] + count_of(beyond, ZEROS) * logs[STRAY, 1]
    return total + (inside >> WRONG) * IMPOSSIBLE


@inline
def log_inherited(block: Bundle, trait: int) -> float:
    logs = block.numbers.logs
    counts = block.row_counts[trait]
    if counts >> WRONG:  # the row has an N
        return NO_FLOOR
    losses = count_of(counts, ONES) * logs[LOSS, 1] + count_of(counts, ZEROS) * logs[LOSS, 0]
    return block.numbers.log_inherited + losses


@inline
def log_parallel(block: Bundle, trait: int) -> float:
    share = block.numbers.logs[PARALLEL, 0]
    return share + block.scatter[trait] if share > IMPOSSIBLE else NO_FLOOR


@inline
def offer_source(block: Bundle, trait: int, key: int) -> int:
    """Mostly one of the nodes that show a 1."""
    ones = count_of(block.row_counts[trait], ONES)
    u = uniform(key, 2 * trait)
    if uniform(key, 2 * trait + 1) < ANYWHERE or not ones:
        return int(u * len(block.reach))
    return signed(block.holders[trait, int(u * ones)])


@inline
def offer_chance(block: Bundle, trait: int, node: int) -> float:
    ones = count_of(block.row_counts[trait], ONES)
    if not ones:
        return 1 / len(block.reach)
    shows_one = block.cells[node, trait] == PRESENT
    return ANYWHERE / len(block.reach) + (1 - ANYWHERE) * shows_one / ones


@inner
def sort_traits(block: Bundle) -> None:
    """Sets the rows of the classes from the grades."""
    classes = block.classes
    for index in range(len(classes)):
        put(classes, index, 0)
    for trait in range(block.count):
        flip(classes, 1 << signed(block.grade[trait]), trait, 1)
    for grade in range(1, CLASSES):
        for others in range(1, 1 << grade):
            put(classes, (1 << grade) + others, row(classes, 1 << grade) | row(classes, others))


@inner
def place_sources(block: Bundle) -> None:
    for node in range(len(block.born)):
        put(block.born, node, 0)
    for trait in range(block.count):
        flip(block.born, signed(block.source[trait]), trait, 1)


@inner
def shake_dice(block: Bundle, key: int) -> None:
    for index in range(len(block.dice)):
        for word in range(WIDTH):
            block.dice[index, word] = fold(key, index * WIDTH + word)


@inner
def count_changes(block: Bundle, active: Any) -> Any:
    """Adds to `count_change` what `side` would gain over the reach. Returns the traits where they differ."""
    changed = nobody(block)
    for node in range(len(block.side)):
        side = row(block.side, node)
        reach = row(block.reach, node)
        differ = (side ^ reach) & active
        if some(differ):
            changed |= differ
            for index in range(members(block, differ)):
                trait = signed(block.listed[index])
                sign = 2 * has(block.side, node, trait) - 1
                block.count_change[trait] += sign * CELL_COUNTS[block.cells[node, trait]]
    return changed


@inner
def adopt_side(block: Bundle, traits: Any) -> None:
    """Makes `side` the reach of some traits that have none."""
    for index in range(members(block, count_changes(block, traits))):
        trait = signed(block.listed[index])
        block.reach_counts[trait] = block.empty_counts[trait] + block.count_change[trait]
        block.count_change[trait] = 0
    for node in range(len(block.reach)):
        put(block.reach, node, row(block.reach, node) | (row(block.side, node) & traits))


@inline
def drop_reach(block: Bundle, traits: Any) -> None:
    for node in range(len(block.reach)):
        put(block.reach, node, without(row(block.reach, node), traits))


@entry
def refresh(block: Bundle, key: int) -> None:
    """Works out the values, and first the reach of each trait that has none."""
    sort_traits(block)
    place_sources(block)
    active = everyone(block)
    for node in range(len(block.reach)):
        active = without(active, row(block.reach, node))
    sow_sources(block, active)
    flood(block)
    adopt_side(block, active)
    for trait in range(block.count):
        wave = log_wave(block, trait, block.reach_counts[trait], signed(block.source[trait]))
        block.floor[trait] = log_sum(log_inherited(block, trait), log_parallel(block, trait))
        block.value[trait] = log_sum(wave, block.floor[trait])


@entry
def draw_origins(block: Bundle, key: int) -> None:
    """Draws whether each trait is a wave. One that is not gives up its reach: its pattern is summed out."""
    put(block.not_waves, 0, 0)
    for trait in range(block.count):
        gap = block.floor[trait] - block.value[trait]
        block.wave[trait] = gap < -30 or uniform(key, trait) > math.exp(gap)
        flip(block.not_waves, 0, trait, 1 - block.wave[trait])
    drop_reach(block, row(block.not_waves, 0))
