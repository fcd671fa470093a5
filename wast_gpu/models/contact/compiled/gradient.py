"""The gradient of the score, by going back through the joins that gave it.

Above its `top`, the lowest joint over its donor and recipients, every pruning is plain descent, which is
linear. So the messages at the tops are added up in the channel LOANS, and go on to the root together. The
terms that the prunings subtract enter that channel at their donors.
"""

from typing import Any

from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.models.contact.compiled.layout import DESCENT, DONOR, LOANS, MESSAGE
from wast_gpu.models.contact.compiled.passes import (
    add_pair,
    at_root,
    boost,
    channels,
    descend,
    donor_matrix,
    join,
    matrix,
    plan,
    prune_below,
    prunings,
    read_pair,
    repeat_factor,
    score,
    sides_of,
    write_pair,
)
from wast_gpu.models.contact.compiled.quads import CLASSES, alike, read, total, write
from wast_gpu.models.contact.rule import NOTHING

TABLE = 1  # the second part of a joint's patterns


@inner
def _clear(array: Any, channel: int, first: int, end: int) -> None:
    for pattern in range(first, end):
        write_pair(array, channel, pattern * MESSAGE, alike(0.0), alike(0.0))


@inline
def _add(array: Any, row: int, start: int, value: Any) -> None:
    write(array, row, start, read(array, row, start) + value)


@inner
def _add_loans(work: Any, joint: int, transition: Any, left: int, right: int) -> None:
    join(work, joint, transition, left, right, LOANS, True)


@inner
def _forward(work: Any) -> None:
    descend(work)
    scale = 1 / repeat_factor(work)
    _clear(work.message, LOANS, 0, len(work.parts))
    for donor in range(len(work.parent)):
        for only in prunings(work):
            top = plan(work, donor, only)
            if top:
                prune_below(work, top, donor, only, scale)
                _add_loans(work, top, matrix(work.transition, work.lineage[top]), DONOR, DONOR)
                own = work.joint[donor]
                _add_loans(work, own, donor_matrix(work, own, donor, only, -scale), DESCENT, DESCENT)
    for joint in range(work.tips, len(work.first)):
        transition = matrix(work.transition, work.lineage[joint])
        _add_loans(work, joint, transition, LOANS, DESCENT)
        _add_loans(work, joint, transition, DESCENT, LOANS)
    for row in range(len(work.descent)):
        work.new_intensity[row] = work.descent[row] + total(read(work.message, LOANS, at_root(work, row)))
    score(work)


@inner
def _unjoin(work: Any, joint: int, transition: Any, left: int, right: int, channel: int) -> Any:
    """Takes the derivatives in a join's messages back to its sides, and returns those in its matrix."""
    back = work.back
    stays_out, gained, lost, kept = transition
    for part in range(2):
        by_stays_out = by_gained = by_lost = by_kept = alike(0.0)
        for pattern in range(work.first[joint, part], work.first[joint, part + 1]):
            left_absent, left_present, right_absent, right_present = sides_of(work, pattern, left, right)
            absent, present = left_absent * right_absent, left_present * right_present
            from_absent, from_present = read_pair(back.by_message, channel, pattern * MESSAGE)
            by_stays_out = by_stays_out + from_absent * absent
            by_gained = by_gained + from_absent * present
            by_lost = by_lost + from_present * absent
            by_kept = by_kept + from_present * present
            by_absent = from_absent * stays_out + from_present * lost
            by_present = from_absent * gained + from_present * kept
            to_left, to_right = work.parts[pattern, 0], work.parts[pattern, 1]
            add_pair(back.by_message, left, to_left, by_absent * right_absent, by_present * right_present)
            add_pair(back.by_message, right, to_right, by_absent * left_absent, by_present * left_present)
        write_pair(back.by_matrix, part, 0, by_stays_out, by_gained)
        write_pair(back.by_matrix, part, MESSAGE, by_lost, by_kept)
    probes, table = matrix(back.by_matrix, 0), matrix(back.by_matrix, TABLE)
    return probes[0] + table[0], probes[1] + table[1], probes[2] + table[2], probes[3] + table[3]


@inner
def _back_through(work: Any, joint: int, transition: Any, left: int, right: int, channel: int) -> None:
    """A join whose matrix is T plus a constant."""
    by_stays_out, by_gained, by_lost, by_kept = _unjoin(work, joint, transition, left, right, channel)
    add_pair(work.back.by_transition, work.lineage[joint], 0, by_stays_out, by_gained)
    add_pair(work.back.by_transition, work.lineage[joint], MESSAGE, by_lost, by_kept)


@inner
def _back_through_donor(work: Any, donor: int, scale: float, channel: int) -> None:
    back, joint = work.back, work.joint[donor]
    transition = donor_matrix(work, joint, donor, donor, scale)
    _, by_gained, _, by_kept = _unjoin(work, joint, transition, DESCENT, DESCENT, channel)
    mobility = read(work.mobility, donor, 0) * alike(scale)
    _add(back.by_transition, donor, CLASSES, by_gained * mobility)
    _add(back.by_transition, donor, 3 * CLASSES, by_kept * mobility)
    _add(back.by_mobility, donor, 0, by_gained * transition[1] + by_kept * transition[3])


@inner
def _back_through_pruning(work: Any, top: int, donor: int, only: int) -> None:
    back, scale = work.back, 1 / repeat_factor(work)
    prune_below(work, top, donor, only, scale)
    for joint in range(work.tips, top):
        if work.ends[joint]:
            _clear(back.by_message, DONOR, work.first[joint, 0], work.first[joint, 2])
    for joint in range(top, work.tips - 1, -1):
        if work.ends[joint] and work.lineage[joint] != donor:
            left, right = channels(work, joint)
            transition = donor_matrix(work, joint, donor, only, scale)
            _back_through(work, joint, transition, left, right, LOANS if joint == top else DONOR)
            added = boost(work, joint, donor, only)
            if added:
                _, by_gained, _, by_kept = matrix(back.by_matrix, TABLE)
                back.carried[donor, work.lineage[joint]] = added * total(by_gained + by_kept)
    _back_through_donor(work, donor, scale, DONOR)
    _back_through_donor(work, donor, -scale, LOANS)


@inner
def _back_from_score(work: Any) -> None:
    """Starts the derivatives off at the root."""
    back, class_weight = work.back, read(work.class_weight, 0, 0)
    for row in range(len(work.count)):
        back.by_intensity[row] = work.count[row] / work.new_intensity[row] if work.count[row] else 0.0
    for mask in range(len(work.recorded)):
        for term in range(len(work.probe_factor)):
            pull = work.mask_count[mask] * work.probe_factor[term] / work.recorded[mask]
            back.by_intensity[work.probe[mask, term]] -= pull
    _clear(back.by_message, DESCENT, 0, work.first[len(work.first) - 1, 0])
    _clear(back.by_message, LOANS, 0, work.first[len(work.first) - 1, 0])
    by_share = alike(0.0)
    for row in range(len(work.count)):
        pull, start = alike(back.by_intensity[row]), at_root(work, row)
        write_pair(back.by_message, DESCENT, start, pull * class_weight, alike(0.0))
        write_pair(back.by_message, LOANS, start, pull, alike(0.0))
        by_share = by_share + pull * class_weight * read(work.message, DESCENT, start)
    write(back.by_share, 0, 0, by_share)


@inner
def _back_through_normalisers(work: Any) -> None:
    """From the mobilities to N_u and a_k, and from those to T and the row of zeros."""
    back = work.back
    for vertex in range(len(work.parent)):
        by_mobility = read(back.by_mobility, vertex, 0)
        by_stock = alike(total(by_mobility)) * read(work.mobility, vertex, 0)
        _add(back.by_share, 0, 0, by_mobility - by_stock * read(work.present, vertex, 0))
        by_present = read(back.by_present, vertex, 0) - by_stock
        by_kept = by_present * read(work.present, work.parent[vertex], 0)
        _add(back.by_transition, vertex, CLASSES, by_present - by_kept)
        _add(back.by_transition, vertex, 3 * CLASSES, by_kept)
        _, gained, _, kept = matrix(work.transition, vertex)
        _add(back.by_present, work.parent[vertex], 0, by_present * (kept - gained))
    seen = alike(1.0) - read(work.message, DESCENT, at_root(work, NOTHING))
    _add(back.by_message, DESCENT, at_root(work, NOTHING), read(back.by_share, 0, 0) / seen)


@entry
def differentiate(work: Any) -> None:
    """Sets the sums in `back`, `new_intensity` and `new_score`. It spoils what `prepare` left."""
    back = work.back
    for sums in (back.by_transition, back.by_mobility, back.by_present, back.by_missed):
        for row in range(len(sums)):
            for start in range(0, sums.shape[1], CLASSES):
                write(sums, row, start, alike(0.0))
    _forward(work)
    _back_from_score(work)
    for joint in range(len(work.first) - 1, work.tips - 1, -1):
        transition = matrix(work.transition, work.lineage[joint])
        _back_through(work, joint, transition, LOANS, DESCENT, LOANS)
        _back_through(work, joint, transition, DESCENT, LOANS, LOANS)
    for donor in range(len(work.parent)):
        for only in prunings(work):
            top = plan(work, donor, only)
            if top:
                _back_through_pruning(work, top, donor, only)
    _back_through_normalisers(work)
    for joint in range(len(work.first) - 1, work.tips - 1, -1):
        _back_through(work, joint, matrix(work.transition, work.lineage[joint]), DESCENT, DESCENT, DESCENT)
    for pattern in range(len(work.tip_shows)):
        by_present = read(back.by_message, DESCENT, pattern * MESSAGE + CLASSES)
        _add(
            back.by_missed, 0, 0, by_present * alike(work.tip_shows[pattern, 0] - work.tip_shows[pattern, 1])
        )
