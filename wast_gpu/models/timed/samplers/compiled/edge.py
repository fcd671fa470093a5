"""What every graph move is made of: lift an edge out of the patterns, weigh a candidate, place one.

After `lift` or `lift_nothing`, `chain.lifted.shut` holds each trait's score without the edge, and `opened`
holds its score with the old edge open (row OLD) and with the candidate open (row NEW). Only the traits
that the edge can reach sooner are scored: they are listed in `chain.lifted.batch` and `chain.new`.
Log values come multiplied by the inverse temperature, which is 1 except early in warm-up.
"""

import numpy as np

from wast_gpu.compiled.bundle import Bundle, call
from wast_gpu.compiled.jit import inline, inner
from wast_gpu.compiled.lanes import WIDTH, bits, cast, load, lowest_bit, maximum, minimum, store, where
from wast_gpu.compiled.random import coins
from wast_gpu.compiled.streams import COIN_RANGE
from wast_gpu.models.timed.samplers.compiled.values import (
    by_kind,
    copy,
    log_score,
    log_total,
    request,
    take,
    values,
)

OLD, NEW = 0, 1


@inline
def matters(chain: Bundle, at_a: np.ndarray, at_b: np.ndarray, slot: int, start: int) -> object:
    """Which traits would arrive over the edge if it were open, or already do."""
    a, b = load(at_a, start), load(at_b, start)
    over = minimum(a, b) + chain.graph.length[slot]
    real = load(chain.state.latent.trait, start) < chain.count
    return (over <= maximum(a, b)) & (over < load(chain.rows.horizon, start)) & real


@inner
def _list(chain: Bundle, batch: Bundle, at_a: np.ndarray, at_b: np.ndarray, slot: int) -> int:
    count = 0
    for start in range(0, chain.count, WIDTH):
        found = bits(matters(chain, at_a, at_b, slot, start))
        while found:
            batch.trait[np.uint32(count)] = start + lowest_bit(found)
            count += 1
            found &= found - 1
    request(chain, batch, count)
    return count


@inline
def _is_open(patterns: np.ndarray, slot: int, index: int) -> int:
    return patterns[np.uint32(slot >> 5), np.uint32(index)] >> (slot & 31) & 1


@inner
def lift_nothing(chain: Bundle) -> None:
    chain.lifted.listed[OLD] = 0
    copy(chain.fit.score, chain.lifted.shut, chain.count)


@inner
def lift(chain: Bundle, slot: int) -> float:
    """Scores the traits with the edge's state flipped. Returns the log value with it summed out."""
    old, opened, (a, b) = chain.lifted.batch, chain.lifted.opened[OLD], chain.graph.ends[slot]
    count = chain.lifted.listed[OLD] = _list(chain, old, chain.fit.arrival[a], chain.fit.arrival[b], slot)
    for start in range(0, count, WIDTH):
        store(old.pattern, (slot >> 5, start), load(old.pattern, (slot >> 5, start)) ^ (1 << (slot & 31)))
    call(chain.kernel, old, count)
    copy(chain.fit.score, chain.lifted.shut, chain.count)
    copy(chain.fit.score, opened, chain.count)
    for index in range(count):
        trait, flipped = old.trait[index], old.score[index]
        now, was_shut = chain.fit.score[trait], _is_open(old.pattern, slot, index)
        opened[trait], chain.lifted.shut[trait] = (flipped, now) if was_shut else (now, flipped)
    return chain.tuning.inverse_temperature * log_total(
        chain, chain.lifted.shut, opened, chain.edges.strength[slot]
    )


@inner
def weigh(chain: Bundle, slot: int) -> float:
    """The log value with the edge that the slot now holds, summed out, in place of the lifted one."""
    old, new, at, opened = chain.lifted.batch, chain.new, chain.lifted.at, chain.lifted.opened[NEW]
    for side in range(2):
        node = chain.graph.ends[slot, side]
        copy(chain.fit.arrival[node], at[side], chain.count)
        for index in range(chain.lifted.listed[OLD]):
            trait = old.trait[index]
            now, flipped = at[side, trait], old.arrival[node, index]
            at[side, trait] = max(now, flipped)  # shutting an edge can only delay
    count = chain.lifted.listed[NEW] = _list(chain, new, at[0], at[1], slot)
    for start in range(0, count, WIDTH):
        store(new.pattern, (slot >> 5, start), load(new.pattern, (slot >> 5, start)) | (1 << (slot & 31)))
    call(chain.kernel, new, count)
    copy(chain.lifted.shut, opened, chain.count)
    for index in range(count):
        opened[new.trait[index]] = new.score[index]
    return chain.tuning.inverse_temperature * log_total(
        chain, chain.lifted.shut, opened, chain.edges.strength[slot]
    )


@inner
def weigh_nothing(chain: Bundle) -> float:
    """The log value without the lifted edge."""
    return chain.tuning.inverse_temperature * log_score(chain, chain.lifted.shut)


@inner
def drop(chain: Bundle, slot: int) -> None:
    """Leaves the lifted edge out."""
    for index in range(chain.lifted.listed[OLD]):
        if not _is_open(chain.lifted.batch.pattern, slot, index):
            take(chain, chain.lifted.batch, index)


@inner
def place(chain: Bundle, slot: int, which: int, key: int) -> None:
    """Puts the OLD or NEW edge back, which the slot must hold, and redraws its state in every trait."""
    old, new, patterns, bit = chain.lifted.batch, chain.new, chain.state.latent.pattern, 1 << (slot & 31)
    for start in range(0, chain.count, WIDTH):
        q = by_kind(chain, chain.edges.strength[slot], load(chain.traits.kind, start))
        yes = q * values(chain, load(chain.lifted.opened, (which, start)), start)
        no = (1 - q) * values(chain, load(chain.lifted.shut, start), start)
        opens = cast(coins(load(chain.state.latent.salt, start), key), q) * (yes + no) < yes * COIN_RANGE
        word = load(patterns, (slot >> 5, start))
        store(patterns, (slot >> 5, start), where(opens, word | bit, word & ~bit))
    if which == OLD:
        for index in range(chain.lifted.listed[OLD]):
            if _is_open(old.pattern, slot, index) == _is_open(patterns, slot, old.trait[index]):
                take(chain, old, index)
        return
    for index in range(chain.lifted.listed[NEW]):
        if _is_open(patterns, slot, new.trait[index]):
            take(chain, new, index)
            chain.lifted.marked[new.trait[index]] = True
    for index in range(chain.lifted.listed[OLD]):
        if not chain.lifted.marked[old.trait[index]] and not _is_open(old.pattern, slot, index):
            take(chain, old, index)
    for index in range(chain.lifted.listed[NEW]):
        chain.lifted.marked[new.trait[index]] = False
