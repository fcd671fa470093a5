"""Each trait's origin and class from the weights of `explore`, and then the edges that were summed out.

That completes the patterns, which the visits to the nodes keep true only within the reach and on its border.
"""

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inline
from wast_gpu.compiled.random import uniform
from wast_gpu.models.finished.compiled.bits import edge_coins, everyone, flip, put, row, signed, without
from wast_gpu.models.finished.compiled.layout import CLASSES, INHERITED, PARALLEL, PARALLEL_LANE
from wast_gpu.models.finished.compiled.values import drop_reach, sort_traits


@inline
def pick_class(first: float, second: float, third: float, u: float) -> int:
    u *= first + second + third
    return int(u > first) + int(u > first + second)


@entry
def complete(block: Bundle, key: int) -> None:
    graph = block.graph
    numbers = block.numbers
    weights = block.weights
    column = block.numbers.grid_point * CLASSES
    parallel = numbers.scalars[PARALLEL] * block.model.mixture
    inherited = numbers.scalars[INHERITED] * block.model.mixture
    put(block.not_waves, 0, 0)
    for trait in range(block.count):
        shares = numbers.shares[signed(block.kind[trait])]
        first = shares[0] * weights[column, trait]
        second = shares[1] * weights[column + 1, trait]
        third = shares[2] * weights[column + 2, trait]
        wave = (1 - parallel) * (1 - inherited) * (first + second + third)
        floor = parallel * weights[PARALLEL_LANE, trait] + (1 - parallel) * inherited * block.inherited[trait]
        if uniform(key, 3 * trait) * (wave + floor) < floor:  # no wave, so all the rest is from the prior
            first = shares[0]
            second = shares[1]
            third = shares[2]
            block.source[trait] = int(uniform(key, 3 * trait + 1) * len(block.reach))
            flip(block.not_waves, 0, trait, 1)
        block.grade[trait] = pick_class(first, second, third, uniform(key, 3 * trait + 2))
    not_waves = row(block.not_waves, 0)
    drop_reach(block, not_waves)
    sort_traits(block)
    for index in range(graph.count):
        pair = signed(graph.edges[index])
        kept = without(row(block.searched, index), not_waves)
        fresh = edge_coins(block, without(everyone(block), kept), pair)
        put(block.opened, pair, (row(block.opened, pair) & kept) | fresh)
