"""From the judgements of any word list to traits: which coding, which sets, and the table."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wast_gpu.data import limits
from wast_gpu.data.coding.marks import NOT_APPLICABLE, Marks
from wast_gpu.data.coding.variants import on_lookalikes
from wast_gpu.data.keys import advised
from wast_gpu.data.names import label_traits
from wast_gpu.data.records import Record
from wast_gpu.data.sets import CONCEPT
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import ABSENT, PRESENT, UNKNOWN, Table
from wast_gpu.data.text import count, listing, loose, quote
from wast_gpu.errors import InputError

HIDDEN = "That hides the contact which the loans show. To find it, put each loan in the set of its source."
_EXPERT = re.compile(r"\b(experts?|manual(ly)?|human|gold|hand)\b")
_MACHINE = re.compile(r"auto|machine|comput|\bnon?\b")
# Many data sets make a set's ID from its meaning and its number, even where that is a mark.
_ENDS_IN_MARK = re.compile(r".+[-_](NULL|None|#?N/A|n/a|\?)")


class Word(NamedTuple):
    """A node's word for a meaning is in a cognate set, or perhaps is."""

    node: int
    concept: str
    cognates: str
    doubtful: bool = False
    form: str = ""


def heads_codings(heading: str) -> bool:
    """As Cognate_Detection_Method does."""
    words = set(re.split("[ -]", loose(heading)))
    return bool(words & {"method", "coding", "coder", "annotator"}) and "alignment" not in words


def of_one_coding(
    name: str, judgements: Sequence[tuple[Hashable, str]], wanted: str | None, notes: list[str]
) -> list[bool]:
    """Which judgements to read. Each is a word, with the name of the coding that judges it.

    Codings of different words add up to one. Those of the same words would count each word several times.
    """
    judgements = [(word, coding or "unnamed") for word, coding in judgements]
    codings = list(dict.fromkeys(coding for _, coding in judgements))
    if wanted is not None:
        chosen = [c for c in codings if c == wanted] or [c for c in codings if loose(c) == loose(wanted)]
    elif len(set(judgements)) == len({word for word, _ in judgements}):
        if len(codings) > 1:
            notes.append(f"Read the codings {listing(codings)} of {name} together, as they share no word.")
        return [True] * len(judgements)
    else:
        chosen = [c for c in codings if _EXPERT.search(loose(c)) and not _MACHINE.search(loose(c))]
    if len(chosen) != 1:
        raise InputError(
            f"{name} has several codings of the same words: {listing(codings, 12)}. Together they would "
            "count each word several times. Name one with data.cognates."
        )
    if others := [coding for coding in codings if coding != chosen[0]]:
        advice = " For another, name it with data.cognates." if wanted is None else ""
        notes.append(f"Read the coding {quote(chosen[0])} of {name}, and not {listing(others)}.{advice}")
    return [coding == chosen[0] for _, coding in judgements]


class SetNames:
    """Reads the names of cognate sets, and remembers the marks that it took for no set."""

    def __init__(self, settings: DataSettings) -> None:
        self.marks = Marks(settings)
        self.taken: dict[str, None] = {}
        self._known: dict[str, bool] = {}

    def is_mark(self, name: str) -> bool:
        if name not in self._known:
            self._known[name] = mark = name not in self.marks.words and (
                self.marks.is_unknown(name)
                or self.marks.is_absent(name)
                or name.casefold() in ("null", "\\n", "-", "–", "—")
                or bool(_ENDS_IN_MARK.fullmatch(name))
            )
            if mark and name.strip("?-") and self.marks.given(name) is None:
                self.taken[name] = None
        return self._known[name]

    def typed(self, record: Record, key: str) -> list[tuple[str, bool]]:
        """Each set that a word is in, and whether that is doubtful: from '5', '5 12', '1&2' or 'a, b?'."""
        if record[key] in self.marks.words:
            return [(record[key], False)]
        if self.is_mark(record[key]):
            return []
        text = unicodedata.normalize("NFKC", record[key])
        text = NOT_APPLICABLE.sub(lambda found: "" if self.is_mark(found[0]) else found[0], text)
        if text.startswith("#") or text.casefold() in ("inf", "-inf"):
            raise record.error(key, "is a failed computation, not a cognate set")
        numbers = re.fullmatch(r"[-0-9.?,;&/|+ ]*", text)
        # In a longer name, these signs may be a part of it.
        short = numbers or re.fullmatch(r"\w{1,2}\??( ?[,;&/|+] ?\w{1,2}\??)+", text)
        separators = "[,;&/|+ ]" if short else "[,;]| [&/|+] "
        sets = []
        for part in re.split(separators, text):
            name = part.strip().rstrip("?")
            if re.fullmatch(r"-?[0-9]+(\.0+|(\.[0-9]+)?[eE][+-][0-9]+)", name) and float(name).is_integer():
                name = str(int(float(name)))
            if name not in ("", "0") and not self.is_mark(name):
                sets.append((name, part.strip().endswith("?")))
        return sets

    def notes(self) -> Iterator[str]:
        if taken := list(self.taken)[:6]:
            yield (
                f"Read {listing(self.taken)} as no set, as data.unknown would. "
                f"If it names one, set {advised('states', taken)}."
            )


def cognate_table(name: str, nodes: tuple[str, ...], words: Iterable[Word], notes: list[str]) -> Table:
    """A trait per cognate set within a meaning. A node with no coded word for a meaning is unknown."""
    meanings: dict[str, dict[str, list[Word]]] = {}
    for word in words:
        meanings.setdefault(word.concept, {}).setdefault(word.cognates, []).append(word)
    sets = [(concept, cognates) for concept, members in meanings.items() for cognates in members]
    if not sets:
        raise InputError(f"{name}: no word has a cognate set, so there are no traits.")
    limits.check_shape(name, len(sets), len(nodes))
    cells = np.full((len(sets), len(nodes)), UNKNOWN, np.uint8)
    start = doubtful = 0
    for members in meanings.values():
        block, start = cells[start : start + len(members)], start + len(members)
        block[:, list({word.node for cognates in members.values() for word in cognates})] = ABSENT
        for row, cognates in zip(block, members.values(), strict=True):
            row[[word.node for word in cognates]] = UNKNOWN
            row[[word.node for word in cognates if not word.doubtful]] = PRESENT
            doubtful += sum(word.doubtful for word in cognates)
    notes.append(
        f"Made {count(len(sets), 'trait')} from the cognate sets of {count(len(meanings), 'meaning')}. "
        "Where a node has no coded word for a meaning, its sets are unknown."
    )
    if doubtful:
        notes.append(f"Read {count(doubtful, 'doubtful cognate')} as unknown.")
    notes += on_lookalikes(meanings.items())
    traits = label_traits([f"{concept}:{cognates}" for concept, cognates in sets], notes)
    forms = (_forms(meanings[concept][cognates], nodes) for concept, cognates in sets)
    return Table(
        cells,
        nodes,
        traits,
        {CONCEPT: tuple(concept for concept, _ in sets)},
        notes=tuple(notes),
        words={trait: held for trait, held in zip(traits, forms, strict=True) if held},
    )


def _forms(words: list[Word], nodes: tuple[str, ...]) -> dict[str, str]:
    """Each node's forms in one set."""
    forms: dict[int, dict[str, None]] = {}
    for word in words:
        if word.form and not word.doubtful:
            forms.setdefault(word.node, {})[word.form] = None
    return {nodes[node]: ", ".join(held) for node, held in forms.items()}
