"""Sweeps of one chain."""

import numpy as np

from wast_gpu.compiled.bundle import Bundle, call
from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.random import fold
from wast_gpu.models.finished.compiled.graph import ALL, EDGES, STRENGTHS
from wast_gpu.models.finished.compiled.layout import NO_KEY, Job
from wast_gpu.models.finished.compiled.workers import block_of, each_block

# The keys of these jobs are made odd. That means nothing, but a seed would give other draws without it.
_ODD_KEYS = (Job.NUMBERS.value, Job.MIXTURE.value)


@inline
def _do(chain: Bundle, job: Job, argument: int) -> None:
    call(chain.model.jobs[job.value], chain, argument)


@inline
def _draw(chain: Bundle, job: Job, key: int) -> None:
    """Does a job of the chain, with its own child of the sweep's key."""
    own = fold(key, job.value)
    _do(chain, job, own | 1 if job.value in _ODD_KEYS else own)


@inline
def _draw_in_blocks(chain: Bundle, job: Job, key: int) -> None:
    each_block(chain, job, fold(key, job.value))


@inner
def _sweep(chain: Bundle, key: int) -> None:
    _draw_in_blocks(chain, Job.TRAITS, key)
    # From here until COMPLETE, the edges that do not touch a wave's reach are summed out.
    _draw_in_blocks(chain, Job.ORIGINS, key)
    _draw(chain, Job.PRIOR, key)
    if chain.model.has_rule:
        _draw(chain, Job.UNRECORDED, key)
    # Without all the rejected rows only the table's own traits may move, which is still exact.
    if not chain.overflowed:
        _draw(chain, Job.NUMBERS, key)
        _do(chain, Job.DERIVE, NO_KEY)
        _draw(chain, Job.NODE, key)
    _do(chain, Job.GRAPH, EDGES)
    _draw(chain, Job.GRID, key)
    _draw_in_blocks(chain, Job.EXPLORE, key)
    _draw(chain, Job.MIXTURE, key)
    chain.used = chain.own  # the rejected rows are dropped
    _do(chain, Job.DERIVE, NO_KEY)
    _do(chain, Job.GRAPH, STRENGTHS)
    _draw_in_blocks(chain, Job.COMPLETE, key)
    each_block(chain, Job.REFRESH, NO_KEY)


@inline
def _append(draw: np.ndarray, place: int, values: np.ndarray) -> int:
    for index in range(len(values)):
        draw[place + index] = values[index]
    return place + len(values)


@inline
def _write_draw(chain: Bundle, draw: np.ndarray) -> None:
    """The lengths, the births, the shares, the scalars and the log score, one after another."""
    numbers = chain.numbers
    place = _append(draw, 0, chain.graph.length)
    place = _append(draw, place, numbers.births)
    for kind in range(len(numbers.shares)):
        place = _append(draw, place, numbers.shares[kind])
    place = _append(draw, place, numbers.scalars)
    log_score = 0.0
    for index in range(chain.own):
        block = block_of(chain, index)
        for trait in range(block.count):
            log_score += block.value[trait]
    draw[place] = log_score


@entry
def run(chain: Bundle, first: int, draws: np.ndarray) -> None:
    """Does a sweep for each row of `draws`, and numbers them from `first`."""
    _do(chain, Job.GRAPH, ALL)
    _do(chain, Job.DERIVE, NO_KEY)
    each_block(chain, Job.REFRESH, NO_KEY)
    for sweep in range(len(draws)):
        _sweep(chain, fold(chain.key, first + sweep))
        _write_draw(chain, draws[sweep])
