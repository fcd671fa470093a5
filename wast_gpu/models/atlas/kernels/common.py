"""What the kernels share: addresses, random numbers, bits and circuits."""

import math

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.compiled import streams
from wast_gpu.models.atlas import plan, problem, windows
from wast_gpu.models.atlas.kernels import layout
from wast_gpu.models.atlas.kernels.layout import Arrays


def places(names: tuple[str, ...], wanted: str) -> list[constexpr]:
    return [constexpr(names.index(name)) for name in wanted.split()]


SWEEP, NODES, EDGES, TRAITS, WORDS = places(layout.SIZES, "sweep nodes edges traits words")
SPAN, WIRES, EDGE_COLOURS, NODE_COLOURS = places(layout.SIZES, "span wires edge_colours node_colours")
LEVEL, SLOPE, SOURCES, MISSED, STRAY, SHARES = places(
    layout.VALUES, "level slope sources missed stray shares"
)
REACH, SOURCE, MOVABLE, FOUND, WITHIN = places(layout.NODE_ROWS, "reach source movable found within")
TRIED, OPENED = places(layout.EDGE_ROWS, "tried opened")
ONES, ZEROS, UNMARKED = map(constexpr, range(3))
RATES, NODE_ROWS = constexpr(len(layout.VALUES)), constexpr(len(layout.NODE_ROWS))
TILE, DENSE, RING = map(constexpr, (layout.TILE, layout.DENSE, windows.RING))
MOBILE, MIDDLE, LOCAL = map(constexpr, problem.RESISTANCE.tolist())
WEAKEST, STRONGEST, TURN = map(constexpr, (plan.WEAKEST, plan.STRONGEST, 2 * math.pi))
GOLDEN, MIX_1, MIX_2 = map(constexpr, (streams.GOLDEN, streams.MIX_1, streams.MIX_2))
COIN_1, COIN_2 = map(constexpr, (streams.COIN_1, streams.COIN_2))


@triton.jit
def real(VALUE: constexpr) -> tensor:
    """A bare number would be rounded to float32."""
    return tl.full((), VALUE, tl.float64)


@triton.jit
def size(arrays: Arrays, WHICH: constexpr) -> tensor:
    return tl.load(arrays.sizes + WHICH)


@triton.jit
def values(arrays: Arrays) -> tensor:
    return arrays.parameters + tl.program_id(1).to(tl.int64) * (size(arrays, EDGES) + RATES)


@triton.jit
def chain_word(arrays: Arrays, word: tensor) -> tensor:
    return tl.program_id(1).to(tl.int64) * size(arrays, WORDS) + word


@triton.jit
def members(arrays: Arrays, word: tensor) -> tensor:
    return arrays.bits + chain_word(arrays, word) * size(arrays, SPAN)


@triton.jit
def node_rows(arrays: Arrays, word: tensor, WHICH: constexpr) -> tensor:
    return members(arrays, word) + 3 + size(arrays, NODES) * WHICH


@triton.jit
def edge_rows(arrays: Arrays, word: tensor, WHICH: constexpr) -> tensor:
    return node_rows(arrays, word, NODE_ROWS) + size(arrays, EDGES) * WHICH


@triton.jit
def cells(arrays: Arrays, word: tensor, WHICH: constexpr) -> tensor:
    return arrays.cells + (word * 3 + WHICH) * size(arrays, NODES)


@triton.jit
def strength_row(arrays: Arrays, edge: tensor) -> tensor:
    return arrays.strength + (tl.program_id(1).to(tl.int64) * size(arrays, EDGES) + edge) * 3


@triton.jit
def strength_at(rate: tensor, RESISTANCE: constexpr) -> tensor:
    return tl.minimum(tl.maximum(tl.exp(-rate * real(RESISTANCE)), real(WEAKEST)), real(STRONGEST))


@triton.jit
def set_rate(arrays: Arrays, edge: tensor, rate: tensor, mask: tensor) -> None:
    tl.store(values(arrays) + RATES + edge, rate, mask)
    tl.store(strength_row(arrays, edge), strength_at(rate, MOBILE), mask)
    tl.store(strength_row(arrays, edge) + 1, strength_at(rate, MIDDLE), mask)
    tl.store(strength_row(arrays, edge) + 2, strength_at(rate, LOCAL), mask)


@triton.jit
def partnered(arrays: Arrays, first: tensor, second: tensor, third: tensor) -> tuple[tensor, tensor, tensor]:
    """A value of each class's partner. See `plan.partners`."""
    odd = size(arrays, SWEEP) % 2 == 1
    return tl.where(odd, first, second), tl.where(odd, third, first), tl.where(odd, second, third)


@triton.jit
def on_the_way(arrays: Arrays, edge: tensor, way: tensor) -> tuple[tensor, tensor, tensor]:
    row = strength_row(arrays, edge)
    first, second, third = tl.load(row), tl.load(row + 1), tl.load(row + 2)
    goal = partnered(arrays, first, second, third)
    return first + way * (goal[0] - first), second + way * (goal[1] - second), third + way * (goal[2] - third)


@triton.jit
def source_odds(arrays: Arrays) -> tensor:
    return tl.exp(tl.load(values(arrays) + SOURCES) / size(arrays, NODES)) - 1


@triton.jit
def fold(key: tensor, number: tensor) -> tensor:
    x = key + tl.cast(number + 3, tl.uint64) * GOLDEN
    x = (x ^ (x >> 30)) * MIX_1
    x = (x ^ (x >> 27)) * MIX_2
    return x ^ (x >> 31)


@triton.jit
def stage_key(arrays: Arrays, stage: tensor) -> tensor:
    return fold(fold(tl.load(arrays.keys + tl.program_id(1)).to(tl.uint64), size(arrays, SWEEP)), stage)


@triton.jit
def uniform(key: tensor, use: tensor) -> tensor:
    return ((fold(key, use) & (2**52 - 1)).to(tl.float64) + 0.5) * 2.0**-52


@triton.jit
def normal(key: tensor, use: tensor) -> tensor:
    child = fold(key, use)
    return tl.sqrt(tl.log(uniform(child, 0)) * -2) * tl.cos(uniform(child, 1) * real(TURN))


@triton.jit
def _digits(chance: tensor) -> tensor:
    return tl.minimum(chance * 2.0**32, real(2.0**32 - 1)).to(tl.int64).to(tl.int32)


@triton.jit
def coins(key: tensor, word: tensor, groups: tl.tuple, chances: tl.tuple) -> tensor:
    """Words of coins for three disjoint groups of traits, which have three chances."""
    first, second, third = _digits(chances[0]), _digits(chances[1]), _digits(chances[2])
    counter = key.to(tl.uint32) + (word * 32).to(tl.uint32)
    undecided = groups[0] | groups[1] | groups[2]
    heads = undecided & 0
    start = 0
    while (start < 32) & (tl.max((undecided != 0).to(tl.int32)) > 0):
        for step in tl.static_range(8):
            digit = start + step
            x = counter + tl.cast(digit, tl.uint32)
            x = (x ^ (x >> 16)) * COIN_1
            x = (x ^ (x >> 15)) * COIN_2
            given = groups[0] & (first << digit >> 31)
            given |= groups[1] & (second << digit >> 31)
            given |= groups[2] & (third << digit >> 31)
            differs = undecided & (given ^ (x ^ (x >> 16)).to(tl.int32))
            heads |= differs & given
            undecided ^= differs
        start += 8
    return heads


@triton.jit
def unpack(words: tensor) -> tensor:
    """(word, 32) booleans."""
    return (words[:, None] >> tl.arange(0, 32)[None, :] & 1) == 1


@triton.jit
def pack(bits: tensor) -> tensor:
    return tl.sum(bits.to(tl.int32) << tl.arange(0, 32)[None, :], 1)


@triton.jit
def by_class(arrays: Arrays, word: tensor, three: tl.tuple) -> tensor:
    """(item, 32) each trait's own, from (item,) values for the three classes."""
    place = tl.arange(0, 32)[None, :]
    mobile = (tl.load(members(arrays, word)) >> place & 1) == 1
    middle = (tl.load(members(arrays, word) + 1) >> place & 1) == 1
    return tl.where(mobile, three[0][:, None], tl.where(middle, three[1][:, None], three[2][:, None]))


@triton.jit
def count(words: tensor) -> tensor:
    """The ones in each word."""
    x = words.to(tl.uint32)
    x -= x >> 1 & 0x55555555
    x = (x & 0x33333333) + (x >> 2 & 0x33333333)
    return (((x + (x >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24).to(tl.int32)


@triton.jit
def wire(arrays: Arrays, rows: tensor, row: tensor, seat: tensor) -> tensor:
    """The address of a circuit's row. seat: the place of its edge or node in its colour."""
    return rows + row + tl.where(row > size(arrays, EDGES), seat * size(arrays, WIRES), 0)


@triton.jit
def run_gates(
    arrays: Arrays, rows: tensor, starts: tensor, gates: tensor, turn: tensor, seat: tensor, mask: tensor
) -> None:
    first = tl.load(starts + turn, mask, 0)
    length = tl.load(starts + turn + 1, mask, 0) - first
    for step in range(tl.max(length)):
        going, gate = step < length, gates + (first + step) * 3
        old = tl.load(wire(arrays, rows, tl.load(gate, going, 0), seat), going, 0)
        a = tl.load(wire(arrays, rows, tl.load(gate + 1, going, 0), seat), going, 0)
        b = tl.load(wire(arrays, rows, tl.load(gate + 2, going, 0), seat), going, 0)
        tl.store(wire(arrays, rows, size(arrays, EDGES) + 1 + RING + step, seat), old | a & b, going)
        tl.debug_barrier()


@triton.jit
def copy(to: tensor, of: tensor, rows: tensor, traits: tensor) -> None:
    """Copies some traits of one word's rows."""
    for start in range(0, rows, TILE):
        row = start + tl.arange(0, TILE)
        old, new = tl.load(to + row, row < rows, 0), tl.load(of + row, row < rows, 0)
        tl.store(to + row, old & ~traits | new & traits, row < rows)
    tl.debug_barrier()
