"""A visit to a node: many moves on its edges, with their states summed out, and then those states.

Each of its edges gets a slot, and so does each other pair with its chance v of a visit. Given the slots, "no
edge" therefore weighs v times as much as in the posterior. `plain.visit` has the equations.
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
from wast_gpu.models.finished.compiled.layout import MISSED, MU, NO_KEY, SLOTS, Job
from wast_gpu.models.finished.compiled.merge import merge
from wast_gpu.models.finished.compiled.terms import log_fit, weigh_joining
from wast_gpu.models.finished.compiled.workers import each_block, each_block_then

# Summing out whether the node was missed is dear. Its chance is the first, plus the second times δ.
THOROUGH = 0.2, 40.0
PARTNERS, MOVES, STATES, THOROUGHNESS = range(4)  # the children of a visit's key


@inner
def _plan(chain: Bundle, stop: int, key: int) -> None:
    """If there are more pairs than slots, any of them are left out, and their edges stay as they are."""
    coming = chain.coming
    model = chain.model
    graph = chain.graph
    node = signed(model.tour[stop])
    coming.node = node
    coming.thorough = uniform(key, THOROUGHNESS) < THOROUGH[0] + THOROUGH[1] * chain.numbers.scalars[MISSED]
    picks = fold(key, PARTNERS)
    for other in range(model.nodes):
        chain.wanted[other] = uniform(picks, other) < model.visit[node, other]
    for place in range(signed(graph.degree[node])):
        chain.wanted[graph.near[node, place]] = 1
    waiting = 0
    for other in range(model.nodes):
        waiting += signed(chain.wanted[other])
    coming.slots = coming.present = 0
    for other in range(model.nodes):
        if chain.wanted[other]:
            slot = coming.slots
            room = SLOTS - slot
            if waiting <= room or uniform(picks, -1 - other) * waiting < room:
                pair = signed(model.pair[node, other])
                coming.partner[slot] = other
                coming.pair[slot] = pair
                coming.slots += 1
                coming.present |= int(graph.length[pair] < np.inf) << slot
            waiting -= 1
    coming.held = signed(graph.degree[node]) - count_ones(coming.present)


@inner
def _arrive(chain: Bundle) -> None:
    star = chain.star
    coming = chain.coming
    model = chain.model
    mu = chain.numbers.scalars[MU]
    star.node = coming.node
    star.slots = coming.slots
    star.present = coming.present
    for slot in range(star.slots):
        pair = signed(coming.pair[slot])
        pull = 0.0
        star.partner[slot] = coming.partner[slot]
        star.pair[slot] = pair
        star.rate[slot] = mu * chain.graph.length[pair]
        star.scale[slot] = mu * length_scale(chain, pair)
        star.log_odds[slot] = -pair_theta(chain, pair) - model.log_visit[pair] - math.log(star.scale[slot])
        for second in range(star.slots):
            pull += model.likeness[coming.partner[slot], coming.partner[second]]
        star.pull[slot] = pull


@inner
def _move_edges(chain: Bundle, key: int) -> None:
    star = chain.star
    repeats = chain.model.repeats
    for slot in range(star.slots):
        star.shut_fit[slot] = set_chances(star, slot, star.rate[slot])
    star.fit = log_fit(chain)
    for turn in range(max(repeats[PAIR], repeats[LENGTH], repeats[SLIDE])):
        for slot in range(star.slots):
            step = 3 * (turn * SLOTS + slot)
            if turn < repeats[PAIR]:
                toggle(chain, slot, fold(key, step))
            has_edge = star.present >> slot & 1
            if turn < repeats[LENGTH] and has_edge:
                walk(chain, slot, fold(key, step + 1))
            if turn < repeats[SLIDE] and star.present:
                slide(chain, fold(key, step + 2))


@inner
def _store_edges(chain: Bundle) -> None:
    star = chain.star
    graph = chain.graph
    mu = chain.numbers.scalars[MU]
    for slot in range(star.slots):
        pair = signed(star.pair[slot])
        other = signed(star.partner[slot])
        rate = star.rate[slot]
        if rate == mu * graph.length[pair]:  # it has not moved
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
    """A block takes its notes for the next visit as soon as it has done with the present one."""
    stops = chain.model.stops
    if stops:
        _plan(chain, 0, fold(key, 0))
        each_block(chain, Job.GATHER, NO_KEY)
    for stop in range(stops):
        own = fold(key, stop)
        _arrive(chain)
        merge(chain)
        _move_edges(chain, fold(own, MOVES))
        _store_edges(chain)
        weigh_joining(chain)
        if stop + 1 < stops:
            _plan(chain, stop + 1, fold(key, stop + 1))
            each_block_then(chain, Job.LINK, fold(own, STATES), Job.GATHER)
        else:
            each_block(chain, Job.LINK, fold(own, STATES))
