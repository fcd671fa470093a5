"""A visit to a node: many moves on its edges, with their states summed out, and then those states.

Each of its edges gets a slot, and so does each other pair with its chance v of a visit. Given the slots, "no
edge" therefore weighs v times as much as in the posterior.
"""

import math

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.finished.compiled.bits import count_ones, signed
from wast_gpu.models.finished.compiled.edges import LENGTH, PAIR, SLIDE, set_chances, slide, toggle, walk
from wast_gpu.models.finished.compiled.graph import (
    add_neighbour,
    drop_neighbour,
    length_scale,
    pair_theta,
    set_cuts,
)
from wast_gpu.models.finished.compiled.layout import MISSED, MU, SLOTS, Job
from wast_gpu.models.finished.compiled.merge import merge
from wast_gpu.models.finished.compiled.team import each_block, each_block_then
from wast_gpu.models.finished.compiled.terms import log_fit, weigh_joining

GATHER, LINK = int(Job.GATHER), int(Job.LINK)
# Summing out whether the node was missed is dear. Its chance is the first, plus the second times δ.
THOROUGH = 0.2, 40.0


@inner
def _plan(chain: Bundle, stop: int, key: int) -> None:
    """If there are more pairs than slots, any of them are left out, and their edges stay as they are."""
    coming, model, graph, node, count = (
        chain.coming,
        chain.model,
        chain.graph,
        signed(chain.model.tour[stop]),
        0,
    )
    coming.node = node
    coming.thorough = uniform(key, 3) < THOROUGH[0] + THOROUGH[1] * chain.numbers.scalars[MISSED]
    key = fold(key, 0)
    for other in range(len(graph.degree)):
        chain.candidates[count] = other
        count += uniform(key, other) < model.visit[node, other]
        chain.reached[other] = 0
    for index in range(count):
        chain.reached[chain.candidates[index]] = 1
    for place in range(signed(graph.degree[node])):
        count += chain.reached[graph.near[node, place]] == 0
        chain.reached[graph.near[node, place]] = 1
    coming.slots = coming.present = 0
    for other in range(len(graph.degree)):
        if chain.reached[other]:
            slot, pair, count = coming.slots, signed(model.pair[node, other]), count - 1
            if count < SLOTS - slot or uniform(key, -1 - other) * (count + 1) < SLOTS - slot:
                coming.partner[slot], coming.pair[slot], coming.slots = other, pair, slot + 1
                coming.present |= int(graph.length[pair] < np.inf) << slot
    coming.held = signed(graph.degree[node]) - count_ones(coming.present)


@inner
def _arrive(chain: Bundle) -> None:
    star, coming, model, mu = chain.star, chain.coming, chain.model, chain.numbers.scalars[MU]
    star.node, star.slots, star.present = coming.node, coming.slots, coming.present
    for slot in range(star.slots):
        pair, total = signed(coming.pair[slot]), 0.0
        star.partner[slot], star.pair[slot] = coming.partner[slot], pair
        star.rate[slot], star.scale[slot] = mu * chain.graph.length[pair], mu * length_scale(chain, pair)
        star.log_odds[slot] = -pair_theta(chain, pair) - model.log_visit[pair] - math.log(star.scale[slot])
        for second in range(star.slots):
            total += model.likeness[coming.partner[slot], coming.partner[second]]
        star.pull[slot] = total


@inner
def _move_edges(chain: Bundle, key: int) -> None:
    star, repeats = chain.star, chain.model.repeats
    for slot in range(star.slots):
        star.shut_fit[slot] = set_chances(star, slot, star.rate[slot])
    star.fit = log_fit(chain)
    for turn in range(max(repeats[PAIR], repeats[LENGTH], repeats[SLIDE])):
        for slot in range(star.slots):
            step = 3 * (turn * SLOTS + slot)
            if turn < repeats[PAIR]:
                toggle(chain, slot, fold(key, step))
            if turn < repeats[LENGTH] and star.present >> slot & 1:
                walk(chain, slot, fold(key, step + 1))
            if turn < repeats[SLIDE] and star.present:
                slide(chain, fold(key, step + 2))


@inner
def _store_edges(chain: Bundle) -> None:
    star, graph, mu = chain.star, chain.graph, chain.numbers.scalars[MU]
    for slot in range(star.slots):
        pair, other, rate = signed(star.pair[slot]), signed(star.partner[slot]), star.rate[slot]
        if rate == mu * graph.length[pair]:
            continue
        if graph.length[pair] == np.inf:
            add_neighbour(graph, star.node, other, pair)
            add_neighbour(graph, other, star.node, pair)
        graph.length[pair] = rate / mu
        if rate == np.inf:
            drop_neighbour(graph, star.node, other)
            drop_neighbour(graph, other, star.node)
        else:
            set_cuts(graph, pair, rate)


@entry
def visit_nodes(chain: Bundle, key: int) -> None:
    stops = chain.model.stops
    if stops:
        _plan(chain, 0, fold(key, 0))
        each_block(chain, GATHER, 0)
    for stop in range(stops):
        own, more = fold(key, stop), stop + 1 < stops
        _arrive(chain)
        merge(chain)
        _move_edges(chain, fold(own, 1))
        _store_edges(chain)
        weigh_joining(chain)
        if more:
            _plan(chain, stop + 1, fold(key, stop + 1))
        each_block_then(chain, LINK, fold(own, 2), GATHER if more else -1)
