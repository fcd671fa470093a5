"""Cells that hold several states, words or cognate sets."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator

import numpy as np

from wast_gpu.data.coding.marks import NOT_APPLICABLE, Marks
from wast_gpu.data.coding.recoding import BLANK, Value
from wast_gpu.data.coding.spelling import BLANK_OBJECTION, canonical
from wast_gpu.data.keys import advised
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import ABSENT
from wast_gpu.data.text import count, listing, quote
from wast_gpu.errors import InputError

ATLAS = "data.format=atlas"
_CODES = re.compile(r"(?:[0-9]+|[A-Za-z])(?:\s*[,;&+| ]\s*(?:[0-9]+|[A-Za-z]))+")
_DECIMAL_COMMA = re.compile(r"-?[0-9]+,[0-9]+")
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # from full-width letters
_GROUP = re.compile(r"\(([0-9][0-9, ]+)\)|\{([0-9][0-9, ]+)\}")


def parts_of(text: str, separators: str) -> list[str]:
    return [part for part in map(str.strip, re.split(separators, text)) if part]


def slashed_parts(text: str) -> list[str]:
    """The parts between slashes, with any n/a kept whole."""
    if "/" not in text:
        return [text]
    hidden = NOT_APPLICABLE.sub(lambda found: found[0].replace("/", "\0"), text)
    return [part.replace("\0", "/") for part in parts_of(hidden, "/")] or [text]


def listed_codes(text: str) -> list[str]:
    """The numbers or letters of a list such as '1,2', 'a & b' or '3 5'. Empty for anything else."""
    return re.findall(r"[0-9]+|[A-Za-z]", text) if len(text) < 1000 and _CODES.fullmatch(text) else []


class Splitter:
    """Reads the words of one table. As in Mesquite, a&b is both states and a/b is one or the other."""

    def __init__(self, words: Collection[str], marks: Marks) -> None:
        self.words, self.marks = words, marks
        # Among lists of states some state stands alone. Among decimals it need not, and 1,0 gives them away.
        commas = [word for word in words if _DECIMAL_COMMA.fullmatch(word)]
        self.decimals = not any(map(str.isdecimal, words)) or any(re.search(",0[0-9]", w) for w in commas)

    def value(self, word: str) -> Value:
        if word in self.marks.words:
            return Value((word,))
        if self.marks.is_gap(word):
            return Value()
        parts, certain = self._parts(word)
        known = [part for part in parts if not self.marks.is_gap(part)]
        if len(known) < len(parts) and not certain:
            return Value()
        states = tuple(dict.fromkeys(re.sub(r"(?<=\d)[.,]0+$", "", part) for part in known))
        return Value(states, certain or len(states) < 2)

    def _parts(self, word: str) -> tuple[list[str], bool]:
        if group := _GROUP.fullmatch(word):
            inside = group[1] or group[2]
            return parts_of(inside, "[, ]") if re.search("[, ]", inside) else list(inside), bool(group[1])
        if self.decimals and _DECIMAL_COMMA.fullmatch(word):
            return [word], True
        if codes := listed_codes(word):
            return codes, True
        if "&" in word:
            return parts_of(word, "&") or [word], True
        if "/" in NOT_APPLICABLE.sub("", word):
            return slashed_parts(word), False
        parts = parts_of(word, "[,;|]")
        # A comma also stands in prose, as in 'suffixed, on nouns only'.
        listed = all(" " not in part for part in parts) or all(part in self.words for part in parts)
        return parts if parts and listed and all(map(_is_balanced, parts)) else [word], True


def _is_balanced(text: str) -> bool:
    """False for a piece that was cut inside brackets, as of 'go (on foot, slowly)'."""
    return all(text.count(left) == text.count(right) for left, right in ("()", "[]", "{}"))


def typed_values(
    codes: np.ndarray,
    words: list[str],
    where: Callable[[int, int], str],
    settings: DataSettings,
    notes: list[str],
    worded: bool = True,
) -> list[Value]:
    """The value of each word of a table. worded: whether the table could also be read as an atlas."""
    marks, values = Marks(settings), [Value()] * len(words)
    uses = np.bincount(codes.ravel())
    used = {words[code]: code for code in np.flatnonzero(uses).tolist()}
    if "" in used:
        if marks.spelling.blank is None:
            at = divmod(int((codes == used[""]).argmax()), codes.shape[1])
            raise InputError(f"{where(*at)}: {BLANK_OBJECTION}")
        notes.append(f"Read {count(int(uses[used['']]), 'blank cell')} as {settings.blank}.")
        zero = "0" if "0" in map(canonical, used) else BLANK  # where 0 is written too, a blank is one more
        values[used.pop("")] = Value((zero,) if marks.spelling.blank == ABSENT else ())
    splitter = Splitter(used, marks)
    for word, code in used.items():
        values[code] = splitter.value(word)
    notes += _remarks({word: values[code] for word, code in used.items()}, marks, worded)
    return values


def _remarks(read: dict[str, Value], marks: Marks, worded: bool) -> Iterator[str]:
    unknown = [w for w in read if marks.is_gap(w) and marks.given(w) is None and w != "?"]
    if unknown:
        atlas = f", or {ATLAS} for an atlas, in which no word is a mark" if worded else ""
        yield (
            f"Read {listing(unknown)} as unknown. If these are words, set {advised('states', unknown[:6])}"
            f"{atlas}."
        )
    if either := [word for word, value in read.items() if not value.certain and "/" in word]:
        remedy = f"set {ATLAS}, or write a&b" if worded else "write them in round brackets"
        yield (
            f"Read cells such as {listing(either, 2)} as one state or the other, not known which. "
            f"If both occur there, {remedy}."
        )
    if lists := [w for w, value in read.items() if value.states[1:] and not re.search(r"[&/({]", w)]:
        yield (
            f"Read cells such as {listing(lists, 2)} as lists of states, like a&b. To keep one whole, "
            f"set {advised('states', lists[:1])}."
        )
    states = dict.fromkeys(s for value in read.values() for s in value.states if s not in marks.words)
    yield from on_unsplit(states, "state", "a&b")


def on_unsplit(names: Iterable[str], noun: str, form: str) -> Iterator[str]:
    if lists := [n for n in names if re.search(r"\w\s*[,;&/|~]\s*\w", n) and not _DECIMAL_COMMA.fullmatch(n)]:
        yield f"Read each of {listing(lists, 3)} as one {noun}. If it is several, write them as {form}."


def on_lookalikes(groups: Iterable[tuple[str, Collection[str]]]) -> Iterator[str]:
    """groups: each character, item or meaning with its states. Brackets and queries may only mark doubt."""
    pairs = []
    for group, names in groups:
        first: dict[str, str] = {}
        for name in sorted(names, key=len):
            bare = name.translate(_NARROW).strip("()[]{}?*!. ").casefold()
            if bare and first.setdefault(bare, name) != name:
                pairs.append(f"{quote(name)} was kept apart from {quote(first[bare])} in {quote(group)}")
    if pairs:
        more = f"; and {count(len(pairs) - 3, 'more such pair')}" if pairs[3:] else ""
        yield f"{'; '.join(pairs[:3])}{more}. If they are the same, spell them alike."
