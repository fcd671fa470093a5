"""Prune and regraft, with the new branch chosen by parsimony.

Fitch's sets take two bits for a trait, so counting the extra changes on every branch costs about as much as
one likelihood. The counts depend only on the pruned tree. So the way there and the way back share their sum,
and several tries for one subtree share the counts.

Parsimony takes a trait that most branches have lost for one that was gained twice, and so it keeps an archaic
language away from the root. Some tries therefore count the losses alone.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from wast_gpu.compiled.jit import inline, inner, intrinsic
from wast_gpu.compiled.lanes import WIDTH, load, store
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.tree.compiled.topology import graft, prune, sibling_of

# Each change divides a branch's chance by e to a power between these. No one power suits all tables.
GENTLEST, STRICTEST = 0.3, 1.2
LOSSES_ALONE = 1.5  # times as strict, since there are fewer changes to go by
ALL = 2**32 - 1


@intrinsic
def _count_bits(typing: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numba_type = arguments[0].type
        count, add = (
            cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(gives, [numba_type]), f"llvm.{name}.v{WIDTH}i32"
            )
            for gives, name in ((numba_type, "ctpop"), (numba_type.element, "vector.reduce.add"))
        )
        return builder.zext(builder.call(add, [builder.call(count, arguments)]), ir.IntType(64))

    return types.int64(vector), generate


@inline
def _fitch(sets: Any, one: int, other: int, start: int) -> tuple[Any, Any]:
    """The states that two sets share, or else both states."""
    absent = load(sets, (one, 0, start)) & load(sets, (other, 0, start))
    present = load(sets, (one, 1, start)) & load(sets, (other, 1, start))
    clash = (absent | present) ^ ALL
    return absent | clash, present | clash


@inline
def _merge(sets: Any, into: int, one: int, other: int) -> None:
    for start in range(0, sets.shape[2], WIDTH):
        absent, present = _fitch(sets, one, other, start)
        store(sets, (into, 0, start), absent)
        store(sets, (into, 1, start), present)


@inner
def _sets_below(guide: Any, tree: Any, nodes: int, top: int) -> int:
    """Fills in a subtree's sets, lists its vertices in `order`, parents first, and returns their number."""
    order, count, done = guide.order, 1, 0
    order[0] = top
    while done < count:
        if order[done] >= nodes:
            order[count], order[count + 1] = tree.child[order[done], 0], tree.child[order[done], 1]
            count += 2
        done += 1
    for place in range(count - 1, -1, -1):
        vertex = order[place]
        if vertex >= nodes:
            _merge(guide.sets, vertex, tree.child[vertex, 0], tree.child[vertex, 1])
    return count


@inline
def _count_changes(guide: Any, tree: Any, nodes: int, vertex: int) -> None:
    """The gains and the losses that a pruned vertex would need on each branch of the rest."""
    sets, others = guide.sets, 2 * nodes - 1
    _sets_below(guide, tree, nodes, vertex)
    guide.count = _sets_below(guide, tree, nodes, tree.root)
    for place in range(guide.count):
        target = guide.order[place]
        one = others + tree.parent[target] if place else 2 * others
        _merge(sets, others + target, one, sibling_of(tree, target) if place else one)
        gains = losses = 0
        for start in range(0, sets.shape[2], WIDTH):
            absent, present = _fitch(sets, target, others + target, start)
            gains += _count_bits((present | load(sets, (vertex, 0, start))) ^ ALL)
            losses += _count_bits((absent | load(sets, (vertex, 1, start))) ^ ALL)
        guide.gains[target], guide.losses[target] = gains, losses


@inline
def _weigh_branches(guide: Any, gain: float, loss: float) -> None:
    most = -math.inf
    for place in range(guide.count):
        target = guide.order[place]
        guide.log_weight[target] = -gain * guide.gains[target] - loss * guide.losses[target]
        most = max(most, guide.log_weight[target])
    total = 0.0
    for place in range(guide.count):
        total += math.exp(guide.log_weight[guide.order[place]] - most)
        guide.running[place] = total


@inner
def guided_regraft(
    guide: Any, tree: Any, nodes: int, vertex: int, key: int, gains: bool, again: bool
) -> float:
    """gains: whether they count. again: the move before was a guided one at this vertex."""
    origin = sibling_of(tree, vertex)
    ratio = prune(tree, vertex)
    if not again:
        _count_changes(guide, tree, nodes, vertex)
    power = GENTLEST * (STRICTEST / GENTLEST) ** uniform(key, 1)
    _weigh_branches(guide, power if gains else 0.0, power if gains else LOSSES_ALONE * power)
    place, mark = 0, guide.running[guide.count - 1] * uniform(key, 2)
    while guide.running[place] < mark:
        place += 1
    target = guide.order[place]
    if target == origin:  # so the likelihood is spent on subtrees that have somewhere to go
        return -math.inf
    guide.changes = guide.gains[target] + guide.losses[target] - guide.gains[origin] - guide.losses[origin]
    ratio += guide.log_weight[origin] - guide.log_weight[target]
    return ratio - graft(tree, vertex, target, fold(key, 3))
