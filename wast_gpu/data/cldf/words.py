"""The words of a CLDF Wordlist, with their cognate sets."""

from collections import Counter

from wast_gpu.data.cldf.catalogue import LANGUAGE, PARAMETER, Catalogue, by_id
from wast_gpu.data.cldf.loans import on_loans
from wast_gpu.data.cldf.metadata import Component
from wast_gpu.data.coding.variants import listed_codes
from wast_gpu.data.lexical.cognate_sets import SetNames, Word, heads_codings, of_one_coding
from wast_gpu.data.records import Record
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.text import count, listing, loose, quote
from wast_gpu.errors import InputError

COGNATES, FORM = "cognatesetReference", "formReference"


def read_words(
    tables: dict[str, Component],
    records: list[Record],
    languages: Catalogue,
    concepts: Catalogue,
    settings: DataSettings,
    notes: list[str],
) -> list[Word]:
    forms = by_id(records)
    table = tables["Form"]
    key = _column_of_forms(table, settings.cognates)
    if "Cognate" in tables and not (settings.cognates and key):
        table = tables["Cognate"]
        key = COGNATES
        judgements = [(record[FORM], record) for record in _one_coding(tables, settings.cognates, notes)]
    elif key:
        judgements = list(forms.items())
    else:
        raise InputError(
            f"{table.path}: there is no table of cognates, and no column "
            f"{settings.cognates or 'Cognateset_ID'}. Name the column of cognate sets with data.cognates, "
            f"among {listing(table.headings.values(), 20)}."
        )
    names = SetNames(settings)
    words = []
    sets_of: dict[str, set[str]] = {}
    for name, judgement in judgements:
        if name not in forms:
            raise judgement.error(FORM, f"is not an ID in {tables['Form'].path.name}")
        form = forms[name]
        doubtful = (judgement["doubt"] or judgement["Doubt"]).lower() in ("true", "yes", "1")
        node = languages.index(form, form[LANGUAGE])
        entries = table.entries(judgement, key)
        if table is tables["Form"]:  # it may hold a list, such as '1,2', though the metadata does not say so
            entries = [part for entry in entries for part in listed_codes(entry) or [entry]]
        for cognates in (entry for entry in entries if not names.is_mark(entry)):
            sets_of.setdefault(name, set()).add(cognates)
            for concept in tables["Form"].entries(form, PARAMETER) or [""]:
                meaning = concepts.names[concepts.index(form, concept)]
                words.append(Word(node, meaning, cognates, doubtful, form["form"] or form["value"]))
    if len(sets_of) < len(forms):
        notes.append(f"Left out {count(len(forms) - len(sets_of), 'word')} with no cognate set.")
    notes += names.notes()
    several = sum(len(sets) > 1 for sets in sets_of.values())
    if several > 0.9 * len(sets_of):
        notes.append(
            f"Warning: nearly every word in {table.path} is in several cognate sets. If these are not sets "
            "of its parts, but several codings, each word counts several times. Keep one of them."
        )
    if "Borrowing" in tables:
        notes += on_loans(tables["Borrowing"], sets_of)
    return words


def _column_of_forms(forms: Component, named: str | None) -> str:
    """The key of the column with the cognate sets, or a blank."""
    if not named and COGNATES in forms.headings:
        return COGNATES
    wanted = [named] if named else ["Cognateset_ID", "Cognacy"]
    return next((key for key, heading in forms.headings.items() if heading in wanted), "")


def _one_coding(tables: dict[str, Component], wanted: str | None, notes: list[str]) -> list[Record]:
    table = tables["Cognate"]
    records = table.records([FORM, COGNATES], notes)
    methods = [key for key, heading in table.headings.items() if heads_codings(heading)]
    varied = [key for key in methods if len({record[key] for record in records}) > 1]
    if not varied and _by_sources(records):
        varied = ["source"]
    key = (*varied, *methods, "")[0]
    judgements = [(record[FORM], record[key]) for record in records]
    codings = dict.fromkeys(coding or "unnamed" for _, coding in judgements)
    if wanted and loose(wanted) not in map(loose, codings):
        raise InputError(
            f"data.cognates: {quote(wanted)} is neither a coding in {table.path}, which has "
            f"{listing(codings, 12) if key else 'only one'}, nor a column of {tables['Form'].path.name}, "
            f"which has {listing(tables['Form'].headings.values(), 20)}."
        )
    keep = of_one_coding(str(table.path), judgements, wanted or None, notes)
    return [record for record, kept in zip(records, keep, strict=True) if kept]


def _by_sources(records: list[Record]) -> bool:
    """Whether most words are judged once by each of several sources. A few may be so in any coding."""
    sources = Counter(form for form, _ in {(record[FORM], record["source"]) for record in records})
    return 2 * sum(number > 1 for number in sources.values()) > len(sources)
