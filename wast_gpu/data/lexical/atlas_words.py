"""From the cells of an atlas to a trait for each word of an item."""

import re
from collections.abc import Iterator
from itertools import filterfalse

import numpy as np

from wast_gpu.data import limits
from wast_gpu.data.choose import take_traits
from wast_gpu.data.coding.marks import Marks
from wast_gpu.data.coding.measures import measurements
from wast_gpu.data.coding.variants import listed_codes, on_lookalikes, on_unsplit, parts_of, slashed_parts
from wast_gpu.data.grid import NotATable
from wast_gpu.data.keys import advised
from wast_gpu.data.names import label_traits
from wast_gpu.data.sets import ITEM
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import ABSENT, PRESENT, UNKNOWN, Table
from wast_gpu.data.text import count, listing, tidy

_NO_WORD = frozenset(["?", "??", "???", "-", "--", "–", "—", ".", "...", "…", "/"])
# What databases and spreadsheets write for no value. No language has such a word.
_NO_VALUE = re.compile(r"(?i:#?n/a)|NULL|<NA>|\\N|#(REF!|VALUE!|NAME\?|NULL!|NUM!)")


class _Words:
    """The words of a cell. None where nothing is known."""

    def __init__(self, settings: DataSettings) -> None:
        # Spelled exactly, so that NA can be a mark where na is a word.
        self.absent, self.unknown, self.whole = (
            set(map(tidy, words or ())) for words in (settings.absent, settings.unknown, settings.states)
        )
        (self.absent if settings.blank == "absent" else self.unknown).add("")
        self.signs: dict[str, None] = {}
        self.lists: dict[str, None] = {}

    def __call__(self, text: str) -> list[str] | None:
        if text in self.whole:
            return [text]
        parts = [text] if text in self.absent or text in self.unknown else slashed_parts(text)
        signs = [p for p in parts if self._is_sign(p)]
        self.signs |= dict.fromkeys(sign for sign in signs if sign != "?" and sign not in self.unknown)
        known = [part for part in parts if part not in self.unknown and part not in signs]
        return [part for part in known if part not in self.absent] if known else None

    def _is_sign(self, part: str) -> bool:
        return (part in _NO_WORD or bool(_NO_VALUE.fullmatch(part))) and not (
            part in self.whole or part in self.absent
        )

    def split(self, word: str, alone: set[str]) -> list[str]:
        """A list that is parted by something other than /, as far as the item's other cells show it."""
        if word in self.whole or word.isalnum():
            return [word]
        parts = parts_of(word, "[,;&|~]")
        if parts[1:] and (
            set(filterfalse(_NO_VALUE.fullmatch, parts)) <= alone
            or parts == listed_codes(word)
            or _is_spaced(word, parts)
        ):
            self.lists[word] = None
            self.signs |= dict.fromkeys(filter(_NO_VALUE.fullmatch, filter(self._is_sign, parts)))
            return [part for part in parts if not (self._is_sign(part) and part not in _NO_WORD)]
        return [word]


def _is_spaced(word: str, parts: list[str]) -> bool:
    """'kibo; senna' or 'kibo & senna'. Without the spaces, these signs are also sounds of X-SAMPA."""
    return any(word == joint.join(parts) for joint in ("; ", " & ", " ~ ", " | "))


def word_traits(name: str, items: Table, texts: list[str], settings: DataSettings, advice: str = "") -> Table:
    """items: a table whose cells are (item, place) indices into `texts`. advice: if it is too large."""
    notes = list(items.notes)
    items = take_traits(items, ~measurements(name, items, texts, settings, notes))
    reader, blocks, words_of = _Words(settings), [], []
    total = 0
    for row in items.cells:
        used, first, index = np.unique(row, return_index=True, return_inverse=True)
        held = [reader(texts[code]) for code in used.tolist()]
        alone = {word for words in held for word in words or ()}
        held = [words and [part for word in words for part in reader.split(word, alone)] for words in held]
        order = dict.fromkeys(word for k in first.argsort().tolist() for word in held[k] or ())
        position = {word: i for i, word in enumerate(order)}
        limits.check_shape(name, total := total + len(order), len(items.nodes), advice)
        block = np.full((len(order), len(used)), ABSENT, np.uint8)
        for k, words in enumerate(held):
            if words is None:
                block[:, k] = UNKNOWN
            for word in words or ():
                block[position[word], k] = PRESENT
        blocks.append(block[:, index])
        words_of.append(order)
    if not total:
        raise NotATable(f"{name} has no word in any cell.")
    pairs = [(item, word) for item, words in zip(items.traits, words_of, strict=True) for word in words]
    blank = "has none of its words" if settings.blank == "absent" else "is unknown in all of its words"
    notes.append(
        f"Made {count(total, 'trait')} from the words of {count(len(items.traits), 'item')}. "
        f"A place with a blank cell for an item {blank}."
    )
    if empty := [item for item, words in zip(items.traits, words_of, strict=True) if not words]:
        notes.append(f"Left out {count(len(empty), 'item')} with no word: {listing(empty, 3)}.")
    notes += _remarks(reader, dict.fromkeys(word for _, word in pairs if word not in reader.whole))
    notes += on_lookalikes(zip(items.traits, words_of, strict=True))
    traits = label_traits([f"{item}={word}" for item, word in pairs], notes)
    origin = [i for i, words in enumerate(words_of) for _ in words]
    about = {**items.descriptions, ITEM: items.traits}
    descriptions = {heading: tuple(column[i] for i in origin) for heading, column in about.items()}
    return Table(np.concatenate(blocks), items.nodes, traits, descriptions, notes=tuple(notes))


def _remarks(reader: _Words, words: dict[str, None]) -> Iterator[str]:
    if reader.signs:
        yield (
            f"Read {listing(reader.signs)} as unknown, like a blank. If it says that the place has no word, "
            f"set {advised('absent', reader.signs)}."
        )
    if lists := list(reader.lists):
        yield (
            f"Read cells such as {listing(lists, 2)} as several words. To keep one whole, "
            f"set {advised('states', lists[:1])}."
        )
    marks = Marks(DataSettings())
    alike = [word for word in words if marks.is_unknown(word) or marks.is_absent(word)]
    if alike:
        yield (
            f"Read {listing(alike)} like any word, since it may be one. If one is a mark, "
            f"set {advised('unknown', alike[:1])} or {advised('absent', alike[:1])}."
        )
    yield from on_unsplit(words, "word", "a / b")
