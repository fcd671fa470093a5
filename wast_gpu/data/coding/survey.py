"""What a table holds when its cells are not all 1 and 0, so that a message names the key that fits."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from wast_gpu.data.coding.spelling import NO, YES, Spelling, amount, canonical
from wast_gpu.data.keys import advised
from wast_gpu.data.table import ABSENT, PRESENT, UNKNOWN
from wast_gpu.data.text import listing, quote

COUNTS = "If these are counts, set data.counts=true, which reads any count above 0 as present."
STATES = "If every cell is a state of a character, set data.multistate=true."
SEQUENCES = (
    "The cells look like whole sequences, each of which holds many traits. If a line has a name and a "
    "sequence, set data.format=phylip. Otherwise give each trait a column, or save the file as FASTA."
)
_WORD_LIST = "For words with cognate sets, give one word per row, under DOCULECT, CONCEPT and COGID."
_SEQUENCE = re.compile(r"[01?\-LN]{5,}|0[01?\-]{2,}|[0-9?\-]{16,}|[ACGTUN?\-]{16,}")
_FRACTION = re.compile(r"[-+−]?[0-9]*(\.[0-9]+|,[0-9]{2,})(e[-+]?[0-9]+)? ?[%°]?", re.IGNORECASE)
# The patterns of this many rows and columns are evidence enough.
_SAMPLE = 300


class Finding(NamedTuple):
    """content: typos, sequences, pair, counts, numbers, measurements, words or states."""

    content: str
    advice: str


def survey(codes: np.ndarray, words: list[str], spelling: Spelling, worded: bool = True) -> Finding:
    """codes: cells, either way round, as indices into `words`. worded: whether they could be an atlas."""
    uses = np.bincount(codes.ravel(), minlength=len(words))
    held = {words[code]: int(uses[code]) for code in np.flatnonzero(uses).tolist() if words[code]}
    known = {word: n for word, n in held.items() if spelling.meaning(word) != UNKNOWN}
    odd = {word: n for word, n in known.items() if not spelling.is_cell(word)}
    total, strays = sum(known.values()), sum(odd.values())

    def mostly(pattern: re.Pattern[str]) -> bool:
        return 2 * sum(n for word, n in odd.items() if pattern.fullmatch(word)) > strays

    aligned = len(set(map(len, known))) == 1 and all(re.fullmatch(r"[01?\-]{3,}", word) for word in known)
    if aligned or (mostly(_SEQUENCE) and 2 * strays > total):
        return Finding("sequences", SEQUENCES)
    blanks = int(uses.sum()) > sum(held.values())
    wordy = worded and any(word in ("na", "nan") for word in held)
    if (odd or spelling.own_yes) and not wordy and (pair := _pair(known, blanks, spelling)):
        return Finding("pair", pair)
    if mostly(_FRACTION):
        if all(amount(word) is not None for word in odd) and (blanks or "0" in map(canonical, known)):
            return Finding("counts", COUNTS.replace("are counts", "are counts or shares"))
        return Finding(
            "measurements",
            "Such numbers look like measurements or coordinates, not like traits. Name their columns with "
            "data.descriptions, or turn them into 1 and 0.",
        )
    whole = bool(odd) and all(map(str.isdecimal, odd))
    if strays < 2 or (not whole and 5 * strays < total and max(odd.values()) < 3):
        return Finding("typos", COUNTS if whole else "")
    if whole:
        zeros, counts = blanks or "0" in map(canonical, known), looks_like_counts(codes, words)
        if not zeros and not (counts and len(known) < len(held)):  # a long table may leave its zeros out
            return Finding("states", STATES)
        if zeros and counts:
            return Finding(
                "counts", COUNTS.replace("If these are counts, set", "These look like counts. Set")
            )
        return Finding(
            "numbers", f"{COUNTS} If they number the states of characters, set data.multistate=true."
        )
    return _of_words(odd, held, worded)


def _pair(known: Collection[str], blanks: bool, spelling: Spelling) -> str:
    """Advice for a table that says yes and no in words of its own, or has one mark among blanks."""
    forms = {canonical(word): word for word in known}
    yes = [word for form, word in forms.items() if form in YES or spelling.meaning(word) == PRESENT]
    no = [word for form, word in forms.items() if form in NO or spelling.meaning(word) == ABSENT]
    if len(forms) == 1 and blanks and not no:
        return f"If it marks what is present, set {advised('present', forms.values())} data.blank=absent."
    if len(forms) != 2:
        return ""
    if len(yes) == len(no) == 1 and yes != no:
        return (
            f"If {quote(yes[0])} is present and {quote(no[0])} is absent, "
            f"set {advised('present', yes)} {advised('absent', no)}."
        )
    if sum(not spelling.is_cell(word) for word in known) < 2 or any("/" in word for word in known):
        return ""
    return (
        f"The only values are {listing(forms.values())}. Name the one that means present with data.present, "
        "and the other with data.absent. If neither is an absence, set data.multistate=true."
    )


def _of_words(odd: dict[str, int], held: Collection[str], worded: bool) -> Finding:
    words = sum(n for word, n in odd.items() if re.search(r"[^\W\d_]{2}", word) and not word.isupper())
    slashed = any("/" in word for word in odd)
    if not worded or (2 * words <= sum(odd.values()) and not slashed):
        return Finding("states", STATES)
    atlas = "an atlas, with a word or several parted by / in each cell, set data.format=atlas."
    if any(" / " in word for word in odd) or (slashed and 2 * words > sum(odd.values())):
        return Finding("words", f"If it is {atlas} {_WORD_LIST}")
    if slashed:
        return Finding(
            "states",
            "If the cells are states, and a/b is one or the other, set data.multistate=true. "
            f"If both occur there, as in {atlas}",
        )
    if any(word in ("na", "nan", "no") for word in held) and "yes" not in map(canonical, held):
        return Finding("words", f"If it is {atlas} {_WORD_LIST}")
    return Finding("words", f"If it is {atlas} {STATES} {_WORD_LIST}")


def looks_like_counts(codes: np.ndarray, words: list[str]) -> bool:
    """Whole numbers with gaps between them. The states of a character are numbered without gaps."""
    distinct, index = np.unique(codes[:_SAMPLE, :_SAMPLE], return_inverse=True)
    values = [
        int(word) if word.isdecimal() and len(word) < 10 else 0 for word in map(words.__getitem__, distinct)
    ]
    numbers = np.array(values)[index].reshape(codes[:_SAMPLE, :_SAMPLE].shape)
    everywhere = set(values) - {0, 9, 99, 999}  # nines often stand for unknown
    if max(everywhere, default=0) < 10 and max(everywhere, default=0) - len(everywhere) < 2:
        return False
    for lines in (numbers, numbers.T):
        sets = [set(line) & everywhere for line in lines.tolist()]
        varied = [held for held in sets if held - {1}]
        if 4 * sum(len(held) == max(held) for held in varied) >= 3 * len(varied):
            return False
        # Cognate sets that are numbered through the whole list recur within a meaning, and only there.
        if sum(map(len, sets)) == len(everywhere) <= np.count_nonzero(numbers) / 2:
            return False
    return True
