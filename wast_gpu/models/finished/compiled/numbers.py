"""The noise, the shares of the classes and the births, given which traits are waves, and their reaches."""

import math

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.random import accept, fold, normal, stride
from wast_gpu.models.finished.compiled.bits import signed
from wast_gpu.models.finished.compiled.layout import (
    CELLS,
    CLASSES,
    FIELD,
    IMPOSSIBLE,
    INHERITED,
    LOSS,
    MISSED,
    ONES,
    PARALLEL,
    STRAY,
    ZEROS,
)
from wast_gpu.models.finished.compiled.values import NO_FLOOR, count_of
from wast_gpu.models.finished.compiled.workers import block_of
from wast_gpu.models.finished.tuning import Move

NOISE = int(Move.NOISE)
SHARES = int(Move.SHARES)
BIRTHS = int(Move.BIRTHS)
TRIES = 4
FIRMEST = 1e24  # the odds for a node's place, in or out of a reach, where its cell leaves no doubt


@inline
def _log(x: float) -> float:
    return math.log(x) if x > 0 else IMPOSSIBLE


@entry
def derive(chain: Bundle, key: int) -> None:
    """Works out the logs and the tables that follow from the numbers."""
    numbers = chain.numbers
    logs = chain.numbers.logs
    nodes = len(chain.numbers.births)
    for which in range(MISSED, LOSS + 1):
        switched_off = not chain.model.mixture and which in (INHERITED, PARALLEL)
        value = 0.0 if switched_off else numbers.scalars[which]
        logs[which, 0] = _log(value)
        logs[which, 1] = _log(1 - value)
    numbers.log_wave = logs[PARALLEL, 1] + logs[INHERITED, 1] + math.log(nodes)
    numbers.log_inherited = (
        logs[PARALLEL, 1] + logs[INHERITED, 0] - math.log1p(-math.exp(nodes * logs[LOSS, 0]))
    )
    if logs[INHERITED, 0] == IMPOSSIBLE:
        numbers.log_inherited = NO_FLOOR
    numbers.small = 1
    for size in range(1, nodes + 1):
        blank = size * logs[MISSED, 0] + (nodes - size) * logs[STRAY, 1]
        numbers.log_recorded[size] = math.log1p(-math.exp(blank)) if blank > -40 else 0.0
        if blank > -18:  # single precision sees no more
            numbers.small = min(size + 1, nodes - 1)
    for size in range(1, numbers.small + 1):
        recorded = numbers.log_recorded[size + 1] - numbers.log_recorded[size]
        zero = logs[STRAY, 1] - logs[MISSED, 0]
        one = logs[STRAY, 0] - logs[MISSED, 1]
        # By the node's cell, the log of the value without the node over that with it.
        leans = zero, one, 0.0, zero + IMPOSSIBLE, zero - IMPOSSIBLE
        for cell in range(CELLS):
            lean = math.exp(leans[cell] + recorded)
            numbers.lean[size * CELLS + cell] = min(max(lean, 1 / FIRMEST), FIRMEST)
    for node in range(nodes):
        numbers.log_births[node] = _log(numbers.births[node])
    for kind in range(len(numbers.shares)):
        for grade in range(CLASSES):
            numbers.log_shares[kind, grade] = math.log(numbers.shares[kind, grade])


@inner
def _count(chain: Bundle) -> None:
    """How often a cell was missed or stray and how often not, and the waves by size, class and source."""
    counts = chain.noise_counts
    for which in range(len(counts)):
        counts[which, 0] = counts[which, 1] = 0
    for node in range(len(chain.source_counts)):
        chain.size_counts[node + 1] = chain.source_counts[node] = 0
    for kind in range(len(chain.class_counts)):
        for grade in range(CLASSES):
            chain.class_counts[kind, grade] = 0
    for index in range(chain.used):
        block = block_of(chain, index)
        for trait in range(block.count):
            if block.wave[trait]:
                inside = block.reach_counts[trait]
                beyond = block.row_counts[trait] - inside
                counts[MISSED, 0] += count_of(inside, ZEROS)
                counts[MISSED, 1] += count_of(inside, ONES)
                counts[STRAY, 0] += count_of(beyond, ONES)
                counts[STRAY, 1] += count_of(beyond, ZEROS)
                chain.size_counts[inside & FIELD] += 1
                chain.source_counts[block.source[trait]] += 1
                chain.class_counts[signed(block.kind[trait]), block.grade[trait]] += 1


@inner
def _log_density(chain: Bundle, which: int) -> float:
    """Of the log odds of one chance, with its Beta(1, b) prior."""
    scalars = chain.numbers.scalars
    counts = chain.noise_counts
    nodes = len(chain.source_counts)
    total = (counts[which, 0] + 1) * math.log(scalars[which])
    total += (counts[which, 1] + chain.model.priors[which]) * math.log1p(-scalars[which])
    missed = _log(scalars[MISSED])
    clean = _log(1 - scalars[STRAY])
    for size in range(1, nodes + 1):
        blank = size * missed + (nodes - size) * clean
        if blank > -30 and chain.size_counts[size] > 0:
            total -= chain.size_counts[size] * math.log(1 - math.exp(blank))
    return total


@inner
def _walk(chain: Bundle, which: int, key: int) -> None:
    scalars = chain.numbers.scalars
    counts = chain.noise_counts
    now = _log_density(chain, which)
    size = 2 * math.sqrt(1 / (counts[which, 0] + 1) + 1 / (counts[which, 1] + chain.model.priors[which]))
    for attempt in range(TRIES * chain.model.repeats[NOISE]):
        own = fold(key, attempt)
        before = scalars[which]
        odds = before / (1 - before) * math.exp(size * stride(own, 0))
        scalars[which] = odds / (1 + odds)
        then = _log_density(chain, which)
        chain.move_counts[NOISE, 0] += 1
        if accept(then - now, own, 1):
            now = then
            chain.move_counts[NOISE, 1] += 1
        else:
            scalars[which] = before


@inner
def _dirichlet(shares: np.ndarray, counts: np.ndarray, prior: float, key: int) -> None:
    """By Marsaglia and Tsang's (2000) gamma draws, which need shapes of at least 1."""
    total = 0.0
    for part in range(len(shares)):
        d = counts[part] + prior - 1 / 3
        own = fold(key, part)
        while True:
            own = fold(own, -1)
            z = normal(own, 0)
            v = (1 + z / math.sqrt(9 * d)) ** 3
            if v > 0 and accept(z * z / 2 + d - d * v + d * math.log(v), own, 1):
                break
        shares[part] = d * v
        total += d * v
    for part in range(len(shares)):
        shares[part] /= total


@entry
def update_numbers(chain: Bundle, key: int) -> None:
    """`derive` must follow."""
    model = chain.model
    numbers = chain.numbers
    _count(chain)
    for which in range(MISSED, STRAY + 1):
        if model.priors[which]:
            _walk(chain, which, fold(key, which))
    if model.births_prior and model.repeats[BIRTHS]:
        _dirichlet(numbers.births, chain.source_counts, model.births_prior, fold(key, -1))
    if model.shares_prior and model.repeats[SHARES]:
        for kind in range(len(numbers.shares)):
            _dirichlet(
                numbers.shares[kind], chain.class_counts[kind], model.shares_prior, fold(key, -2 - kind)
            )
