"""The values of a CLDF StructureDataset."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from wast_gpu.data import limits
from wast_gpu.data.choose import take_traits
from wast_gpu.data.cldf.catalogue import LANGUAGE, PARAMETER, Catalogue, by_id
from wast_gpu.data.cldf.metadata import Component
from wast_gpu.data.coding.marks import Marks
from wast_gpu.data.coding.measures import measurements
from wast_gpu.data.coding.recoding import BLANK, Value
from wast_gpu.data.coding.spelling import amount, canonical
from wast_gpu.data.coding.states import recode
from wast_gpu.data.coding.survey import looks_like_counts
from wast_gpu.data.coding.variants import Splitter, on_unsplit
from wast_gpu.data.grid import Numbering
from wast_gpu.data.keys import advised
from wast_gpu.data.names import label_traits
from wast_gpu.data.records import Record
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import ABSENT, PRESENT, Table
from wast_gpu.data.text import count, listing, loose, quote
from wast_gpu.errors import InputError

# A parameter of whole numbers with more values than this is a measurement.
_MOST_COUNTED = 12
# For each (parameter, language), its states with the first record that gives each.
Given = dict[tuple[int, int], dict[str, Record]]


def read_structure(
    name: str,
    tables: dict[str, Component],
    records: list[Record],
    languages: Catalogue,
    parameters: Catalogue,
    settings: DataSettings,
    notes: list[str],
) -> Table:
    limits.check_shape(name, len(parameters.names), len(languages.names))
    marks = Marks(settings)
    codes = by_id(tables["Code"].records(["id", PARAMETER], notes)) if "Code" in tables else {}
    declared: dict[int, dict[str, str]] = {}
    glosses: dict[int, dict[str, str]] = {}
    for code in codes.values():
        state, parameter = code["name"] or code["id"], parameters.index(code, code[PARAMETER])
        if not marks.is_gap(state):
            declared.setdefault(parameter, {})[state] = state
            glosses.setdefault(parameter, {})[state] = (code["description"] or code["Description"]).rstrip(
                "."
            )
    given: Given = {}
    gaps: dict[str, None] = {}
    for record in records:
        cell = parameters.index(record, record[PARAMETER]), languages.index(record, record[LANGUAGE])
        for state in _states(record, tables, codes):
            if marks.is_gap(state):
                gaps[state] = None
            else:
                state = _as_declared(state, record, declared.get(cell[0]), settings.counts)
                given.setdefault(cell, {}).setdefault(state, record)
    characters = parameters.with_ids(
        Table(np.zeros(0), languages.names, label_traits(parameters.names, notes))
    )
    measured = _measured(name, characters, given, parameters, declared, settings, notes)
    unlisted = len(parameters.names) * len(languages.names) - len(given)
    given = {cell: held for cell, held in given.items() if not measured[cell[0]]}
    free = {cell: held for cell, held in given.items() if cell[0] not in declared}
    notes += _on_conflicts(given, declared, marks, languages, parameters, settings.counts)
    notes += _on_typos(free, marks, settings)
    if words := [word for word in gaps if word.isalpha() and marks.given(word) is None]:
        notes.append(
            f"Read {listing(words)} as unknown. If these are words, set {advised('states', words[:6])}."
        )

    splitter = Splitter({state for held in free.values() for state in held}, marks)
    values = Numbering({Value((BLANK,) if settings.blank == "absent" else ()): 0})
    cells = np.zeros((len(parameters.names), len(languages.names)), np.int32)
    if settings.blank == "absent":  # it is for the pairs that have no row, and not for those listed as ?
        for record in records:
            at = parameters.index(record, record[PARAMETER]), languages.index(record, record[LANGUAGE])
            cells[at] = values[Value()] if record["value"] else 0
    for cell, held in given.items():
        parts = [splitter.value(state) for state in held] if cell in free else [Value(tuple(held))]
        states = tuple(sorted({state for part in parts for state in part.states}))
        cells[cell] = values[Value(states, all(part.certain for part in parts))]
    if either := [word for word in splitter.words if not splitter.value(word).certain]:
        notes.append(
            f"Read values such as {listing(sorted(either), 2)} as one state or the other, not known which. "
            f"To keep one whole, set {advised('states', sorted(either)[:1])}."
        )
    notes += on_unsplit(
        sorted(word for word in splitter.words if splitter.value(word).states == (word,)), "state", "a&b"
    )
    if unlisted:
        reading = "read as absent and as unknown" if settings.blank == "absent" else "read as unknown"
        notes.append(f"{count(unlisted, 'value')} not listed, or listed as ?, {reading}.")
    words = ["".join(value.states[:1]) for value in values]
    if not declared and not settings.ordered and "0" in words and looks_like_counts(cells, words):
        notes.append(
            "Warning: the values look like counts, but were read as states. If so, set data.counts=true."
        )
    characters = take_traits(replace(characters, cells=cells), ~measured)
    position = ((~measured).cumsum() - 1).tolist()
    declared, glosses = ({position[i]: each for i, each in by.items()} for by in (declared, glosses))
    return recode(name, characters, list(values), declared, settings, True, glosses).noting(*notes)


def _measured(
    name: str,
    characters: Table,
    given: Given,
    parameters: Catalogue,
    coded: Collection[int],
    settings: DataSettings,
    notes: list[str],
) -> np.ndarray:
    """(parameter,) True for those to leave out as measurements."""
    words = Numbering({"": 0})
    cells = np.zeros((len(characters.traits), len(characters.nodes)), np.int32)
    for cell, held in given.items():
        cells[cell] = words[next(iter(held))]
    declared = {i for i, record in enumerate(parameters.records) if _says_measured(record, cells[i])}
    return measurements(name, replace(characters, cells=cells), list(words), settings, notes, declared, coded)


def _says_measured(parameter: Record, values: np.ndarray) -> bool:
    """By its ColumnSpec, or by a column such as D-PLACE's `type`. Whole numbers may be states, if few."""
    declared = {
        loose(parameter[key]) for key in parameter.columns if loose(key) in ("type", "datatype", "vartype")
    }
    declared |= set(re.findall(r'"(?:datatype|base)" ?: ?"(\w+)"', parameter["columnSpec"].lower()))
    if declared & {"decimal", "float", "double", "number", "continuous"}:
        return True
    return (
        any(word.endswith(("int", "integer")) for word in declared) and len(np.unique(values)) > _MOST_COUNTED
    )


def _states(record: Record, tables: dict[str, Component], codes: dict[str, Record]) -> list[str]:
    if not codes or not (references := tables["Value"].entries(record, "codeReference")):
        return tables["Value"].entries(record, "value")
    if any(r not in codes or codes[r][PARAMETER] != record[PARAMETER] for r in references):
        raise record.error("codeReference", f"is not a code of this parameter in {tables['Code'].path.name}")
    return [codes[r]["name"] or r for r in references]


def _as_declared(state: str, record: Record, declared: dict[str, str] | None, counts: bool) -> str:
    if declared is None:
        if counts and (number := amount(state)) is not None:
            return "1" if number else "0"
        return canonical(state) if canonical(state) in ("0", "1") else state
    if state in declared:
        return state
    alike = [name for name in declared if canonical(name) == canonical(state)]
    if not alike:
        raise record.error("value", f"is not among this parameter's codes, {listing(declared)}")
    return alike[0]


def _on_conflicts(
    given: Given,
    declared: dict[int, dict[str, str]],
    marks: Marks,
    languages: Catalogue,
    parameters: Catalogue,
    counts: bool,
) -> Iterator[str]:
    """Present and absent at once. Declared codes may mean it, as when two sources disagree."""
    conflicts = []
    for (parameter, language), held in given.items():
        said = (
            {marks.spelling.meaning(state): record for state, record in held.items()} if len(held) > 1 else {}
        )
        if said.keys() == {PRESENT, ABSENT} and said[PRESENT] is not said[ABSENT] and not counts:
            conflicts.append(
                f"{said[PRESENT].grid.name}: node {quote(languages.names[language])} has two values of trait "
                f"{quote(parameters.names[parameter])}: present on {_line(said[PRESENT])}, and absent on "
                f"{_line(said[ABSENT])}."
            )
            if parameter not in declared:
                raise InputError(f"{conflicts[-1]} Keep one of them.")
    if conflicts:
        yield f"{conflicts[0]} It was read as present, as in {count(len(conflicts), 'such case')} in all."


def _line(record: Record) -> str:
    return f"line {record.grid.rows[record.row]}"


def _on_typos(free: Given, marks: Marks, settings: DataSettings) -> Iterator[str]:
    """Without declared codes, a value that occurs once among 1 and 0 is more likely a slip than a state."""
    uses = Counter(state for held in free.values() for state in held)
    binary = Counter(cell[0] for cell, held in free.items() if held.keys() <= {"0", "1"})
    sizes = Counter(parameter for parameter, _ in free)
    for (parameter, _), held in free.items():
        for state, record in held.items():
            usual = state in ("L", "N") or marks.spelling.meaning(state) is not None or state in marks.words
            if (
                usual
                or marks.is_unknown(state)
                or uses[state] > 1
                or binary[parameter] < max(sizes[parameter] - 1, 2)
            ):
                continue
            if not settings.has_states() and not (len(state) == 1 and state.isdecimal()):
                raise record.error(
                    "value",
                    "is not 1, 0, ?, L or N, as this parameter's other values are. Correct it, or give its "
                    "meaning with data.present, data.absent or data.unknown. Only if it is a further state, "
                    "set data.multistate=true",
                )
            yield f"{record.where}: {quote(state)} occurs only here, and became a state. Is it a typo?"
