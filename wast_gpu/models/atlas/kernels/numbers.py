"""What a sweep begins and ends with. See `batched.numbers`."""

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.atlas import plan, problem
from wast_gpu.models.atlas.kernels import common as c
from wast_gpu.models.atlas.kernels import layout
from wast_gpu.models.atlas.kernels.layout import Arrays

MISSED, FOUND, STRAY, CLEAN, BORN = c.places(layout.COUNTS, "missed found stray clean born")
INSIDE, OUTSIDE, MEMBERS = c.places(layout.COUNTS, "blank_inside blank_outside members")
INFER_MISSED, INFER_STRAY = c.places(layout.SIZES, "infer_missed infer_stray")
INFER_SOURCES, INFER_CLASSES = c.places(layout.SIZES, "infer_sources infer_classes")
[LOG_SCORE] = c.places(layout.VALUES, "log_score")
COUNTS, TRIES, SOURCE_STEPS = map(constexpr, (len(layout.COUNTS), plan.GAMMA_TRIES, plan.SOURCE_STEPS))
MISSED_REST, STRAY_REST, SOURCES_MEAN = map(
    constexpr, (problem.MISSED.rest, problem.STRAY.rest, problem.SOURCES.mean)
)
LEVEL_MEAN, LEVEL_DEVIATION, SLOPE_MEAN, SLOPE_DEVIATION = map(constexpr, problem.LEVEL + problem.SLOPE)


@triton.jit
def _extent(arrays: Arrays, word: tensor) -> tensor:
    """(32,) the size of each reach."""
    nodes, extent = c.size(arrays, c.NODES), tl.zeros((32,), tl.int32)
    for start in range(0, nodes, c.DENSE):
        node = start + tl.arange(0, c.DENSE)
        extent += tl.sum(
            c.unpack(tl.load(c.node_rows(arrays, word, c.REACH) + node, node < nodes, 0)).to(tl.int32), 0
        )
    return extent


@triton.jit(do_not_specialize=["stage", "ascending"])
def prepare_kernel(arrays: Arrays, stage: tensor, ascending: tensor) -> None:
    word, nodes, place = tl.program_id(0), c.size(arrays, c.NODES), tl.arange(0, 32)
    missed, stray = tl.load(c.values(arrays) + c.MISSED), tl.load(c.values(arrays) + c.STRAY)
    extent, trait = _extent(arrays, word), word * 32 + place
    log_blank = tl.log(missed) * extent + tl.log(1 - stray) * (nodes - extent)
    blanks = tl.floor(tl.log(c.uniform(c.stage_key(arrays, stage), trait)) / log_blank)
    tl.store(
        arrays.blanks + c.chain_word(arrays, word) * 32 + place, blanks, trait < c.size(arrays, c.TRAITS)
    )

    first = tl.zeros((32,), tl.int32) + nodes
    for start in range(0, nodes, c.DENSE):
        step = start + tl.arange(0, c.DENSE)
        node = tl.where(ascending == 1, step, nodes - 1 - step)
        reach = c.unpack(tl.load(c.node_rows(arrays, word, c.REACH) + node, step < nodes, 0))
        first = tl.minimum(first, tl.min(tl.where(reach, step[:, None], nodes), 0))
        unmarked = tl.load(c.cells(arrays, word, c.UNMARKED) + node, step < nodes, 0)
        movable = unmarked & c.pack(step[:, None] > first[None, :])
        tl.store(c.node_rows(arrays, word, c.MOVABLE) + node, movable, step < nodes)


@triton.jit
def count_kernel(arrays: Arrays) -> None:
    """What each word adds to the counts that the numbers are drawn from."""
    word, nodes, which = tl.program_id(0), c.size(arrays, c.NODES), tl.arange(0, 16)
    blanks = tl.load(arrays.blanks + c.chain_word(arrays, word) * 32 + tl.arange(0, 32))
    inside = tl.sum(blanks * _extent(arrays, word))
    members = tl.load(c.members(arrays, word) + which - MEMBERS, (which >= MEMBERS) & (which < COUNTS), 0)
    counts = c.count(members) + tl.where(which == INSIDE, inside, 0.0)
    counts += tl.where(which == OUTSIDE, tl.sum(blanks) * nodes - inside, 0.0)
    for start in range(0, nodes, c.TILE):
        node = start + tl.arange(0, c.TILE)
        ones = tl.load(c.cells(arrays, word, c.ONES) + node, node < nodes, 0)
        zeros = tl.load(c.cells(arrays, word, c.ZEROS) + node, node < nodes, 0)
        reach = tl.load(c.node_rows(arrays, word, c.REACH) + node, node < nodes, 0)
        source = tl.load(c.node_rows(arrays, word, c.SOURCE) + node, node < nodes, 0)
        counts += tl.where(which == MISSED, tl.sum(c.count(zeros & reach)), 0)
        counts += tl.where(which == FOUND, tl.sum(c.count(ones & reach)), 0)
        counts += tl.where(which == STRAY, tl.sum(c.count(ones & ~reach)), 0)
        counts += tl.where(which == CLEAN, tl.sum(c.count(zeros & ~reach)), 0)
        counts += tl.where(which == BORN, tl.sum(c.count(source)), 0)
    tl.store(arrays.counts + c.chain_word(arrays, word) * COUNTS + which, counts, which < COUNTS)


@triton.jit
def _total(arrays: Arrays, WHICH: constexpr) -> tensor:
    words, total = c.size(arrays, c.WORDS), c.real(0.0)
    for start in range(0, words, c.TILE):
        word = start + tl.arange(0, c.TILE)
        total += tl.sum(
            tl.load(arrays.counts + c.chain_word(arrays, word) * COUNTS + WHICH, word < words, 0.0)
        )
    return total


@triton.jit
def _gamma(shape: tensor, key: tensor, USE: constexpr) -> tensor:
    attempt, d = tl.arange(0, TRIES), shape - c.real(1 / 3)
    keys = c.fold(key, attempt + TRIES * USE)
    x = c.normal(keys, 0)
    root = 1 + x / tl.sqrt(d * 9)
    cube = root * root * root
    accepted = (cube > 0) & (tl.log(c.uniform(keys, 1)) < x * x / 2 + d * (1 - cube + tl.log(tl.abs(cube))))
    first = tl.min(tl.where(accepted, attempt, TRIES))
    return d * tl.where(first < TRIES, tl.sum(tl.where(attempt == first, cube, 0.0)), 1.0)


@triton.jit
def _coefficient(
    pull: tensor, precision: tensor, key: tensor, MEAN: constexpr, DEVIATION: constexpr
) -> tensor:
    precision += c.real(1 / (DEVIATION * DEVIATION))
    return (pull + c.real(MEAN / (DEVIATION * DEVIATION))) / precision + c.normal(key, 0) / tl.sqrt(precision)


@triton.jit
def _log_sources(arrays: Arrays, sources: tensor, born: tensor) -> tensor:
    at_least_one = sources + tl.log(1 - tl.exp(-sources))
    each = tl.log(tl.exp(sources / c.size(arrays, c.NODES)) - 1)
    return born * each - at_least_one * c.size(arrays, c.TRAITS) - sources / SOURCES_MEAN + tl.log(sources)


@triton.jit(do_not_specialize=["stage"])
def numbers_kernel(arrays: Arrays, stage: tensor) -> None:
    key, numbers, edges = c.fold(c.stage_key(arrays, stage), 0), c.values(arrays), c.size(arrays, c.EDGES)
    missed, stray, sources = (
        tl.load(numbers + c.MISSED),
        tl.load(numbers + c.STRAY),
        tl.load(numbers + c.SOURCES),
    )
    zeros_in, ones_in, born = _total(arrays, MISSED), _total(arrays, FOUND), _total(arrays, BORN)
    ones_out, zeros_out = _total(arrays, STRAY), _total(arrays, CLEAN)
    tl.debug_barrier()
    if c.size(arrays, INFER_MISSED) == 1:
        hits = _gamma(1 + zeros_in + _total(arrays, INSIDE), key, 0)
        missed = hits / (hits + _gamma(ones_in + MISSED_REST, key, 1))
        tl.store(numbers + c.MISSED, missed)
    if c.size(arrays, INFER_STRAY) == 1:
        hits = _gamma(1 + ones_out, key, 2)
        stray = hits / (hits + _gamma(zeros_out + STRAY_REST + _total(arrays, OUTSIDE), key, 3))
        tl.store(numbers + c.STRAY, stray)
    if c.size(arrays, INFER_CLASSES) == 1:
        gammas = (
            _gamma(1 + _total(arrays, MEMBERS), key, 4),
            _gamma(1 + _total(arrays, MEMBERS + 1), key, 5),
            _gamma(1 + _total(arrays, MEMBERS + 2), key, 6),
        )
        for grade in tl.static_range(3):
            tl.store(numbers + c.SHARES + grade, gammas[grade] / (gammas[0] + gammas[1] + gammas[2]))
    score = zeros_in * tl.log(tl.where(zeros_in > 0, missed, 1.0)) + ones_in * tl.log(1 - missed)
    score += ones_out * tl.log(tl.where(ones_out > 0, stray, 1.0)) + zeros_out * tl.log(1 - stray)
    tl.store(numbers + LOG_SCORE, score)

    logs, moment, squares = c.real(0.0), c.real(0.0), c.real(0.0)
    for start in range(0, edges, c.TILE):
        edge = start + tl.arange(0, c.TILE)
        log_rate = tl.log(tl.load(numbers + c.RATES + edge, edge < edges, 1.0))
        remoteness = tl.load(arrays.remoteness + edge, edge < edges, 0.0)
        logs += tl.sum(log_rate)
        moment += tl.sum(log_rate * remoteness)
        squares += tl.sum(remoteness * remoteness)
    each = 1 / (tl.load(arrays.spread) * tl.load(arrays.spread))
    level = _coefficient(each * logs, each * edges, c.fold(key, 7 * TRIES), LEVEL_MEAN, LEVEL_DEVIATION)
    slope = _coefficient(
        each * moment, each * squares, c.fold(key, 7 * TRIES + 1), SLOPE_MEAN, SLOPE_DEVIATION
    )
    tl.store(numbers + c.LEVEL, level)
    tl.store(numbers + c.SLOPE, slope)

    if c.size(arrays, INFER_SOURCES) == 1:
        width = c.real(2.4) / tl.sqrt(1 + born - c.size(arrays, c.TRAITS))
        for step in range(SOURCE_STEPS):
            own = c.fold(key, step + (7 * TRIES + 2))
            proposed = sources * tl.exp(width * c.normal(own, 0))
            log_ratio = _log_sources(arrays, proposed, born) - _log_sources(arrays, sources, born)
            sources = tl.where(tl.log(c.uniform(own, 1)) < log_ratio, proposed, sources)
        tl.store(numbers + c.SOURCES, sources)
