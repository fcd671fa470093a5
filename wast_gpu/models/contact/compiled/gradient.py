"""The gradient of the score in the tree's numbers, a block of rows at a time.

λ is a sum over histories, each a product of entries of T. Let a history's **mass** be its term of λ times
∂ score / ∂λ. Then ∂ score / ∂T(s, t) is the mass of the histories that take that step, over T(s, t).

Off its paths, a donor's pruning is plain descent with a `factor` on the state of its top. So all such factors
are added up, and one pass up and one down serve every donor. On its paths a pruning counts its own steps: it
has `taken` its mass from each parent, and says in what state that has `arrived` at the child.
"""

from typing import Any

from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import WIDTH, cast, load, store
from wast_gpu.models.contact.compiled.layout import (
    BLOCK,
    CLASSES,
    PAIR,
    TINY,
    across,
    add,
    add_pair,
    load_pair,
    store_pair,
)
from wast_gpu.models.contact.compiled.passes import (
    by_descent,
    descend,
    inside,
    matrix,
    normalise,
    plan,
    prune,
    repeat_factor,
    score,
)
from wast_gpu.models.contact.rule import ANYTHING, NOTHING


@inner
def _forward(work: Any, block: int) -> None:
    descend(work, block, 0)
    if block == 0:
        normalise(work)
    total = by_descent(work, 0)
    store(work.descent, block * WIDTH, total)
    for pruning in range(work.prunings.count):
        prune(work, pruning, 0)
        total = total + load(work.back.given, (pruning, 0))
    store(work.new_intensity, block * WIDTH, total)


@inner
def _clear(back: Any) -> None:
    for vertex in range(len(back.factor)):
        for start in range(0, BLOCK, WIDTH):
            store(back.factor, (vertex, start), 0.0)
            store(back.taken, (vertex, start), 0.0)
            store(back.arrived, (vertex, start), 0.0)


@inline
def _count_steps(back: Any, vertex: int, rate: int, gained: Any, lost: Any) -> None:
    add(back.by_transition, (vertex, rate, 0), gained)
    add(back.by_transition, (vertex, rate, WIDTH), lost)


@inner
def _back_through_loans(work: Any, pruning: int, first_row: int) -> None:
    plans, back = work.prunings, work.back
    donor, top = plans.donor[pruning], plans.top[pruning]
    prune(work, pruning, 0)
    for rate in range(CLASSES):
        pull = load(back.pull, first_row) * (work.mobility[donor, rate] / repeat_factor(work))
        by_absent, by_present = load_pair(work.below, top, rate * PAIR)
        by_absent, by_present = pull * by_absent, pull * by_present
        absent, present = load_pair(work.joint, top, rate * PAIR)
        add_pair(back.factor, top, rate * PAIR, by_absent, by_present)
        add(back.factor, (donor, rate * PAIR + WIDTH), 0.0 - pull)
        store_pair(back.mass, top, rate * PAIR, absent * by_absent, present * by_present)
    for step in range(plans.size[pruning] - 1, -1, -1):
        vertex, boost = plans.vertex[pruning, step], plans.boost[pruning, step]
        carried = cast(0.0, back.pull)
        for rate in range(CLASSES):
            stays_out, gained, lost, kept = matrix(work, vertex, rate)
            gained, kept = gained + boost, kept + boost
            _, _, absent, present = inside(work, pruning, step, 0, rate)
            from_absent, from_present = load_pair(back.mass, work.parent[vertex], rate * PAIR)
            add_pair(back.taken, vertex, rate * PAIR, from_absent, from_present)
            from_absent = from_absent / (stays_out * absent + gained * present + TINY)
            from_present = from_present / (lost * absent + kept * present + TINY)
            to_absent = absent * (from_absent * stays_out + from_present * lost)
            to_present = present * (from_absent * gained + from_present * kept)
            store_pair(back.mass, vertex, rate * PAIR, to_absent, to_present)
            add_pair(back.arrived, vertex, rate * PAIR, to_absent, to_present)
            _count_steps(
                back, vertex, rate, from_absent * (present - absent), from_present * (absent - present)
            )
            carried = carried + present * (from_absent + from_present)
        if boost > 0 and first_row >= work.first_row:
            back.carried[donor, vertex] += boost * across(carried)


@inner
def _back_through_descent(work: Any, block: int) -> None:
    back, vertices = work.back, len(work.parent)
    for vertex in range(vertices):
        for rate in range(CLASSES):
            stays_out, gained, lost, kept = matrix(work, vertex, rate)
            absent, present = load_pair(work.ratio, vertex, rate * PAIR)
            by_absent, by_present = load_pair(back.factor, vertex, rate * PAIR)
            by_absent, by_present = absent * by_absent, present * by_present
            if_absent = stays_out * by_absent + gained * by_present
            if_present = (lost * by_absent + kept * by_present) / (lost * absent + kept * present + TINY)
            add_pair(back.factor, work.parent[vertex], rate * PAIR, if_absent, if_present)
            # The mass that these factors give the parent comes back down on its own terms.
            absent, present = load_pair(work.joint, work.parent[vertex], rate * PAIR)
            add_pair(back.taken, vertex, rate * PAIR, absent * if_absent, present * if_present)
    for rate in range(CLASSES):
        whole = load(work.joint, (vertices, rate * PAIR)) * load(back.factor, (vertices, rate * PAIR))
        store_pair(back.mass, vertices, rate * PAIR, whole, 0.0)
        add(back.by_class, (rate, 0), whole)
    for vertex in range(vertices - 1, -1, -1):
        for rate in range(CLASSES):
            _pass_down(work, block, vertex, rate)


@inline
def _pass_down(work: Any, block: int, vertex: int, rate: int) -> None:
    back, start = work.back, rate * PAIR
    stays_out, gained, lost, kept = matrix(work, vertex, rate)
    absent, present = load_pair(work.ratio, vertex, start)
    by_absent, by_present = load_pair(back.factor, vertex, start)
    joint_absent, joint_present = load_pair(work.joint, work.parent[vertex], start)
    from_absent, from_present = load_pair(back.mass, work.parent[vertex], start)
    taken_absent, taken_present = load_pair(back.taken, vertex, start)
    from_absent, from_present = from_absent - taken_absent, from_present - taken_present
    scale = 1.0 / (lost * absent + kept * present + TINY)

    # ∂ score / ∂ of each entry of T.
    by_stays_out = absent * (from_absent + joint_absent * by_absent)
    by_gained = present * (from_absent + joint_absent * by_present)
    by_lost = absent * (from_present + joint_present * by_absent) * scale
    by_kept = present * (from_present + joint_present * by_present) * scale
    _count_steps(back, vertex, rate, by_gained - by_stays_out, by_lost - by_kept)

    to_absent, to_present = load_pair(back.arrived, vertex, start)
    to_absent = to_absent + stays_out * by_stays_out + lost * by_lost
    to_present = to_present + gained * by_gained + kept * by_kept
    store_pair(back.mass, vertex, start, to_absent, to_present)
    if vertex < work.nodes:
        zero, one = load_pair(work.shows, vertex, block * PAIR)
        shown = zero * work.missed[rate] + one * (1 - work.missed[rate])
        add(back.by_missed, (rate, 0), to_present * (zero - one) / shown)


@inner
def _backward(work: Any, block: int) -> None:
    back, first_row = work.back, block * WIDTH
    _clear(back)
    pull = load(back.pull, first_row)
    for rate in range(CLASSES):
        store(back.factor, (len(work.parent), rate * PAIR), pull * work.class_weight[rate])
    for pruning in range(work.prunings.count):
        explained = pull * load(back.given, (pruning, 0))
        if first_row < work.first_row or across(explained) >= back.negligible:
            add(back.by_donor, (work.prunings.donor[pruning], 0), explained)
            _back_through_loans(work, pruning, first_row)
    _back_through_descent(work, block)


@inner
def _back_through_normalisers(work: Any) -> None:
    """N_u and a_k are sums over histories too, those of the first two probes."""
    back, vertices = work.back, len(work.parent)
    _clear(back)
    for donor in range(vertices - 1):
        lent = across(load(back.by_donor, (donor, 0)))
        for rate in range(CLASSES):
            back.factor[donor, rate * PAIR + WIDTH + ANYTHING] = -lent * work.mobility[donor, rate]
    _back_through_descent(work, 0)
    _clear(back)
    for rate in range(CLASSES):
        back.by_share[rate] = across(load(back.by_class, (rate, 0)))
        back.factor[vertices, rate * PAIR + NOTHING] = back.by_share[rate] / work.seen[rate]
    _back_through_descent(work, 0)


@entry
def differentiate(work: Any) -> None:
    """Adds to the sums in `back`, and sets `new_intensity` and `new_score`. It spoils what `prepare` left."""
    back, probe_blocks = work.back, work.first_row // WIDTH
    work.prunings.count = 0
    for donor in range(len(work.parent)):
        plan(work, donor)
    for block in range(len(work.count) // WIDTH):
        _forward(work, block)
        start = block * WIDTH
        store(back.pull, start, 0.0)
        if block >= probe_blocks:
            store(back.pull, start, load(work.count, start) / load(work.new_intensity, start))
            _backward(work, block)
    score(work)
    for mask in range(len(work.recorded)):
        for term in range(len(work.probe_factor)):
            pull = work.mask_count[mask] * work.probe_factor[term] / work.recorded[mask]
            back.pull[work.probe[mask, term]] -= pull
    for block in range(probe_blocks - 1, -1, -1):
        _forward(work, block)
        _backward(work, block)
    _back_through_normalisers(work)
