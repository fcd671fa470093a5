"""What an edge's move does to all the traits: lifts the edge, weighs its lengths, and puts it back."""

from typing import Any, NamedTuple

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.finished.kernels.sets import lowest, only, some
from wast_gpu.models.finished.kernels.streams import uniform
from wast_gpu.models.finished.kernels.values import (
    EASY,
    HARD,
    MIDDLE,
    Chain,
    by_class,
    is_live,
    log_add,
    log_birth,
    log_wave,
    neighbours,
    weakness,
)

CHUNK = constexpr(32)  # listed traits that are weighed at a time
BURST = constexpr(4)  # steps of a search between two checks of whether every trait is done


class Lifted(NamedTuple):
    """Pointers to what opening a lifted edge would do."""

    joined: Any  # (trait, word) the reach
    gain: Any  # (trait,) the log value with the edge open, less that with it shut
    listed_gain: Any  # the gains of only those traits whose reach it would change
    listed_grade: Any  # and their classes


@triton.jit
def flood(chain: Chain, trait: tensor, word: tensor, seen: tensor, goal: tensor) -> tensor:
    """The component of each trait's one node in `seen`, or as much as was seen on meeting `goal`."""
    todo = seen
    while tl.max((todo != 0).to(tl.int32)) > 0:
        for _ in tl.static_range(BURST):
            node = lowest(todo, word)
            found = tl.load(neighbours(chain, node, trait, word), mask=node < chain.nodes, other=0)
            todo = (todo & ~only(node, word)) | (found & ~seen)
            seen |= found
        todo = tl.where(some(seen & goal), 0, todo)
    return seen


@triton.jit
def lift(
    chain: Chain,
    out: Lifted,
    a: tensor,
    b: tensor,
    terms: tl.tuple,
    TILE: constexpr,
    WORDS: constexpr,
    MARKED: constexpr,
) -> tensor:
    """Shuts (a, b) in every pattern. Returns how many traits it has listed."""
    word, count = tl.arange(0, WORDS)[None, :], 0
    at_a, at_b = only(a, word), only(b, word)
    for start in range(0, chain.traits, TILE):
        trait = start + tl.arange(0, TILE)[:, None]
        live = is_live(chain, trait)
        of_a = tl.load(neighbours(chain, a, trait, word), mask=live, other=0)
        was_open = some(of_a & at_b)
        of_b = tl.load(neighbours(chain, b, trait, word), mask=was_open, other=0)
        reach = tl.load(chain.reach + trait * WORDS + word, mask=live, other=0)
        tl.debug_barrier()
        tl.store(neighbours(chain, a, trait, word), of_a & ~at_b, mask=was_open)
        tl.store(neighbours(chain, b, trait, word), of_b & ~at_a, mask=was_open)
        tl.debug_barrier()

        # With one end in the reach, the search finds what lies beyond the other. With both, and the edge
        # open, it finds a's side of the cut, unless it meets b by another way.
        has_a, has_b = some(reach & at_a), some(reach & at_b)
        cut, across = has_a & was_open, has_a != has_b
        origin = tl.where(cut | across, tl.where(has_b, at_a, at_b), 0)
        side = flood(chain, trait, word, origin, tl.where(cut, at_b, 0))
        cut &= ~some(side & at_b)
        changed = cut | across
        source = tl.load(chain.source + trait, mask=changed, other=0).to(tl.int32)
        shut = tl.where(cut, tl.where(some(side & only(source, word)), side, reach & ~side), reach)
        joined = reach | side
        tl.store(chain.reach + trait * WORDS + word, shut, mask=cut)
        tl.store(out.joined + trait * WORDS + word, joined, mask=live)

        floor = tl.load(chain.floor + trait, mask=changed, other=0)
        birth = log_birth(chain, source, floor.dtype)
        gain = log_add(log_wave(chain, trait, changed, joined, terms, MARKED) + birth, floor)
        gain -= log_add(log_wave(chain, trait, changed, shut, terms, MARKED) + birth, floor)
        tl.store(out.gain + trait, tl.where(changed, gain, 0), mask=live)
        # As a vector, since Triton 3.6 cannot compile a running sum of a column beside sets of two words.
        place = count + tl.cumsum(tl.reshape(changed.to(tl.int32), (TILE,)), 0)[:, None] - 1
        tl.store(out.listed_gain + place, gain, mask=changed)
        tl.store(out.listed_grade + place, tl.load(chain.grade + trait, mask=changed, other=0), mask=changed)
        count += tl.sum(changed.to(tl.int32))
    tl.debug_barrier()
    return count


@triton.jit
def _by_state(cost: tensor) -> tuple[tensor, ...]:
    """An edge's chances of being open to each class, and then of being shut."""
    easy, middle, hard = cost * EASY, cost * MIDDLE, cost * HARD
    return tl.exp(-easy), tl.exp(-middle), tl.exp(-hard), weakness(easy), weakness(middle), weakness(hard)


@triton.jit
def _chances(states: tl.tuple, grade: tensor, gain: tensor) -> tuple[tensor, tensor]:
    lesser = tl.exp(-tl.abs(gain))
    yes = by_class(grade, states[0], states[1], states[2]) * tl.where(gain < 0, lesser, 1)
    return yes, by_class(grade, states[3], states[4], states[5]) * tl.where(gain < 0, 1, lesser)


@triton.jit
def weigh(lifted: Lifted, count: tensor, cost: tensor) -> tensor:
    """(option,) float64 log likelihoods over that of no edge, from each option's μ d."""
    states = _by_state(cost[None, :])
    total, ahead = tl.zeros((CHUNK, cost.shape[0]), cost.dtype), tl.zeros((CHUNK, 1), tl.float64)
    tiny = tl.full((), 1e-300 if cost.dtype == tl.float64 else 1e-37, cost.dtype)
    for start in range(0, count, CHUNK):
        place = start + tl.arange(0, CHUNK)[:, None]
        gain = tl.load(lifted.listed_gain + place, mask=place < count, other=0)
        yes, no = _chances(states, tl.load(lifted.listed_grade + place, mask=place < count, other=0), gain)
        total += tl.where(place < count, tl.log(tl.maximum(yes + no, tiny)), 0)
        ahead += tl.maximum(gain, 0).to(tl.float64)
    return tl.sum(total, 0).to(tl.float64) + tl.sum(ahead)


@triton.jit
def place(
    chain: Chain,
    lifted: Lifted,
    a: tensor,
    b: tensor,
    cost: tensor,
    key: tensor,
    TILE: constexpr,
    WORDS: constexpr,
) -> None:
    """Draws the state of (a, b) in every pattern."""
    word, states = tl.arange(0, WORDS)[None, :], _by_state(cost)
    for start in range(0, chain.traits, TILE):
        trait = start + tl.arange(0, TILE)[:, None]
        live = is_live(chain, trait)
        grade = tl.load(chain.grade + trait, mask=live, other=0)
        yes, no = _chances(states, grade, tl.load(lifted.gain + trait, mask=live, other=0))
        opens = live & (uniform(key, trait, cost.dtype) * (yes + no) < yes)
        of_a, of_b = neighbours(chain, a, trait, word), neighbours(chain, b, trait, word)
        tl.store(of_a, tl.load(of_a, mask=opens) | only(b, word), mask=opens)
        tl.store(of_b, tl.load(of_b, mask=opens) | only(a, word), mask=opens)
        sets = trait * WORDS + word
        tl.store(chain.reach + sets, tl.load(lifted.joined + sets, mask=opens), mask=opens)
