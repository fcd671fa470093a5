"""From the words in a table's cells to traits: as 1 and 0, as counts, or as states."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from wast_gpu.data.choose import take_traits
from wast_gpu.data.coding.measures import measurements
from wast_gpu.data.coding.spelling import Spelling, Unreadable, amount, canonical
from wast_gpu.data.coding.states import recode
from wast_gpu.data.coding.survey import survey
from wast_gpu.data.coding.variants import on_lookalikes, typed_values
from wast_gpu.data.keys import advised
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import ABSENT, Table
from wast_gpu.data.text import listing, quote
from wast_gpu.errors import InputError

Where = Callable[[int, int], str]


def read_cells(
    name: str, coded: Table, words: list[str], where: Where, settings: DataSettings, worded: bool = True
) -> Table:
    """coded: a table whose cells are (trait, node) indices into `words`.

    where: names a cell's place for a message. worded: whether the table could also be read as an atlas.
    """
    notes = list(coded.notes)
    if not settings.has_states():
        cells = _binary(coded.cells, words, where, Spelling(settings), notes, worded)
        notes += _on_lone_count(coded.cells, words, where) if settings.counts else ()
        return replace(coded, cells=cells, notes=tuple(notes))
    spelling = Spelling(settings)
    measured = measurements(name, coded, words, settings, notes)
    if measured.any():
        coded = take_traits(coded, ~measured)
        where = partial(_among, where, np.flatnonzero(~measured))
    finding = survey(coded.cells, words, spelling, worded)
    if finding.content == "sequences" and not settings.states:
        raise InputError(f"{where(0, 0)}: {quote(words[coded.cells[0, 0]])} is no state. {finding.advice}")
    if finding.content == "counts" and not settings.ordered and not (settings.states or settings.absent):
        settings = replace(settings, absent=["0"])
        notes.append(
            "Warning: the cells look like counts, but each number above 0 was read as a state of its own. "
            "Set data.counts=true to read any count above 0 as present."
        )
    elif finding.content in ("pair", "measurements") and not settings.ordered:
        notes.append(f"The cells may not be states. {finding.advice.partition(' If neither')[0]}")
    values = typed_values(coded.cells, words, where, settings, notes, worded)
    table = recode(name, coded, values, {}, settings)
    if not settings.ordered:
        notes += _on_zero(table, "data.counts" in finding.advice, settings)
        notes += on_rare(coded.cells, words, where, spelling)
    states = ({s for code in set(row.tolist()) for s in values[code].states} for row in coded.cells)
    notes += on_lookalikes(zip(coded.traits, states, strict=True))
    return replace(table, notes=(*notes, *table.notes))


def _among(where: Where, kept: np.ndarray, trait: int, node: int) -> str:
    return where(int(kept[trait]), node)


def _binary(
    codes: np.ndarray, words: list[str], where: Where, spelling: Spelling, notes: list[str], worded: bool
) -> np.ndarray:
    try:
        return spelling.cells(codes, words, notes)
    except Unreadable as fault:
        code = codes[fault.at]
        objection = fault.objection or _objection(words[code], codes, words, spelling, worded)
        alike = int((codes == code).sum())
        others = f" ({alike:,} cells are like this one.)" if alike > 1 else ""
        if fault.others:
            others += f" Nor can {listing(fault.others, 4)} be read."
        raise InputError(f"{where(*fault.at)}: {objection}{others}") from None


def _objection(word: str, codes: np.ndarray, words: list[str], spelling: Spelling, worded: bool) -> str:
    if spelling.counts:
        return (
            f"{quote(word)} is not a count, 0 or more. Correct it, or give its meaning with data.present, "
            "data.absent or data.unknown. For a column that is not data, set data.descriptions."
        )
    content, advice = survey(codes, words, spelling, worded)
    if content != "typos":
        return f"{quote(word)} is not 1, 0, ?, L or N. {advice}"
    return (
        f"{quote(word)} is not 1, 0, ?, L or N. Correct it, or give its meaning with data.present, "
        "data.absent or data.unknown. Only if it is a further state of its character, set "
        f"data.multistate=true, and for a column that is not data, data.descriptions. {advice}"
    ).strip()


def _on_lone_count(codes: np.ndarray, words: list[str], where: Where) -> Iterator[str]:
    uses = np.bincount(codes.ravel())
    large = [code for code in np.flatnonzero(uses).tolist() if (amount(words[code]) or 0) not in (0, 1)]
    if uses[large].sum() == 1:
        at = divmod(int((codes == large[0]).argmax()), codes.shape[1])
        yield f"{where(*at)}: {quote(words[large[0]])} is the only count other than 0 and 1. Is it a typo?"


def _on_zero(table: Table, numbers: bool, settings: DataSettings) -> Iterator[str]:
    zeros = [label for label in table.traits if label.endswith("=0")]
    counts = " If the cells are counts, set data.counts=true." if numbers else ""
    if zeros and "0" not in (settings.states or ()):
        yield (
            f"The state '0' became a trait of its own in {listing(zeros, 3)}. "
            f"If it means absent, set {advised('absent', ['0'])}.{counts}"
        )
    elif counts and not settings.absent:
        yield f"Each number was read as a state.{counts}"


def on_rare(codes: np.ndarray, words: list[str], where: Where, spelling: Spelling) -> Iterator[str]:
    """A state that occurs once, in a table that is nearly all 1 and 0, may be a slip of the finger."""
    uses = np.bincount(codes.ravel(), minlength=len(words))
    used = np.flatnonzero(uses).tolist()
    odd = [code for code in used if words[code] and not spelling.is_cell(words[code])]
    binary = any(spelling.meaning(words[c]) == ABSENT or canonical(words[c]) == "n" for c in used)
    once = [code for code in odd if uses[code] == 1]
    if once and binary and 3 * uses[odd].sum() <= uses.sum():
        at = divmod(int((codes == once[0]).argmax()), codes.shape[1])
        yield f"{where(*at)}: {quote(words[once[0]])} occurs only here, and became a state. Is it a typo?"
