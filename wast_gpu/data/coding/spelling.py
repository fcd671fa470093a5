"""The ways in which people write a cell."""

import re
import unicodedata

import numpy as np

from wast_gpu.data.keys import advised
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import ABSENT, LOST, NEVER, PRESENT, SYMBOLS, UNKNOWN
from wast_gpu.data.text import count, quote, tidy

# TRUE and FALSE are also given as spreadsheets in other languages save them.
_WORDS = {
    PRESENT: "1 + y yes true present ✓ ✔ wahr vrai verdadero verdadeiro vero waar",
    ABSENT: "0 no false absent falsch faux falso onwaar",
    UNKNOWN: "? na n/a #n/a <na> nan unknown missing",
}
_PLAIN = {word: cell for cell, words in _WORDS.items() for word in words.split()}
# These look like cells, but what they mean depends on the rest of the table, or on a key.
_DOUBTFUL = frozenset(["-", "n", "l", "t", "f", "x"])
# Yes and no as tables in other languages have them. They are only suggested, and never read unasked.
_YES = "s si sí sì sim j ja o oui da да tak ano igen kyllä evet ναι 是 有 p x"
_NO = "n - non nein nee nej nei não nao ne nie nem ei нет hayır όχι 否 无 a"
YES, NO = frozenset(_YES.split()), frozenset(_NO.split())
_Y = frozenset(["y", "yes"])
_NUMBER = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]*)?(?:e[+-]?[0-9]+)?")
BLANK_OBJECTION = (
    "the cell is blank, or holds a formula that gave no value. "
    "Fill it in, or set data.blank=absent or data.blank=unknown."
)


def canonical(word: str) -> str:
    """In lower case, with one kind of dash, and with 1.0, 1,0 and 1e0 as 1."""
    word = unicodedata.normalize("NFKC", word).casefold()
    if word in ("–", "—", "−", "‐"):
        return "-"
    if _NUMBER.fullmatch(word) and (number := float(word.replace(",", "."))) in (0, 1):
        return str(int(number))
    return word


def is_small_number(word: str) -> bool:
    """A digit or a fraction. In a column of unknown purpose it is more likely a wrong cell than a remark."""
    return len(word) < 30 and bool(re.fullmatch(r"[0-9]|0[.,][0-9]+", canonical(word)))


def amount(word: str) -> float | None:
    """A count or a share: any number from 0, however its thousands or decimals are marked."""
    word = canonical(word).removesuffix("%").strip()
    if re.fullmatch(r"[1-9][0-9]{0,2}([ ,.'][0-9]{3})+([.,][0-9]+)?", word):
        word = re.sub("[ ,.']", "", word)  # all that matters is that it is above 0
    if not re.fullmatch(r"\+?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]+)?", word[:50]) or word[50:]:
        return None
    return float(word.replace(",", "."))


class Unreadable(Exception):
    """A word that is no cell, at (trait, node). `objection` is blank if the word does not explain it."""

    def __init__(self, at: tuple[int, int], objection: str, others: list[str]) -> None:
        self.at, self.objection, self.others = at, objection, others


class Spelling:
    """The usual spellings, and those that the user's keys add or overrule."""

    def __init__(self, settings: DataSettings) -> None:
        self.blank = {"absent": ABSENT, "unknown": UNKNOWN}.get(settings.blank)
        keys = ((settings.present, PRESENT), (settings.absent, ABSENT), (settings.unknown, UNKNOWN))
        self.declared = {canonical(tidy(word)): cell for words, cell in keys for word in words or ()}
        self.plain, self.counts = _PLAIN | self.declared, settings.counts
        # Once the user has named a word for yes, its opposite must not pass for a description.
        self.own_yes = {word for word in YES - {"x"} if self.declared.get(word) == PRESENT}

    def meaning(self, word: str) -> int | None:
        """The cell, if the word can mean only one."""
        return self.plain.get(canonical(word))

    def is_cell(self, word: str) -> bool:
        word = canonical(word)
        return word in self.plain or word in _DOUBTFUL or (bool(self.own_yes) and word in NO)

    def cells(self, codes: np.ndarray, words: list[str], notes: list[str]) -> np.ndarray:
        """(trait, node) cells from indices into `words`."""
        uses = np.bincount(codes.ravel(), minlength=len(words))
        used = {int(code): words[code] for code in np.flatnonzero(uses)}
        context = {canonical(word) for word in used.values()} - set(self.declared)
        # With S in data.present, a table of S and N says yes and no, unless it has an absent cell too.
        meanings = {word: self.meaning(word) for word in used.values()}
        own_yes = self.own_yes & set(map(canonical, meanings))
        if own_yes and ABSENT not in meanings.values() and not context & {"l", "1"} and "" not in context:
            context.add("y")
        lookup = np.full(len(words), len(SYMBOLS), np.uint8)
        for code, word in used.items():
            if (cell := self._in_context(word, context)) is not None:
                lookup[code] = cell
        cells = lookup[codes]
        if (bad := cells == len(SYMBOLS)).any():
            # A blank is reported last, since it is often just what another mistake has left behind.
            filled = bad & np.array([bool(word) for word in words])[codes]
            trait, node = map(int, np.unravel_index((filled if filled.any() else bad).argmax(), bad.shape))
            word = words[codes[trait, node]]
            others = [w for code, w in used.items() if lookup[code] == len(SYMBOLS) and w not in ("", word)]
            raise Unreadable((trait, node), _objection(word, context), others)
        counted = [
            code for code, word in used.items() if word not in ("0", "1") and self._count(word) is not None
        ]
        if counted:
            notes.append(
                f"Read any count above 0 as present ({count(int((cells == PRESENT).sum()), 'cell')})."
            )
        respelled = [
            f"{quote(word) if word else 'blank'} as {SYMBOLS[lookup[code]]} ({count(uses[code], 'cell')})"
            for code, word in used.items()
            if word != SYMBOLS[lookup[code]] and self._count(word) is None
        ]
        if respelled:
            notes.append(f"Read {', '.join(respelled[:12])}{' and more' if respelled[12:] else ''}.")
        return cells

    def _count(self, word: str) -> float | None:
        return amount(word) if self.counts and canonical(word) not in self.declared else None

    def _in_context(self, word: str, context: set[str]) -> int | None:
        if not word:
            return self.blank
        plain = canonical(word)
        if plain in self.plain:
            return self.plain[plain]
        if (number := self._count(word)) is not None:
            return PRESENT if number else ABSENT
        if plain == "n" and context & _Y:
            return None if context & {"l", "0", "1", "no"} else ABSENT
        if word in ("L", "N"):
            return LOST if word == "L" else NEVER
        if plain == "-" and "+" in context and "0" not in context:
            return ABSENT
        if plain in ("t", "f") and not context & {"0", "1"}:
            return PRESENT if plain == "t" else ABSENT
        return None


def _objection(word: str, context: set[str]) -> str:
    plain = canonical(word)
    if not word:
        return BLANK_OBJECTION
    if plain == "n" and context & _Y:
        return (
            f"{quote(word)} may mean no, or never arrived. Set {advised('absent', ['N'])} for the first, "
            f"or {advised('present', sorted(context & _Y))} for the second."
        )
    if plain == "-":
        return (
            f"{quote(word)} may mean absent or unknown. "
            f"Set {advised('absent', '-')} or {advised('unknown', '-')}."
        )
    if plain == "x" and context <= {"x", "", "-", *_PLAIN}:
        return (
            f"{quote(word)} may mean present or absent. "
            f"Set {advised('present', 'x')} or {advised('absent', 'x')}."
        )
    return ""
