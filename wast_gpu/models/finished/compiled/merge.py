"""From the blocks' notes to the chain's terms: equal notes become one term, with a weight.

Each block first counts its own equal notes. That leaves little to the one thread that joins the blocks.
"""

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import store
from wast_gpu.models.finished.compiled.bits import signed
from wast_gpu.models.finished.compiled.gather import CODE, GRADE_BITS, KIND, NEED, gather
from wast_gpu.models.finished.compiled.layout import CLASSES, LISTS
from wast_gpu.models.finished.compiled.team import block_of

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
    place = name * 0x2545F4914F6CDD1D >> (64 - digits) & last
    while table[place] and names[signed(table[place]) - 1] != name:
        place = (place + 1) & last
    return place


@entry
def gather_kinds(block: Bundle, key: int) -> None:
    gather(block)
    notes, kinds, count = block.notes, block.kinds, 0
    digits = _clear(kinds.table, block.found)
    for note in range(block.found):
        name = signed(notes[note, NEED]) | signed(notes[note, CODE]) << CODE_SHIFT
        place = _find(kinds.table, kinds.name, digits, name)
        if not kinds.table[place]:
            kinds.name[count], kinds.weight[count], count = name, 0, count + 1
            kinds.table[place] = count
        kind = signed(kinds.table[place]) - 1
        kinds.weight[kind] += 1
        notes[note, KIND] = kind
    kinds.count = count


@inline
def _add_kinds(chain: Bundle, kinds: Bundle, digits: int) -> None:
    terms = chain.terms
    for kind in range(kinds.count):
        name = kinds.name[kind]
        place = _find(terms.table, terms.name, digits, name)
        if not terms.table[place]:
            grade, lean = name >> CODE_SHIFT & (2**GRADE_BITS - 1), name >> CODE_SHIFT + GRADE_BITS
            which = grade + CLASSES * (lean != 0)
            term = which * terms.room + terms.count[which]
            terms.count[which] += 1
            terms.table[place], terms.name[term] = term + 1, name
            terms.need[term], terms.lean[term] = name & (2**CODE_SHIFT - 1), chain.numbers.lean[lean]
            terms.weight[term] = 0
        term = signed(terms.table[place]) - 1
        terms.weight[term] += np.float32(kinds.weight[kind])
        kinds.term[kind] = term


@inner
def merge(chain: Bundle) -> None:
    terms, total = chain.terms, 0
    for index in range(chain.used):
        total += block_of(chain, index).kinds.count
    digits = _clear(terms.table, total)
    for grade in range(CLASSES):
        terms.count[grade] = terms.count[CLASSES + grade] = 0
        for slot in range(chain.star.slots):
            shut = 0
            for index in range(chain.used):
                shut += block_of(chain, index).shut[slot, grade]
            chain.star.shut[slot, grade] = shut
    for index in range(chain.used):
        _add_kinds(chain, block_of(chain, index).kinds, digits)
    for which in range(LISTS):
        end = which * terms.room + terms.count[which]
        store(terms.need, end, 0)
        store(terms.lean, end, 1)
        store(terms.weight, end, 0)
