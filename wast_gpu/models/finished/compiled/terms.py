"""The likelihood of one node's edges, with their states summed out in every trait.

Each term stands for some equal notes. Let U be the chance that all the edges in `need` are shut, and V the
same for the other slots. If the node is bound to the reach, a term is 1 - U, or 1 with no `need`. If it is
free, a term is lean × U + (1 - U) V: it stays out or joins, and `lean` is the ratio of the trait's values.
"""

from typing import Any

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import inline, inner
from wast_gpu.compiled.lanes import WIDTH, bits, cast, load, lowest_bit, store, where
from wast_gpu.models.finished.compiled import floats
from wast_gpu.models.finished.compiled.layout import CLASSES


@inline
def _starts(terms: Bundle, which: int) -> range:
    return range(which * terms.room, which * terms.room + terms.count[which], WIDTH)


@inline
def _needs(need: Any, slot: int) -> Any:
    """The lanes in which this slot's bit is set."""
    return need << (31 - slot) >= 2**31


@inline
def _bound(chain: Bundle, grade: int, start: int) -> Any:
    """A vector of the terms in which the node must join."""
    chance = chain.star.chance
    slots = chain.star.present
    need = load(chain.terms.need, start)
    linked = where(need == 0, cast(1, chance), 0)
    while slots:
        slot = lowest_bit(slots)
        slots &= slots - 1
        more = linked * chance[slot, CLASSES + grade] + chance[slot, grade]
        linked = where(_needs(need, slot), more, linked)
    return linked


@inline
def _free(chain: Bundle, grade: int, start: int) -> tuple[Any, Any]:
    """A vector of the other terms, as the weights of staying out and of joining."""
    chance = chain.star.chance
    slots = chain.star.present
    need = load(chain.terms.need, start)
    linked = cast(0, chance)  # 1 - U
    apart = cast(1, chance)  # U
    clear = cast(1, chance)  # V
    while slots:
        slot = lowest_bit(slots)
        slots &= slots - 1
        needed = _needs(need, slot)
        shut = chance[slot, CLASSES + grade]
        linked = where(needed, linked * shut + chance[slot, grade], linked)
        apart = where(needed, apart * shut, apart)
        clear = where(needed, clear, clear * shut)
    return load(chain.terms.lean, start) * apart, linked * clear


@inner
def cuts_off(terms: Bundle, present: int) -> bool:
    """Whether some part of a reach would be left without a link, if only these slots had edges."""
    found = 0
    for grade in range(CLASSES):
        for start in _starts(terms, grade):
            need = load(terms.need, start)
            needs_link = bits(need != 0)
            has_no_edge = bits(need & present == 0)
            found |= needs_link & has_no_edge
    return found != 0


@inner
def log_fit(chain: Bundle) -> float:
    """The log likelihood of the slots' present chances, up to a constant."""
    terms = chain.terms
    total = cast(0, chain.star.rate)
    for grade in range(CLASSES):
        for start in _starts(terms, grade):
            total += cast(load(terms.weight, start) * floats.log(_bound(chain, grade, start)), total)
        for start in _starts(terms, CLASSES + grade):
            out, joined = _free(chain, grade, start)
            total += cast(load(terms.weight, start) * floats.log(out + joined), total)
    return floats.total(total)


@inner
def weigh_joining(chain: Bundle) -> None:
    """Sets the chance that the node is in the reach, for each term in which it is free."""
    for grade in range(CLASSES):
        for start in _starts(chain.terms, CLASSES + grade):
            out, joined = _free(chain, grade, start)
            store(chain.terms.joins, start, joined / (out + joined))
