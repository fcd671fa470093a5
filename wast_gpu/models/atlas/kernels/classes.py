"""The move of the classes, and their shift. See `batched.classes` and `batched.shift`."""

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.atlas import plan, problem
from wast_gpu.models.atlas.kernels import common as c
from wast_gpu.models.atlas.kernels import layout
from wast_gpu.models.atlas.kernels.edges import look, redraw
from wast_gpu.models.atlas.kernels.layout import Arrays
from wast_gpu.models.atlas.kernels.nodes import visit_nodes
from wast_gpu.models.atlas.kernels.search import search

[SAVED_NODES] = c.places(layout.NODE_ROWS, "saved_reach")
[SAVED_EDGES] = c.places(layout.EDGE_ROWS, "saved_opened")
SHIFT = constexpr(float(plan.SHIFT))
LEVEL_MEAN, LEVEL_DEVIATION = map(constexpr, problem.LEVEL)


@triton.jit
def _carry_edges(
    arrays: Arrays, word: tensor, before: tensor, after: tensor, backwards: tensor, key: tensor
) -> tensor:
    """Takes each edge one leg further. Returns (32,) what that adds to the traits' log weights."""
    colours, gain = c.size(arrays, c.EDGE_COLOURS), tl.zeros((32,), tl.float64)
    for step in range(colours):
        starts = arrays.edge_starts + tl.where(backwards, colours - 1 - step, step)
        first, stop = tl.load(starts), tl.load(starts + 1)
        for start in range(first, stop, 2 * c.DENSE):
            turn = start + tl.arange(0, 2 * c.DENSE)
            edge = tl.load(arrays.edge_item + turn, turn < stop, 0)
            detour, opened, shut = look(arrays, word, turn, turn - first, turn < stop)
            old, new = c.on_the_way(arrays, edge, before), c.on_the_way(arrays, edge, after)
            if_open = tl.log(new[0] / old[0]), tl.log(new[1] / old[1]), tl.log(new[2] / old[2])
            if_shut = (
                tl.log((1 - new[0]) / (1 - old[0])),
                tl.log((1 - new[1]) / (1 - old[1])),
                tl.log((1 - new[2]) / (1 - old[2])),
            )
            seen = tl.where(c.unpack(shut), c.by_class(arrays, word, if_shut), 0.0)
            gain += tl.sum(tl.where(c.unpack(opened), c.by_class(arrays, word, if_open), seen), 0)
            tl.debug_barrier()
            redraw(arrays, word, edge, detour, old, new, key)
        tl.debug_barrier()
    return gain


@triton.jit(do_not_specialize=["stage", "schedule"])
def classes_kernel(arrays: Arrays, stage: tensor, schedule: tensor, power: tensor) -> None:
    """schedule: where this sweep's legs begin in `arrays.legs`. power: see `plan.class_power`."""
    word, key = tl.program_id(0), c.stage_key(arrays, stage)
    half = tl.load(arrays.legs + schedule + word // 8)
    if half > 0:
        nodes, edges, members = c.size(arrays, c.NODES), c.size(arrays, c.EDGES), c.members(arrays, word)
        reach, rows = c.node_rows(arrays, word, c.REACH), c.edge_rows(arrays, word, c.OPENED)
        everyone, place = tl.full((), -1, tl.int32), tl.arange(0, 32)
        c.copy(c.node_rows(arrays, word, SAVED_NODES), reach, 2 * nodes, everyone)
        c.copy(c.edge_rows(arrays, word, SAVED_EDGES), rows, edges, everyone)
        old = tl.load(members), tl.load(members + 1), tl.load(members + 2)
        shares = c.values(arrays) + c.SHARES
        own = tl.load(shares), tl.load(shares + 1), tl.load(shares + 2)
        offered = c.partnered(arrays, own[0], own[1], own[2])
        ratio = tl.where((old[1] >> place & 1) == 1, offered[1] / own[1], offered[2] / own[2])
        log_weight = tl.log(tl.where((old[0] >> place & 1) == 1, offered[0] / own[0], ratio))

        for leg in range(2 * half):
            before, after = (c.real(0.0) + leg) / (2 * half), (c.real(1.0) + leg) / (2 * half)
            leg_key = c.fold(key, 1 + leg)
            # One call of the nodes' move serves both halves, so that its code is there once.
            for step in range(2):
                if (leg > 0) & ((step == 0) == (leg >= half)):
                    c.copy(c.node_rows(arrays, word, c.FOUND), reach + nodes, nodes, everyone)
                    search(arrays, word, reach, before, c.fold(leg_key, 1))
                elif (leg > 0) & (leg != half):
                    visit_nodes(arrays, word, before, leg > half, c.fold(leg_key, 0), False)
            log_weight += _carry_edges(arrays, word, before, after, leg >= half, c.fold(leg_key, 2))

        passed = tl.log(c.uniform(c.fold(key, 0), word * 32 + place)) < log_weight * power
        accepted = tl.sum(passed.to(tl.int32) << place)
        new = c.partnered(arrays, old[0], old[1], old[2])
        moving = (old[0] ^ new[0]) | (old[2] ^ new[2])
        tl.atomic_add(arrays.move_counts + 2, c.count(moving).to(tl.int64))
        tl.atomic_add(arrays.move_counts + 3, c.count(moving & accepted).to(tl.int64))
        for grade in tl.static_range(3):
            tl.store(members + grade, old[grade] & ~accepted | new[grade] & accepted)
        c.copy(reach, c.node_rows(arrays, word, SAVED_NODES), 2 * nodes, ~accepted)
        c.copy(rows, c.edge_rows(arrays, word, SAVED_EDGES), edges, ~accepted)


@triton.jit
def _mismatch(arrays: Arrays, down: tensor, factor: tensor) -> tensor:
    """The log ratio of a shift. Of the two classes that have traits, one keeps its strengths exactly."""
    edges, old, total = c.size(arrays, c.EDGES), tl.where(down, 2, 1), c.real(0.0)
    for start in range(0, edges, c.TILE):
        mask = start + tl.arange(0, c.TILE) < edges
        edge = tl.where(mask, start + tl.arange(0, c.TILE), 0)
        a, b = tl.load(arrays.ends + 2 * edge), tl.load(arrays.ends + 2 * edge + 1)
        opened, touched = edge & 0, edge & 0
        for word in range(c.size(arrays, c.WORDS)):
            reach, members = c.node_rows(arrays, word, c.REACH), tl.load(c.members(arrays, word) + old)
            opened += c.count(members & tl.load(c.edge_rows(arrays, word, c.OPENED) + edge))
            touched += c.count(members & (tl.load(reach + a) | tl.load(reach + b)))
        before, rate = tl.load(c.strength_row(arrays, edge) + old), tl.load(c.values(arrays) + c.RATES + edge)
        after = tl.where(down, c.strength_at(rate * factor, c.MIDDLE), c.strength_at(rate * factor, c.LOCAL))
        each = tl.log(after / before) * opened + tl.log((1 - after) / (1 - before)) * (touched - opened)
        total += tl.sum(tl.where(mask, each, 0.0))
    return total


@triton.jit(do_not_specialize=["stage"])
def shift_kernel(arrays: Arrays, stage: tensor) -> None:
    key, words, numbers = c.stage_key(arrays, stage), c.size(arrays, c.WORDS), c.values(arrays)
    down, occupied = c.uniform(key, 0) < 0.5, 0
    for start in range(0, words, c.TILE):
        word = start + tl.arange(0, c.TILE)
        occupied += tl.sum(c.count(tl.load(c.members(arrays, word) + tl.where(down, 0, 2), word < words, 0)))
    if occupied == 0:
        factor = tl.where(down, c.real(SHIFT), 1 / c.real(SHIFT))
        before = tl.load(numbers + c.LEVEL) - LEVEL_MEAN
        after = before + tl.log(factor)
        log_prior = (before * before - after * after) / (2 * LEVEL_DEVIATION * LEVEL_DEVIATION)
        if tl.log(c.uniform(key, 1)) < log_prior + _mismatch(arrays, down, factor):
            grade, edges = tl.arange(0, 4), c.size(arrays, c.EDGES)
            shifted = (grade + tl.where(down, 2, 1)) % 3
            shares = tl.load(numbers + c.SHARES + grade, grade < 3, 0.0)
            tl.debug_barrier()
            tl.store(numbers + c.LEVEL, after + LEVEL_MEAN)
            tl.store(numbers + c.SHARES + shifted, shares, grade < 3)
            for start in range(0, edges, c.TILE):
                edge = start + tl.arange(0, c.TILE)
                rate = tl.load(numbers + c.RATES + edge, edge < edges, 1.0)
                c.set_rate(arrays, edge, rate * factor, edge < edges)
            for each in range(words):
                members = tl.load(c.members(arrays, each) + grade, grade < 3, 0)
                tl.debug_barrier()
                tl.store(c.members(arrays, each) + shifted, members, grade < 3)
