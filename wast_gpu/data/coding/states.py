"""From characters with several states to binary traits."""

from collections.abc import Iterator, Sequence

import numpy as np

from wast_gpu.data import limits
from wast_gpu.data.choose import matching
from wast_gpu.data.coding.marks import Marks
from wast_gpu.data.coding.recoding import BLANK, THRESHOLDS, Planner, Value, sortable
from wast_gpu.data.names import label_traits
from wast_gpu.data.sets import CHARACTER, RECODED_FROM
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import ABSENT, PRESENT, SYMBOLS, Table
from wast_gpu.data.text import count, listing, quote
from wast_gpu.errors import InputError


def recode(
    name: str,
    characters: Table,
    values: Sequence[Value],
    declared: dict[int, dict[str, str]],
    settings: DataSettings,
    in_order: bool = False,
    glosses: dict[int, dict[str, str]] | None = None,
) -> Table:
    """Binary traits from a table whose cells are (character, node) indices into `values`.

    declared: for the characters that have them, the name of each state, in the file's order.
    in_order: whether that order can stand for the states' own, where they are words.
    glosses: likewise, the description of each state.
    """
    codes, labels, glosses = characters.cells, characters.traits, glosses or {}
    if isinstance(settings.ordered, list):
        ordered = matching(characters, settings.ordered, "data.ordered")
    else:
        ordered = np.full(len(codes), bool(settings.ordered))
    planner = Planner(values, settings)
    symbols = _symbols(values, planner.marks)
    direct = np.array([_direct(value, symbols) for value in values], np.uint8)[codes]
    plain = (direct < len(SYMBOLS)).all(1)
    for i, names in declared.items():
        plain[i] &= all(state in symbols and symbols[state] == symbols.get(names[state]) for state in names)
        plain[i] &= not any(planner.contradicts(*pair) for pair in glosses.get(i, {}).items())

    rows: list[np.ndarray] = []
    origin, traits = [], []
    changes: dict[str, list[str]] = {}
    for i, label in enumerate(labels):
        made = [(label, direct[i])]
        if not plain[i]:
            used, index = np.unique(codes[i], return_inverse=True)
            seen, character = planner.known(
                label, [values[c] for c in used], declared.get(i, {}), glosses.get(i, {})
            )
            how, wanted = planner.plan(character, label, ordered[i], i in declared)
            if how == THRESHOLDS and not (in_order and i in declared) and not sortable(character.states):
                raise InputError(
                    f"{name}, character {quote(label)}: the order of {listing(sorted(character.states))} is "
                    "not known. Write the states as numbers."
                )
            changes.setdefault(how, []).append(label)
            limits.check_shape(name, len(rows) + len(wanted), codes.shape[1])
            made = [
                (label + suffix, np.array([value.among(held) for value in seen], np.uint8)[index])
                for suffix, held in wanted
            ]
        for trait, row in made:
            rows.append(row)
            origin.append(i)
            traits.append(trait)

    notes = [
        f"Recoded {count(len(which), 'character')} {how}: {listing(which, 3)}."
        for how, which in changes.items()
    ]
    notes += [*planner.notes(), *_on_several(codes, values)]
    descriptions = {key: tuple(texts[i] for i in origin) for key, texts in characters.descriptions.items()}
    if traits != list(labels):
        heading = RECODED_FROM if CHARACTER in descriptions else CHARACTER
        descriptions[heading] = tuple(labels[i] for i in origin)
    binary = np.array(rows, np.uint8).reshape(len(rows), codes.shape[1])
    return Table(binary, characters.nodes, label_traits(traits, notes), descriptions, notes=tuple(notes))


def _on_several(codes: np.ndarray, values: Sequence[Value]) -> Iterator[str]:
    uses = np.bincount(codes.ravel(), minlength=len(values))
    for certain, meaning in (
        (True, "several states, as having each"),
        (False, "uncertain states, as ? for those"),
    ):
        if cells := sum(
            n for v, n in zip(values, uses, strict=True) if v.states[1:] and v.certain == certain
        ):
            yield f"Read {count(cells, 'cell')} with {meaning}."


def _symbols(values: Sequence[Value], marks: Marks) -> dict[str, int]:
    """The states that are cells as they stand. L and N are, unless other letters show them to be states."""
    states = {state for value in values for state in value.states}
    letters = {state.upper() for state in states if len(state) == 1 and state.isalpha()}
    usable = "01LN" if letters <= {"L", "N"} and "1" in states else "01"
    symbols = {symbol: SYMBOLS.index(symbol) for symbol in usable if symbol not in marks.words}
    return symbols | {BLANK: ABSENT} | {s: cell for s in states if (cell := marks.given(s)) is not None}


def _direct(value: Value, symbols: dict[str, int]) -> int:
    """The cell of a value in a binary character, or one past the last symbol if it cannot be in one."""
    if not all(state in symbols for state in value.states):
        return len(SYMBOLS)
    cells = {symbols[state] for state in value.states}
    if len(cells) == 1:
        return cells.pop()
    return value.among({state for state in value.states if symbols[state] == PRESENT})
