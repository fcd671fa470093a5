"""From the blocks' notes to the chain's terms: equal notes become one term, with a weight.

Each block first counts its own equal notes. That leaves little to the one thread that joins the blocks.
"""

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import store
from wast_gpu.models.finished.compiled.bits import signed
from wast_gpu.models.finished.compiled.gather import BOUND, CODE, DISTINCT, GRADE_BITS, NEED, gather
from wast_gpu.models.finished.compiled.layout import CLASSES, LISTS
from wast_gpu.models.finished.compiled.workers import block_of

CODE_SHIFT = 32  # a note's name is its `need`, with its code above it


@inline
def _clear(table: np.ndarray, names: int) -> int:
    """Empties enough of a hash table for so many names, and gives the binary digits of a place in it."""
    digits = 1
    while 1 << digits < 3 * names:
        digits += 1
    for place in range(1 << digits):
        table[place] = 0
    return digits


@inline
def _find(table: np.ndarray, names: np.ndarray, digits: int, name: int) -> int:
    """A name's place in the table, or the free place where it belongs. A place holds 1 + the name's index."""
    last = (1 << digits) - 1
    place = (name * 0x2545F4914F6CDD1D) >> (64 - digits) & last
    while table[place] and names[signed(table[place]) - 1] != name:
        place = (place + 1) & last
    return place


@entry
def gather_distinct(block: Bundle, key: int) -> None:
    gather(block)
    notes = block.notes
    distinct = block.distinct
    count = 0
    digits = _clear(distinct.table, block.found)
    for note in range(block.found):
        name = signed(notes[note, NEED]) | signed(notes[note, CODE]) << CODE_SHIFT
        place = _find(distinct.table, distinct.name, digits, name)
        if not distinct.table[place]:
            distinct.name[count] = name
            distinct.weight[count] = 0
            count += 1
            distinct.table[place] = count
        index = signed(distinct.table[place]) - 1
        distinct.weight[index] += 1
        notes[note, DISTINCT] = index
    distinct.count = count


@inline
def _add_notes(chain: Bundle, distinct: Bundle, digits: int) -> None:
    terms = chain.terms
    for index in range(distinct.count):
        name = distinct.name[index]
        place = _find(terms.table, terms.name, digits, name)
        if not terms.table[place]:
            code = name >> CODE_SHIFT
            grade = code & (2**GRADE_BITS - 1)
            lean = code >> GRADE_BITS
            which = grade if lean == BOUND else CLASSES + grade
            term = which * terms.room + terms.count[which]
            terms.count[which] += 1
            terms.table[place] = term + 1
            terms.name[term] = name
            terms.need[term] = name & (2**CODE_SHIFT - 1)
            terms.lean[term] = chain.numbers.lean[lean]
            terms.weight[term] = 0
        term = signed(terms.table[place]) - 1
        terms.weight[term] += np.float32(distinct.weight[index])
        distinct.term[index] = term


@inner
def merge(chain: Bundle) -> None:
    terms = chain.terms
    total = 0
    for index in range(chain.used):
        total += block_of(chain, index).distinct.count
    digits = _clear(terms.table, total)
    for grade in range(CLASSES):
        terms.count[grade] = terms.count[CLASSES + grade] = 0
        for slot in range(chain.star.slots):
            shut = 0
            for index in range(chain.used):
                shut += block_of(chain, index).shut[slot, grade]
            chain.star.shut[slot, grade] = shut
    for index in range(chain.used):
        _add_notes(chain, block_of(chain, index).distinct, digits)
    for which in range(LISTS):  # pads each list to a whole vector, with terms of no weight
        end = which * terms.room + terms.count[which]
        store(terms.need, end, 0)
        store(terms.lean, end, 1)
        store(terms.weight, end, 0)
