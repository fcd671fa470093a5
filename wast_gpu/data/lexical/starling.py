"""STARLING's word lists: a meaning per row, and for each language a column of words and one of numbers."""

import re

from wast_gpu.data.coding.spelling import Spelling
from wast_gpu.data.grid import Grid
from wast_gpu.data.headings import stem
from wast_gpu.data.lexical.cognate_sets import HIDDEN, SetNames, Word, cognate_table
from wast_gpu.data.names import check_nodes
from wast_gpu.data.records import Record
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.text import count, listing
from wast_gpu.errors import InputError

_MEANINGS = ("word", "meaning", "concept", "gloss", "english", "item")
_NUMBERS = ("number", "no", "nr", "#", "id")
_NUMBERED = re.compile(r"(.{1,100}?)[ _]?(?:#|NUM)", re.IGNORECASE)
_FIRST_ROWS = 5


def _paired(grid: Grid) -> tuple[int, dict[int, int]]:
    """The header's row, and for each column of words that of its numbers, whose heading adds # or NUM."""
    is_cell = Spelling(DataSettings()).is_cell
    for row in range(min(len(grid.rows) - 1, _FIRST_ROWS)):
        header = grid.row(row)
        numbers = {found[1]: j for j, heading in enumerate(header) if (found := _NUMBERED.fullmatch(heading))}
        columns = {j: numbers[name] for j, name in enumerate(header) if name in numbers}
        words = (word for j in list(columns)[:5] for word in grid.column(j)[row + 1 :] if word)
        if len(columns) > 1 and any(not is_cell(word) and not word.isdecimal() for word in words):
            return row, columns
    return 0, {}


def is_starling(grid: Grid) -> bool:
    return bool(_paired(grid)[1])


def read_starling(grid: Grid, settings: DataSettings) -> Table:
    top, paired = _paired(grid)
    columns = list(paired)
    header = grid.row(top)
    nodes = check_nodes([header[j] for j in columns], grid.name, lambda i: grid.place(top, columns[i]))
    notes = [
        f"Read {grid.name} as a word list from STARLING, with the cognate sets under "
        f"{listing((header[j] for j in paired.values()), 2)}."
    ]
    others = [
        j for j, heading in enumerate(header) if not _is_of(heading, nodes) and j not in paired.values()
    ]
    if unpaired := [
        header[j] for j in others if j > columns[0] and stem(header[j]) not in _MEANINGS + _NUMBERS
    ]:
        notes.append(f"Left out the columns that have no column of numbers beside them: {listing(unpaired)}.")
    names = SetNames(settings)
    words = []
    loans = 0
    for row, meaning in _meanings(grid, top, others, list(paired.values())).items():
        for node, j in enumerate(columns):
            form = grid.text(row, j)
            for cognates, doubtful in names.typed(Record(grid, row, {"cognates": paired[j]}), "cognates"):
                # Unlike LingPy's, a negative number names no set: every loan and every gap may have -1.
                if re.fullmatch("-[0-9]+", cognates):
                    loans += bool(form)
                else:
                    words.append(Word(node, meaning, cognates, doubtful, form))
    if loans:
        notes.append(f"Left out {count(loans, 'word')} with a negative number, which marks a loan. {HIDDEN}")
    return cognate_table(grid.name, nodes, words, [*notes, *names.notes()])


def _is_of(heading: str, nodes: tuple[str, ...]) -> bool:
    """As 'Aru' and 'Aru notes' are of Aru."""
    return any(heading == node or heading.startswith((f"{node} ", f"{node}_")) for node in nodes)


def _meanings(grid: Grid, top: int, others: list[int], of_sets: list[int]) -> dict[int, str]:
    """By row. A synonym repeats its meaning's number, and the row numbered 0 describes the languages.

    others: the columns that belong to no language.
    """
    stems = {j: stem(grid.text(top, j)) for j in others}
    numbered = next((j for j in others if stems[j] in _NUMBERS), None)
    leading = sorted((j for j in others if j < min(of_sets)), key=lambda j: j == numbered)
    named = [j for j in others if stems[j] in _MEANINGS] or leading
    if not named:
        raise InputError(f"{grid.name} has STARLING's paired columns, but no column of meanings before them.")
    meanings = {}
    by_number: dict[str, str] = {}
    uses: dict[str, int] = {}
    for row in range(top + 1, len(grid.rows)):
        number = "" if numbered is None else grid.text(row, numbered)
        meaning = grid.text(row, named[0])
        if (number == "0" and row == top + 1) or not grid.codes[row, of_sets].any():
            continue
        if number and number not in by_number:
            # Two numbers with one gloss, such as 'fly', are two meanings.
            uses[meaning] = uses.get(meaning, 0) + 1
            by_number[number] = meaning if meaning and uses[meaning] == 1 else f"{meaning} {number}".strip()
        if not (number or meaning):
            raise InputError(f"{grid.where(row, named[0])}: a blank names no meaning.")
        meanings[row] = by_number.get(number, meaning)
    return meanings
