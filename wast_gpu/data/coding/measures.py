"""Measurements among the characters of a table. Each number would be a state, and say nothing."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from wast_gpu.data.choose import matching
from wast_gpu.data.coding.marks import Marks
from wast_gpu.data.keys import advised
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.text import count, listing
from wast_gpu.errors import InputError

# With a comma, single digits are a list of states.
_FRACTION = re.compile(
    r"[-+−]?([0-9]*\.[0-9]*[1-9][0-9]*|[0-9]{2,},[0-9]+|0,[0-9]+|[0-9],[0-9]{2,})(e[-+]?[0-9]+)?"
)
_WHOLE = re.compile(r"-?[0-9]{1,15}(\.0+)?")
# No character has so many states that are numbered like 1.1 and 1.2.
_MOST_STATES = 30


def measurements(
    name: str,
    characters: Table,
    words: Sequence[str],
    settings: DataSettings,
    notes: list[str],
    declared: Collection[int] = (),
    coded: Collection[int] = (),
) -> np.ndarray:
    """(character,) True for those to leave out. Their cells are indices into `words`.

    declared, coded: the characters that the file calls measurements, and those whose states it lists.
    """
    marks = Marks(settings)
    codes = characters.cells
    fraction = np.array([bool(_FRACTION.fullmatch(word)) for word in words])
    large = np.array([len(word) > 2 and bool(_WHOLE.fullmatch(word)) for word in words])
    suspect = (fraction | large)[codes].any(1)
    suspect[list(declared)] = True
    suspect[list(coded)] = False
    if isinstance(settings.ordered, list) and settings.format != "atlas":
        suspect &= ~matching(characters, settings.ordered, "data.ordered")
    elif settings.ordered or settings.counts:
        suspect[:] = False
    sure = np.zeros(len(codes), bool)
    doubtful = []
    example = ""
    for i in np.flatnonzero(suspect).tolist():
        used, uses = np.unique(codes[i], return_counts=True)
        held = {words[code]: n for code, n in zip(used.tolist(), uses.tolist(), strict=True)}
        held = {word: n for word, n in held.items() if word and not marks.is_gap(word)}
        if held.keys() <= {"0", "1"} or held.keys() & marks.words:
            continue
        if i in declared or _are_measured(held):
            sure[i] = True
            example = example or next(iter(held))
        elif _may_be_measured(held):
            doubtful.append(characters.traits[i])
    if sure.any():
        labels = [characters.traits[i] for i in np.flatnonzero(sure)]
        advice = f"If they are states, name one of each, as in {advised('states', [example])}."
        if settings.format != "atlas":
            advice += " For a trait at each threshold, name the character with data.ordered."
        if sure.all():
            raise InputError(
                f"{name} holds only measurements, which are no traits: {listing(labels)}. {advice}"
            )
        notes.append(f"Left out {count(len(labels), 'measurement')}: {listing(labels, 12)}. {advice}")
    # If most characters look so, their numbers are those of cognate sets, or counts.
    if doubtful and 2 * len(doubtful) <= len(codes):
        notes.append(
            f"Warning: the numbers under {listing(doubtful)} look like measurements, but each was read as a "
            "state. To leave such a character out, name it with data.drop_traits."
        )
    return sure


def _are_measured(held: dict[str, int]) -> bool:
    """Fractions that hardly repeat. held: how often each value occurs."""
    fractions = [word for word in held if _FRACTION.fullmatch(word)]
    cells = sum(held.values())
    fewest = 6 if any("," in word for word in fractions) else 3  # '12,15' may be two states
    varied = len(held) > 0.9 * cells or len(held) > _MOST_STATES
    if any("," in word for word in fractions):  # in a list of states, most also stand alone
        parts = {part for word in fractions for part in word.split(",")}
        varied &= 2 * len(parts & held.keys()) < len(parts)
    return 2 * len(fractions) > len(held) and cells >= fewest and varied


def _may_be_measured(held: dict[str, int]) -> bool:
    """Numbers that seldom repeat, with fractions among them or wide gaps between them."""
    whole = [float(word) for word in held if _WHOLE.fullmatch(word)]
    fractions = sum(bool(_FRACTION.fullmatch(word)) for word in held)
    if len(held) < 3 or len(whole) + fractions < 0.9 * len(held):
        return False
    varied = 2 * len(held) > sum(held.values()) or len(held) > _MOST_STATES
    return varied and (4 * fractions > len(held) or float(np.median(np.diff(sorted(whole)))) >= 5)
