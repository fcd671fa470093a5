"""λ of every row, such that a change to one donor's contacts costs only the paths between them.

Descent is pruned once. With L_v(s) the chance of the cells below v and M_v(s) = Σ_t T_v(s, t) L_v(t), it
leaves `ratio`, L_v(s) / M_v(0), and `joint`, P(D, v in state s).

A donor's pruning is descent with other matrices T: the donor cannot be absent, and a recipient has B x added
to each T(s, 1). Let e_v(s) be the new L_v(s) over the old. It is 1 off the paths that join the donor to its
recipients, so the pruning walks only those, up to their `top`. The donor's terms of λ are then

    Σ_k a_k √r_k / N_u × (Σ_s joint_top(s) e_top(s) - joint_u(1)) / B

The subtraction costs λ about 1e-15 / B of its value. If B is 0, each contact has a pruning of its own, and
in that the value of B makes no difference.
"""

import math
from typing import Any

import numpy as np

from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import WIDTH, cast, load, split, store, where
from wast_gpu.models.contact.compiled.layout import (
    BLOCK,
    CLASSES,
    EVERYONE,
    PAIR,
    TINY,
    across,
    add,
    load_pair,
    store_pair,
)
from wast_gpu.models.contact.problem import RATES
from wast_gpu.models.contact.rule import ANYTHING, NOTHING

_ROOT_RATES = np.sqrt(RATES)


@inline
def matrix(work: Any, vertex: int, rate: int) -> Any:
    """T(0, 0), T(0, 1), T(1, 0) and T(1, 1)."""
    each = work.transition
    return each[vertex, rate, 0], each[vertex, rate, 1], each[vertex, rate, 2], each[vertex, rate, 3]


@inline
def repeat_factor(work: Any) -> float:
    return work.repeat if work.repeat > 0 else 1.0


@inline
def _send(work: Any, vertex: int, start: int, eldest: bool, absent: Any, present: Any) -> None:
    """Multiplies a message into the parent's."""
    if not eldest:
        others_absent, others_present = load_pair(work.below, work.parent[vertex], start)
        absent, present = absent * others_absent, present * others_present
    store_pair(work.below, work.parent[vertex], start, absent, present)


@inner
def descend(work: Any, block: int, at: int) -> None:
    """Leaves a block's `ratio` and `joint` from the place `at` on."""
    vertices = len(work.parent)
    for vertex in range(vertices):
        for rate in range(CLASSES):
            if vertex < work.nodes:
                absent, one = load_pair(work.shows, vertex, block * PAIR)
                present = absent * work.missed[rate] + one * (1 - work.missed[rate])
            else:
                absent, present = load_pair(work.below, vertex, rate * PAIR)
            stays_out, gained, lost, kept = matrix(work, vertex, rate)
            from_absent = stays_out * absent + gained * present
            scale = 1.0 / (from_absent + TINY)
            store_pair(work.ratio, vertex, at + rate * PAIR, absent * scale, present * scale)
            _send(work, vertex, rate * PAIR, work.eldest[vertex], from_absent, lost * absent + kept * present)
    for rate in range(CLASSES):
        store_pair(work.joint, vertices, at + rate * PAIR, load(work.below, (vertices, rate * PAIR)), 0.0)
    for vertex in range(vertices - 1, -1, -1):
        for rate in range(CLASSES):
            stays_out, gained, lost, kept = matrix(work, vertex, rate)
            absent, present = load_pair(work.ratio, vertex, at + rate * PAIR)
            from_absent, from_present = load_pair(work.joint, work.parent[vertex], at + rate * PAIR)
            from_present = from_present / (lost * absent + kept * present + TINY)
            absent = absent * (from_absent * stays_out + from_present * lost)
            present = present * (from_absent * gained + from_present * kept)
            store_pair(work.joint, vertex, at + rate * PAIR, absent, present)


@inner
def normalise(work: Any) -> None:
    """a_k and N_u, from the `joint` of the first two probes."""
    vertices = len(work.parent)
    for rate in range(CLASSES):
        work.seen[rate] = 1 - work.joint[vertices, rate * PAIR + NOTHING]
        work.class_weight[rate] = work.class_shares[rate] / work.seen[rate]
    for donor in range(vertices - 1):
        stock = 0.0
        for rate in range(CLASSES):
            mobile = work.class_weight[rate] * _ROOT_RATES[rate]
            stock += mobile * work.joint[donor, rate * PAIR + WIDTH + ANYTHING]
        for rate in range(CLASSES):
            work.mobility[donor, rate] = work.class_weight[rate] * _ROOT_RATES[rate] / stock


@inline
def by_descent(work: Any, at: int) -> Any:
    """p₀ of a block."""
    total = cast(0.0, work.joint)
    for rate in range(CLASSES):
        total = total + work.class_weight[rate] * load(work.joint, (len(work.parent), at + rate * PAIR))
    return total


@inner
def _plan_pruning(work: Any, donor: int, only: int) -> None:
    """Lists the vertices that have some of the donor and its recipients below them, but not all."""
    plans, vertices, ends = work.prunings, len(work.parent), 0
    for vertex in range(vertices):
        receives = work.weight[donor, vertex] > 0 and only in (EVERYONE, vertex)
        plans.ends_below[vertex] = receives or vertex == donor
        plans.reached[vertex] = False
        ends += plans.ends_below[vertex]
    if ends == 1:
        return
    pruning, step, vertex = plans.count, 0, 0
    while plans.ends_below[vertex] < ends:
        if plans.ends_below[vertex]:
            above = work.parent[vertex]
            weight = work.weight[donor, vertex] if only in (EVERYONE, vertex) else 0.0
            plans.vertex[pruning, step] = vertex
            plans.boost[pruning, step] = repeat_factor(work) * weight
            plans.bare[pruning, step] = not plans.reached[vertex]
            plans.eldest[pruning, step] = not plans.reached[above]
            plans.reached[above] = True
            plans.ends_below[above] += plans.ends_below[vertex]
            step += 1
        vertex += 1
    plans.donor[pruning] = donor
    plans.top[pruning] = vertex
    plans.size[pruning] = step
    plans.count += 1


@inner
def plan(work: Any, donor: int) -> None:
    """Adds a donor's prunings to the list."""
    for only in range(EVERYONE, len(work.parent) if work.repeat == 0 else 0):
        if work.repeat > 0 or (only != EVERYONE and work.weight[donor, only] > 0):
            _plan_pruning(work, donor, only)


@inline
def inside(work: Any, pruning: int, step: int, at: int, rate: int) -> Any:
    """A step's old L over M(0), and its new one."""
    vertex = work.prunings.vertex[pruning, step]
    absent, present = load_pair(work.ratio, vertex, at + rate * PAIR)
    new_absent, new_present = absent, present
    if not work.prunings.bare[pruning, step]:
        by_absent, by_present = load_pair(work.below, vertex, rate * PAIR)
        new_absent, new_present = absent * by_absent, present * by_present
    elif vertex == work.prunings.donor[pruning]:
        new_absent = cast(0.0, absent)
    return absent, present, new_absent, new_present


@inner
def prune(work: Any, pruning: int, at: int) -> None:
    """Leaves a pruning's terms of λ for one block in `back.given`, and its e in `below`."""
    plans = work.prunings
    for step in range(plans.size[pruning]):
        vertex, boost = plans.vertex[pruning, step], plans.boost[pruning, step]
        for rate in range(CLASSES):
            stays_out, gained, lost, kept = matrix(work, vertex, rate)
            absent, present, new_absent, new_present = inside(work, pruning, step, at, rate)
            from_absent = stays_out * new_absent + (gained + boost) * new_present
            from_present = lost * new_absent + (kept + boost) * new_present
            from_present = from_present / (lost * absent + kept * present + TINY)
            _send(work, vertex, rate * PAIR, plans.eldest[pruning, step], from_absent, from_present)
    donor, top, total = plans.donor[pruning], plans.top[pruning], cast(0.0, work.joint)
    for rate in range(CLASSES):
        absent, present = load_pair(work.joint, top, at + rate * PAIR)
        by_absent, by_present = load_pair(work.below, top, rate * PAIR)
        without = load(work.joint, (donor, at + rate * PAIR + WIDTH))
        total = total + work.mobility[donor, rate] * (absent * by_absent + present * by_present - without)
    store(work.back.given, (pruning, 0), total * (1 / repeat_factor(work)))


@inline
def _log(value: Any) -> Any:
    """By the series of artanh about √2."""
    mantissa, exponent = split(value)
    small = (mantissa - math.sqrt(2.0)) / (mantissa + math.sqrt(2.0))
    series = cast(1 / 19, value)
    for power in range(17, 0, -2):
        series = series * (small * small) + 1 / power
    return (exponent + 0.5) * math.log(2.0) + 2.0 * small * series


@inner
def sum_recorded(work: Any) -> None:
    for mask in range(len(work.recorded)):
        total = 0.0
        for term in range(len(work.probe_factor)):
            total += work.probe_factor[term] * work.new_intensity[work.probe[mask, term]]
        work.recorded[mask] = total


@inner
def score(work: Any) -> None:
    """`new_score` from `new_intensity`. It is NaN if any λ has overflowed."""
    logs = exponents = cast(0.0, work.descent)
    product = cast(1.0, work.descent)
    for start in range(work.first_row, len(work.count), WIDTH):
        value, floor = load(work.new_intensity, start), load(work.descent, start)
        value = where(value < floor, floor, value)  # as rounding may leave it
        if start < work.first_single:
            logs = logs + load(work.count, start) * _log(value)
        else:
            product, exponent = split(product * value)
            exponents = exponents + exponent
        logs = logs + 0.0 * value
    total = across(logs + _log(product) + exponents * math.log(2.0))
    sum_recorded(work)
    for mask in range(len(work.recorded)):
        total -= work.mask_count[mask] * (
            math.log(work.recorded[mask]) if work.recorded[mask] > 0 else np.nan
        )
    work.new_score = total


@entry
def relend(work: Any, _: int) -> None:
    """`new_lent`, `new_intensity` and `new_score`, with the weights of the touched donors as they stand."""
    rows = len(work.count)
    for start in range(0, rows, WIDTH):
        store(work.new_intensity, start, load(work.intensity, start))
    for place in range(work.touched_count):
        donor = work.touched[place]
        work.prunings.count = 0
        plan(work, donor)
        for start in range(0, rows, WIDTH):
            total = cast(0.0, work.lent)
            for pruning in range(work.prunings.count):
                prune(work, pruning, start // WIDTH * BLOCK)
                total = total + load(work.back.given, (pruning, 0))
            store(work.new_lent, (donor, start), total)
            add(work.new_intensity, start, total - load(work.lent, (donor, start)))
    score(work)


@inner
def keep(work: Any) -> None:
    """Makes the result of `relend` the state."""
    for start in range(0, len(work.count), WIDTH):
        store(work.intensity, start, load(work.new_intensity, start))
        for place in range(work.touched_count):
            store(work.lent, (work.touched[place], start), load(work.new_lent, (work.touched[place], start)))
    work.score = work.new_score


@entry
def prepare(work: Any, _: int) -> None:
    """Works out everything from the draw."""
    for start in range(0, len(work.count), WIDTH):
        descend(work, start // WIDTH, start // WIDTH * BLOCK)
        if start == 0:
            normalise(work)
        store(work.descent, start, by_descent(work, start // WIDTH * BLOCK))
        store(work.intensity, start, load(work.descent, start))
    work.touched_count = len(work.parent)
    for donor in range(len(work.parent)):
        work.touched[donor] = donor
        for start in range(0, len(work.count), WIDTH):
            store(work.lent, (donor, start), 0.0)
    relend(work, 0)
    keep(work)
