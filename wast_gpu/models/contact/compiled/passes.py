"""λ of every row, such that a change to one donor's contacts costs only the joints above them.

With L_v(s) the chance of the cells below v, its message is M_v(s) = Σ_t T_v(s, t) L_v(t). Descent is pruned
once, and its messages stay in the channel DESCENT.

A donor's pruning is descent with other matrices T: the donor cannot be absent, and a recipient has B x added
to each T(s, 1). Only the messages above those lineages change, and they go in the channel DONOR. With G_k for
its result, the donor's terms of λ are

    Σ_k a_k √r_k / N_u × (G_k(D) - P_k(D, present at u)) / B

The subtraction costs λ about 1e-15 / B of its value. If B is 0, each contact has a pruning of its own, and
in that the value of B makes no difference.
"""

import math
from typing import Any

import numpy as np

from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import WIDTH, cast, lane, load, split, store, where
from wast_gpu.models.contact.compiled.layout import DESCENT, DONOR, EVERYONE, MESSAGE
from wast_gpu.models.contact.compiled.quads import CLASSES, alike, read, total, write
from wast_gpu.models.contact.rule import NOTHING


@inline
def read_pair(array: Any, channel: int, start: int) -> Any:
    return read(array, channel, start), read(array, channel, start + CLASSES)


@inline
def write_pair(array: Any, channel: int, start: int, absent: Any, present: Any) -> None:
    write(array, channel, start, absent)
    write(array, channel, start + CLASSES, present)


@inline
def add_pair(array: Any, channel: int, start: int, absent: Any, present: Any) -> None:
    old_absent, old_present = read_pair(array, channel, start)
    write_pair(array, channel, start, old_absent + absent, old_present + present)


@inline
def matrix(array: Any, row: int) -> Any:
    """T(0, 0), T(0, 1), T(1, 0) and T(1, 1)."""
    return read_pair(array, row, 0) + read_pair(array, row, MESSAGE)


@inline
def repeat_factor(work: Any) -> float:
    return work.repeat if work.repeat > 0 else 1.0


@inline
def at_root(work: Any, row: int) -> int:
    """Where a row's message from the root is."""
    return (work.first[len(work.first) - 1, 0] + row) * MESSAGE


@inline
def sides_of(work: Any, pattern: int, left: int, right: int) -> Any:
    """The messages of a pattern's two sides, from these channels."""
    parts = work.parts[np.uintp(pattern)]
    return read_pair(work.message, left, parts[0]) + read_pair(work.message, right, parts[1])


@inline
def join(work: Any, joint: int, transition: Any, left: int, right: int, channel: int, adding: bool) -> None:
    """Puts a joint's messages in a channel, or adds them. left, right: the channels of its sides."""
    stays_out, gained, lost, kept = transition
    for pattern in range(work.first[joint, 0], work.first[joint, 2]):
        left_absent, left_present, right_absent, right_present = sides_of(work, pattern, left, right)
        absent, present = left_absent * right_absent, left_present * right_present
        from_absent, from_present = stays_out * absent + gained * present, lost * absent + kept * present
        if adding:
            add_pair(work.message, channel, pattern * MESSAGE, from_absent, from_present)
        else:
            write_pair(work.message, channel, pattern * MESSAGE, from_absent, from_present)


@inner
def descend(work: Any) -> None:
    """Prunes descent, and works out a_k, `present`, `mobility` and p₀."""
    missed = read(work.missed, 0, 0)
    for pattern in range(len(work.tip_shows)):
        zero, one = alike(work.tip_shows[pattern, 0]), alike(work.tip_shows[pattern, 1])
        write_pair(work.message, DESCENT, pattern * MESSAGE, zero, one + (zero - one) * missed)
    for joint in range(work.tips, len(work.first)):
        join(work, joint, matrix(work.transition, work.lineage[joint]), DESCENT, DESCENT, DESCENT, False)
    seen = alike(1.0) - read(work.message, DESCENT, at_root(work, NOTHING))
    class_weight = read(work.class_shares, 0, 0) / seen
    write(work.class_weight, 0, 0, class_weight)
    for row in range(len(work.descent)):
        work.descent[row] = total(class_weight * read(work.message, DESCENT, at_root(work, row)))
    mobile = class_weight * read(work.root_rates, 0, 0)
    for vertex in range(len(work.parent) - 1, -1, -1):
        _, gained, _, kept = matrix(work.transition, vertex)
        present = gained + (kept - gained) * read(work.present, work.parent[vertex], 0)
        write(work.present, vertex, 0, present)
        if vertex < len(work.parent) - 1:
            write(work.mobility, vertex, 0, mobile / alike(total(mobile * present)))


@inline
def prunings(work: Any) -> Any:
    """The values of `only`, the recipient that a pruning is for."""
    return range(EVERYONE, 0) if work.repeat > 0 else range(len(work.parent))


@inline
def _mark(work: Any, vertex: int) -> None:
    joint = work.joint[vertex]
    while joint < len(work.ends):
        work.ends[joint] += 1
        joint = work.above[joint]


@inner
def plan(work: Any, donor: int, only: int) -> int:
    """Sets `ends`. It returns the lowest joint above them all, or 0 if the pruning has no recipient."""
    if only not in (EVERYONE, donor) and work.weight[donor, only] == 0:
        return 0
    for joint in range(len(work.ends)):
        work.ends[joint] = 0
    _mark(work, donor)
    for vertex in range(len(work.parent)):
        if work.weight[donor, vertex] > 0 and only in (EVERYONE, vertex):
            _mark(work, vertex)
    top, ends = work.joint[donor], work.ends[len(work.ends) - 1]
    while work.ends[top] < ends:
        top = work.above[top]
    return top if ends > 1 else 0


@inline
def boost(work: Any, joint: int, donor: int, only: int) -> float:
    """B x, or 0 if the joint is no recipient's."""
    vertex = work.lineage[joint]
    receives = vertex < len(work.parent) and only in (EVERYONE, vertex)
    return repeat_factor(work) * work.weight[donor, vertex] if receives else 0.0


@inline
def donor_matrix(work: Any, joint: int, donor: int, only: int, scale: float) -> Any:
    """A joint's matrix in a donor's pruning. The donor's own has its mobility, times `scale`."""
    stays_out, gained, lost, kept = matrix(work.transition, work.lineage[joint])
    if work.lineage[joint] == donor:
        mobility = read(work.mobility, donor, 0) * alike(scale)
        return alike(0.0), gained * mobility, alike(0.0), kept * mobility
    added = alike(boost(work, joint, donor, only))
    return stays_out, gained + added, lost, kept + added


@inline
def channels(work: Any, joint: int) -> tuple[int, int]:
    """Those of a joint's sides in the pruning that is planned."""
    left, right = work.ends[work.sides[joint, 0]], work.ends[work.sides[joint, 1]]
    return DONOR if left else DESCENT, DONOR if right else DESCENT


@inner
def prune_below(work: Any, top: int, donor: int, only: int, scale: float) -> None:
    for joint in range(work.tips, top):
        if work.ends[joint]:
            left, right = channels(work, joint)
            join(work, joint, donor_matrix(work, joint, donor, only, scale), left, right, DONOR, False)


@inner
def _prune(work: Any, donor: int, only: int, found: Any) -> None:
    """Leaves Σ_k a_k √r_k / N_u × G_k in `found`."""
    root = len(work.first) - 1
    prune_below(work, root, donor, only, 1.0)
    stays_out, gained, _, _ = matrix(work.transition, work.lineage[root])
    left, right = channels(work, root)
    first = work.first[root, 0]
    for row in range(len(found)):
        left_absent, left_present, right_absent, right_present = sides_of(work, first + row, left, right)
        found[row] = total(stays_out * left_absent * right_absent + gained * left_present * right_present)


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
def score(work: Any) -> None:
    """`new_score` and `recorded` from `new_intensity`. The score is NaN if any λ has overflowed."""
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
    logs = logs + _log(product) + exponents * math.log(2.0)
    found = 0.0
    for index in range(WIDTH):
        found += lane(logs, index)
    for mask in range(len(work.recorded)):
        recorded = 0.0
        for term in range(len(work.probe_factor)):
            recorded += work.probe_factor[term] * work.new_intensity[work.probe[mask, term]]
        work.recorded[mask] = recorded
        found -= work.mask_count[mask] * (math.log(recorded) if recorded > 0 else np.nan)
    work.new_score = found


@inner
def _lend(work: Any, donor: int) -> None:
    """A donor's `new_lent`."""
    lent, unlent, done = work.new_lent[donor], work.unlent[donor], False
    scale = 1 / repeat_factor(work)
    for only in prunings(work):
        if plan(work, donor, only):
            _prune(work, donor, only, work.pruned)
            if not work.has_unlent[donor]:
                plan(work, donor, donor)
                _prune(work, donor, donor, unlent)
                work.has_unlent[donor] = True
            for start in range(0, len(lent), WIDTH):
                terms = (load(work.pruned, start) - load(unlent, start)) * scale
                store(lent, start, terms + load(lent, start) if done else terms)
            done = True
    for start in range(0, 0 if done else len(lent), WIDTH):
        store(lent, start, 0.0)


@entry
def relend(work: Any, _: int) -> None:
    """`new_lent`, `new_intensity` and `new_score`, with the weights of the touched donors as they stand."""
    before = work.intensity
    for place in range(work.touched_count):
        donor = work.touched[place]
        _lend(work, donor)
        for start in range(0, len(before), WIDTH):
            change = load(work.new_lent, (donor, start)) - load(work.lent, (donor, start))
            store(work.new_intensity, start, load(before, start) + change)
        before = work.new_intensity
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
    descend(work)
    for start in range(0, len(work.count), WIDTH):
        store(work.intensity, start, load(work.descent, start))
    for donor in range(len(work.parent)):
        work.has_unlent[donor] = False
        _lend(work, donor)
        for start in range(0, len(work.count), WIDTH):
            lent = load(work.new_lent, (donor, start))
            store(work.lent, (donor, start), lent)
            store(work.intensity, start, load(work.intensity, start) + lent)
    for start in range(0, len(work.count), WIDTH):
        store(work.new_intensity, start, load(work.intensity, start))
    score(work)
    work.score = work.new_score
