"""Word lists, as LingPy and EDICTOR keep them."""

import math
from dataclasses import replace
from itertools import compress

import numpy as np

from wast_gpu.data.coding.variants import on_unsplit
from wast_gpu.data.grid import Grid, Numbering
from wast_gpu.data.headings import heads_traits
from wast_gpu.data.keys import advised
from wast_gpu.data.lexical.cognate_sets import (
    HIDDEN,
    SetNames,
    Word,
    cognate_table,
    heads_codings,
    of_one_coding,
)
from wast_gpu.data.names import FirstSpelling
from wast_gpu.data.records import Record, find_header, named_records, to_number
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.text import count, listing, loose, quote
from wast_gpu.errors import InputError

Spellings = dict[str, tuple[str, ...]]
_ROLES = {"doculect": "languages", "concept": "meanings", "cognates": "cognate sets"}
_COLUMNS: Spellings = {
    "doculect": ("DOCULECT", "language", "taxon", "taxa", "dialect", "variety", "language name"),
    "concept": ("CONCEPT", "meaning", "gloss", "concepts", "parameter"),
    "cognates": ("COGID", "cogids", "cognacy", "cognate set", "cognateset", "cognate class", "cognate id"),
}
# The first of these columns that a word has filled gives its form.
_FORMS = ("form", "word", "counterpart", "value", "ipa", "transcription", "orthography", "lexeme", "tokens")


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
    notes: list[str] = []
    spellings, coding = _spellings(grid, settings, notes)
    top, columns = _header(grid, spellings)
    titles = [loose(heading) for heading in grid.row(top)]
    spelled = [titles.index(title) for title in _FORMS if title in titles]
    spelled = [j for j in spelled if j not in columns.values()]
    records = named_records(grid, spellings, list(spellings))
    records = [r for r in records if not grid.text(r.row, 0).startswith(("#", "@"))]  # LingPy's comments
    if (method := next((j for j, title in enumerate(titles) if heads_codings(title)), None)) is not None:
        judged = [
            ((r["doculect"], r["concept"], _form(r, spelled)), grid.text(r.row, method)) for r in records
        ]
        # Without their forms, a few synonyms would pass for words that were coded twice.
        if spelled or coding or 2 * len(set(judged)) >= 3 * len({word for word, _ in judged}):
            records = list(compress(records, of_one_coding(grid.name, judged, coding, notes)))
    nodes = Numbering()
    names = SetNames(settings)
    doculects = FirstSpelling()
    concepts = FirstSpelling()
    words = []
    uncoded = 0
    for record in records:
        for key in ("doculect", "concept"):
            if not record[key]:
                raise record.error(key, f"names no {key}")
        node = nodes[doculects[record["doculect"]]]
        concept = concepts[record["concept"]]
        sets = names.typed(record, "cognates")
        uncoded += not sets
        words += [
            Word(node, concept, cognates, doubtful, _form(record, spelled)) for cognates, doubtful in sets
        ]
    notes += doculects.notes() + concepts.notes()
    if uncoded:
        notes.append(f"Left out {count(uncoded, 'word')} with no cognate set (blank, 0 or ?).")
    notes += names.notes()
    named = dict.fromkeys(word.cognates for word in words if word.cognates not in names.marks.words)
    notes += on_unsplit(named, "cognate set", "a, b")
    if not words:
        return _from_another_column(grid, top, columns["cognates"], settings)
    if loans := sum(word.cognates.startswith("-") for word in words):
        notes.append(
            f"{count(loans, 'word')} had a negative set, which marks a loan: -5 is apart from 5. " + HIDDEN
        )
    odd = [word.cognates for word in words if math.isnan(to_number(word.cognates))]
    if 0 < 5 * len(odd) < len(words):
        notes.append(f"Most cognate sets are numbers, but not {listing(dict.fromkeys(odd))}.")
    return cognate_table(grid.name, tuple(nodes), words, notes)


def _form(record: Record, columns: list[int]) -> str:
    return next(filter(None, (record.grid.text(record.row, j) for j in columns)), "")


def _spellings(grid: Grid, settings: DataSettings, notes: list[str]) -> tuple[Spellings, str | None]:
    """The headings to look for, and the coding that data.cognates names, if it names no column."""
    spellings = _COLUMNS | {key: (name,) for key, name in zip(_COLUMNS, settings.columns or (), strict=False)}
    found = find_header(grid, spellings, ["doculect"])
    coding = None
    if settings.cognates:
        wanted = loose(settings.cognates)
        titles = [loose(heading) for heading in grid.row(found[0])] if found else []
        methods = [j for j, title in enumerate(titles) if heads_codings(title)][:1]
        if wanted not in titles and any(wanted in map(loose, set(grid.column(j))) for j in methods):
            coding = settings.cognates
        else:
            spellings["cognates"] = (settings.cognates,)
    found = find_header(grid, spellings, ["doculect", "cognates"])
    if found and "concept" not in found[1] and not settings.columns and (heading := _meanings(grid, *found)):
        spellings["concept"] = (heading,)
        notes.append(
            f"Took the meanings from {quote(heading)}. If that is wrong, name the columns with data.columns."
        )
    return spellings, coding


def _meanings(grid: Grid, top: int, columns: dict[str, int]) -> str | None:
    """The heading of the only column in which most entries come once for each of several languages."""
    body = grid.codes[top + 1 :].astype(np.int64)
    fitting = [
        heading
        for j, heading in enumerate(grid.row(top))
        if j not in columns.values()
        and loose(heading) not in _FORMS
        and 2 * len(np.unique(body[:, j])) <= len(body)
        and len(np.unique(body[:, j] * len(grid.words) + body[:, columns["doculect"]])) > 0.7 * len(body)
    ]
    return fitting[0] if len(fitting) == 1 else None


def _header(grid: Grid, spellings: Spellings) -> tuple[int, dict[str, int]]:
    found = find_header(grid, spellings, ["doculect", "concept"])
    if found and "cognates" in found[1]:
        return found
    if found:
        raise InputError(
            f"{grid.name} is a word list with no column {spellings['cognates'][0]}. Name the column of "
            f"cognate sets with data.cognates; there are {listing(grid.row(found[0]), 20)}."
        )
    top, columns = next(filter(None, (find_header(grid, spellings, [key]) for key in spellings)), (0, {}))
    lacking = [f"the {_ROLES[key]} ({words[0]})" for key, words in spellings.items() if key not in columns]
    raise InputError(
        f"{grid.name} has no column for {' or '.join(lacking)}. Name those of the languages, the meanings "
        f"and the cognate sets, in that order: {advised('columns', ['LANGUAGE', 'MEANING', 'SET'])}. "
        f"There are {listing(grid.row(top) if grid.codes.size else [], 20) or 'none'}."
    )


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
