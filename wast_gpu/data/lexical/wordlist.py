"""Word lists, as LingPy and EDICTOR keep them, and the cognate sets of any word list."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wast_gpu.data import limits
from wast_gpu.data.coding.marks import Marks
from wast_gpu.data.coding.variants import on_lookalikes, on_unsplit
from wast_gpu.data.grid import Grid, Numbering
from wast_gpu.data.headings import heads_traits
from wast_gpu.data.keys import advised
from wast_gpu.data.names import FirstSpelling, label_traits
from wast_gpu.data.records import Record, find_header, named_records, to_number
from wast_gpu.data.sets import CONCEPT
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import ABSENT, PRESENT, UNKNOWN, Table
from wast_gpu.data.text import count, listing, loose, quote, tidy
from wast_gpu.errors import InputError

_COLUMNS = {
    "doculect": ("DOCULECT", "language", "taxon", "taxa", "dialect", "variety", "language name"),
    "concept": ("CONCEPT", "meaning", "gloss", "concepts", "parameter"),
    "cognates": ("COGID", "cogids", "cognacy", "cognate set", "cognateset", "cognate class", "cognate id"),
}
# The first of these columns that a word has filled gives its form.
_FORMS = ("form", "word", "counterpart", "value", "ipa", "transcription", "orthography", "lexeme", "tokens")


class Word(NamedTuple):
    """A node's word for a meaning is in a cognate set, or perhaps is."""

    node: int
    concept: str
    cognates: str
    doubtful: bool = False
    form: str = ""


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


def is_wordlist(grid: Grid) -> bool:
    """A header with a doculect and a concept, and LingPy's own heading or a column of cognate sets."""
    if not grid.codes.size or (heads_traits(grid.text(0, 0)) and all(grid.row(0))):
        return False
    found = find_header(grid, _COLUMNS, ["doculect", "concept"])
    if found is None or heads_traits(grid.text(found[0], 0)):
        return False
    row, columns = found
    return "cognates" in columns or grid.text(row, columns["doculect"]).upper() == "DOCULECT"


def read_wordlist(grid: Grid, settings: DataSettings) -> Table:
    columns = _COLUMNS | ({"cognates": (settings.cognates,)} if settings.cognates else {})
    header = find_header(grid, columns, ["doculect", "concept"])
    if header is not None and "cognates" not in header[1]:
        raise InputError(
            f"{grid.name} is a word list with no column {columns['cognates'][0]}. Name the column of cognate "
            f"sets with data.cognates; there are {listing(grid.row(header[0]), 20)}."
        )
    nodes, words, uncoded, notes = Numbering(), [], Counter[str](), []
    whole = {tidy(word) for word in settings.states or ()}
    gaps = {tidy(word) for word in (*(settings.unknown or ()), *(settings.absent or ()))}
    doculects, concepts = FirstSpelling(), FirstSpelling()
    titles = [loose(heading) for heading in grid.row(header[0])] if header else []
    spelled = [titles.index(title) for title in _FORMS if title in titles]
    spelled = [j for j in spelled if header and j not in header[1].values()]
    for record in named_records(grid, columns, list(columns)):
        if grid.text(record.row, 0).startswith(("#", "@")):  # LingPy's comments and metadata
            continue
        for key in ("doculect", "concept"):
            if not record[key]:
                raise record.error(key, f"names no {key}")
        node, concept = nodes[doculects[record["doculect"]]], concepts[record["concept"]]
        sets = [] if record["cognates"] in gaps else _cognate_sets(record, whole)
        if not sets:
            uncoded[record["cognates"]] += 1
        form = next(filter(None, (grid.text(record.row, j) for j in spelled)), "")
        words += [Word(node, concept, cognates, doubtful, form) for cognates, doubtful in sets]
    notes += doculects.notes() + concepts.notes()
    if uncoded:
        notes.append(f"Left out {count(uncoded.total(), 'word')} with no cognate set (blank, 0 or ?).")
    if skipped := [text for text in uncoded if text.isalpha() and text not in gaps]:
        notes.append(f"Read {listing(skipped)} as no set. If it names one, set {advised('states', skipped)}.")
    marks = Marks(settings)
    named = dict.fromkeys(word.cognates for word in words if word.cognates not in whole)
    if doubtful_sets := [name for name in named if marks.is_unknown(name) or marks.is_absent(name)]:
        notes.append(
            f"Read {listing(doubtful_sets)} as a cognate set. If it says that there is none, "
            f"set {advised('unknown', doubtful_sets)}."
        )
    notes += on_unsplit(named, "cognate set", "a, b")
    if not words and header is not None:
        return _from_another_column(grid, header[0], header[1]["cognates"], settings)
    if loans := sum(word.cognates.startswith("-") for word in words):
        notes.append(f"{count(loans, 'word')} had a negative set, which marks a loan: -5 is apart from 5.")
    odd = [word.cognates for word in words if math.isnan(to_number(word.cognates))]
    if 0 < 5 * len(odd) < len(words):
        notes.append(f"Most cognate sets are numbers, but not {listing(dict.fromkeys(odd))}.")
    return cognate_table(grid.name, tuple(nodes), words, notes)


def _from_another_column(grid: Grid, row: int, empty: int, settings: DataSettings) -> Table:
    """A list that has only partial cognates keeps a column COGID of zeros beside its COGIDS."""
    others = [heading for j, heading in enumerate(grid.row(row)) if j != empty]
    partial = [heading for heading in others if loose(heading) == "cogids"]
    lack = f"no word has a cognate set under {quote(grid.text(row, empty))}"
    if settings.cognates or not partial:
        raise InputError(
            f"{grid.name}: {lack}, so there are no traits. Name another column with data.cognates; "
            f"there are {listing(others, 20)}."
        )
    table = read_wordlist(grid, replace(settings, cognates=partial[0]))
    return table.noting(f"Since {lack}, the partial cognates were read, as with data.cognates={partial[0]}.")


def _cognate_sets(record: Record, whole: set[str]) -> list[tuple[str, bool]]:
    """Each set that a word is in, and whether that is doubtful: from '5', '5 12', '1&2' or 'a, b?'."""
    if record["cognates"] in whole:
        return [(record["cognates"], False)]
    text = unicodedata.normalize("NFKC", record["cognates"])
    if text.startswith("#") or text.casefold() in ("inf", "-inf"):
        raise record.error("cognates", "is a failed computation, not a cognate set")
    numbers = re.fullmatch(r"[-0-9.?,;&/|+ ]*", text)
    # In a longer name, these signs may be a part of it.
    short = numbers or re.fullmatch(r"\w{1,2}\??( ?[,;&/|+] ?\w{1,2}\??)+", text)
    separators = "[,;&/|+ ]" if short else "[,;]| [&/|+] "
    sets = []
    for part in re.split(separators, text):
        name = part.strip().rstrip("?")
        if re.fullmatch(r"-?[0-9]+(\.0+|(\.[0-9]+)?[eE][+-][0-9]+)", name) and float(name).is_integer():
            name = str(int(float(name)))
        if name.casefold() not in ("", "0", "-", "na", "n/a", "nan"):
            sets.append((name, part.strip().endswith("?")))
    return sets
