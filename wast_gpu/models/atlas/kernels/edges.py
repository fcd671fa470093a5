"""The move of the edges. See `batched.edges`."""

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.atlas import plan
from wast_gpu.models.atlas.kernels import common as c
from wast_gpu.models.atlas.kernels.layout import EDGE_WARPS, Arrays

LANES = constexpr(32 * EDGE_WARPS)
NEWTON_STEPS, WALKS, WALK_WIDTH = map(constexpr, (plan.NEWTON_STEPS, plan.WALKS, plan.WALK_WIDTH))


@triton.jit
def look(arrays: Arrays, word: tensor, turn: tensor, seat: tensor, mask: tensor) -> tuple[tensor, ...]:
    """Where each edge has a detour, and where else it is seen open and seen shut."""
    rows, reach = c.edge_rows(arrays, word, c.OPENED), c.node_rows(arrays, word, c.REACH)
    edge = tl.load(arrays.edge_item + turn, mask, 0)
    c.run_gates(arrays, rows, arrays.edge_gate_starts, arrays.edge_gates, turn, seat, mask)
    detour = tl.load(c.wire(arrays, rows, tl.load(arrays.edge_joined + turn, mask, 0), seat), mask, 0)
    opened = tl.load(rows + edge, mask, 0)
    touched = tl.load(reach + tl.load(arrays.ends + 2 * edge), mask, 0)
    touched |= tl.load(reach + tl.load(arrays.ends + 2 * edge + 1), mask, 0)
    return detour, opened & ~detour, touched & ~opened & ~detour


@triton.jit
def _chance(old: tensor, new: tensor) -> tensor:
    return tl.where(old + new > 1, old + new - 1, new) / tl.where(old + new > 1, old, 1 - old)


@triton.jit
def redraw(
    arrays: Arrays, word: tensor, edge: tensor, free: tensor, old: tl.tuple, new: tl.tuple, key: tensor
) -> None:
    """Mirrors the edges' states where they are free. old, new: their strengths in each class."""
    members, row = c.members(arrays, word), c.edge_rows(arrays, word, c.OPENED) + edge
    opened, strong = tl.load(row, free != 0, 0), free & 0
    for grade in tl.static_range(3):
        strong |= tl.where(old[grade] + new[grade] > 1, tl.load(members + grade), 0)
    usual = free & ~(opened ^ strong)
    groups = usual & tl.load(members), usual & tl.load(members + 1), usual & tl.load(members + 2)
    chances = _chance(old[0], new[0]), _chance(old[1], new[1]), _chance(old[2], new[2])
    heads = c.coins(c.fold(key, edge), word, groups, chances)
    tl.store(row, opened & ~free | free & strong & ~opened | heads, free != 0)


@triton.jit
def _update_rate(arrays: Arrays, edge: tensor, opened: tensor, shut: tensor, key: tensor) -> None:
    """opened, shut: (4,) counts by class, of which the last is 0."""
    grade, numbers = tl.arange(0, 4), c.values(arrays)
    resistance = tl.where(
        grade == 0, c.real(c.MOBILE), tl.where(grade == 1, c.real(c.MIDDLE), c.real(c.LOCAL))
    )
    mean = tl.load(numbers + c.LEVEL) + tl.load(numbers + c.SLOPE) * tl.load(arrays.remoteness + edge)
    precision = 1 / (tl.load(arrays.spread) * tl.load(arrays.spread))
    crossings = tl.sum(opened * resistance)
    exposure = crossings + tl.sum(shut * resistance) / 2
    mode = tl.log((tl.sum(shut) + precision) / (exposure + precision * tl.exp(-mean)))
    curvature = precision
    for _ in tl.static_range(NEWTON_STEPS):
        cost = resistance * tl.exp(mode)
        strength = c.strength_at(cost, 1.0)
        pull = cost * strength / (1 - strength)
        gradient = tl.sum(shut * pull) - crossings * tl.exp(mode) - precision * (mode - mean)
        curvature = (
            tl.sum(shut * pull * tl.maximum(cost + pull - 1, 0)) + crossings * tl.exp(mode) + precision
        )
        mode += tl.minimum(tl.maximum(gradient / curvature, -1), 1)

    old = tl.load(numbers + c.RATES + edge)
    now = tl.log(old)
    step = (c.uniform(key, 0) - 0.5) / tl.sqrt(curvature)
    then = tl.where(c.uniform(key, 1) < c.real(WALKS), now + step * WALK_WIDTH, mode * 2 - now + step)
    new = tl.exp(then)
    stops = (1 - c.strength_at(resistance * new, 1.0)) / (1 - c.strength_at(resistance * old, 1.0))
    log_ratio = tl.sum(shut * tl.log(stops)) + crossings * (old - new)
    log_ratio += precision / 2 * ((now - mean) * (now - mean) - (then - mean) * (then - mean))
    accepted = tl.log(c.uniform(key, 2)) < log_ratio
    tl.debug_barrier()
    c.set_rate(arrays, edge, new, accepted)
    tl.atomic_add(arrays.move_counts, 1)
    tl.atomic_add(arrays.move_counts + 1, accepted.to(tl.int64))
    tl.debug_barrier()


@triton.jit(do_not_specialize=["stage", "first"])
def edges_kernel(arrays: Arrays, stage: tensor, first: tensor) -> None:
    """One of the edges from `arrays.visited[first]` on, which have one colour. Its words are the threads."""
    seat, words, key = tl.program_id(0), c.size(arrays, c.WORDS), c.stage_key(arrays, stage)
    turn = tl.load(arrays.visited + first + seat)
    edge, grade = tl.load(arrays.edge_item + turn), tl.arange(0, 4)[None, :]
    opened, shut = tl.zeros((4,), tl.int32), tl.zeros((4,), tl.int32)
    for start in range(0, words, LANES):
        mask = start + tl.arange(0, LANES) < words
        word = tl.minimum(start + tl.arange(0, LANES), words - 1)
        seen = look(arrays, word, turn + word * 0, seat, mask)
        members = tl.load(c.members(arrays, word)[:, None] + grade, grade < 3, 0)
        opened += tl.sum(c.count(seen[1][:, None] & members), 0)
        shut += tl.sum(c.count(seen[2][:, None] & members), 0)
    old = c.on_the_way(arrays, edge, c.real(0.0))
    _update_rate(arrays, edge, opened.to(tl.float64), shut.to(tl.float64), c.fold(key, edge))
    new = c.on_the_way(arrays, edge, c.real(0.0))
    for start in range(0, words, LANES):
        mask = start + tl.arange(0, LANES) < words
        word = tl.minimum(start + tl.arange(0, LANES), words - 1)
        row = tl.load(arrays.edge_joined + turn)
        detour = tl.load(c.wire(arrays, c.edge_rows(arrays, word, c.OPENED), row, seat), mask, 0)
        redraw(arrays, word, edge, detour, old, new, key)
