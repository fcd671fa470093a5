"""Which columns of a long table hold its nodes, its traits and its values."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from wast_gpu.data import headings
from wast_gpu.data.coding.spelling import Spelling
from wast_gpu.data.grid import Grid
from wast_gpu.data.headings import stem
from wast_gpu.data.keys import advised
from wast_gpu.data.places.degrees import holds_coordinates
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.text import listing, loose, quote
from wast_gpu.errors import InputError

# For each role the headings by rank. Melting a table in R or pandas gives 'variable', 'name' or 'key'.
_NODES = (headings.PLACE_NAMES, {"glottocode", "iso"}, {"id", "index", "name", "label"})
_TRAITS = (
    headings.TRAIT_NAMES | {"parameter"},
    {"item", "concept", "meaning", "gloss", "question", "attribute", "property"},
    {"name", "key", "ind"},
    {"type", "category"},
)
COUNT_HEADINGS = {"count", "n", "freq", "frequency", "abundance"}
_VALUES = (
    {"value", "val"},
    {"state", "present", "presence", "answer", "response", "variant", *COUNT_HEADINGS},
    {"code", "score"},
)
# A long table's header is among its first rows, and is short.
_FIRST_ROWS, _MOST_COLUMNS = 20, 200


class Columns(NamedTuple):
    """`value` is None for a list of the traits that are present."""

    header: int
    node: int
    trait: int
    value: int | None


def by_headings(grid: Grid) -> Columns | None:
    """The first row that names all three."""
    for row in range(min(len(grid.rows) - 1, _FIRST_ROWS) if len(grid.columns) <= _MOST_COLUMNS else 0):
        node, trait, value = _roles(grid.row(row))
        if node is not None and trait is not None and value is not None:
            return Columns(row, node, trait, value)
    return None


def _roles(header: list[str]) -> list[int | None]:
    free = {j: stem(heading) for j, heading in enumerate(header) if heading == headings.unmarked(heading)}
    found: list[int | None] = [None] * 3
    for rank in range(len(_TRAITS)):
        for role, ranks in enumerate((_NODES, _TRAITS, _VALUES)):
            if found[role] is None and rank < len(ranks):
                fitting = [j for j, word in free.items() if word in ranks[rank]]
                # tidyr's 'name' is the trait if no better column is, and else may be the node.
                if fitting and not (role == 0 and free[fitting[0]] == "name" and found[1] is None):
                    found[role] = fitting[0]
                    del free[fitting[0]]
    return found


def is_long(grid: Grid) -> bool:
    """By its headings, and by names that repeat: in a wide table each row has a name of its own."""
    if (columns := by_headings(grid)) is None:
        return False
    nodes, traits = (grid.codes[columns.header + 1 :, j] for j in (columns.node, columns.trait))
    unknown = sum(not headings.is_known(heading) for heading in grid.row(columns.header))
    # The traits of a wide table may be called 'village', 'name' and 'count', and their cells repeat too.
    first = grid.column(0)[columns.header + 1 :]
    if 0 not in columns[1:] and len(set(first)) == len(first):
        numbers = stem(grid.text(columns.header, 0)) == "id" or all(map(str.isdecimal, first))
        if unknown > 8 or not numbers:
            return False
    if _repeats(traits) and _repeats(nodes):
        return True
    if len(grid.columns) == 3 and columns.header == 0 and len(traits) > 1 and len(np.unique(traits)) == 1:
        return not Spelling(DataSettings()).is_cell(grid.words[traits[0]])  # a list of one trait
    # A sparse list repeats little, but has no other column that could be a wide table's data.
    others = (heading for j, heading in enumerate(grid.row(columns.header)) if j not in columns[1:])
    return len(np.unique(nodes)) < len(nodes) and all(not h or headings.is_known(h) for h in others)


def looks_long(grid: Grid) -> bool:
    """By its shape: under any headings, two columns of names in most pairings, and one of values."""
    is_cell = Spelling(DataSettings()).is_cell
    columns = _unexplained(grid, 0)
    if len(columns) not in (2, 3) or len(grid.rows) < 5:
        return False
    one, other = (grid.codes[1:, j].astype(np.int64) for j in columns[:2])
    for column in (one, other):
        if all(not word or is_cell(word) for word in map(grid.words.__getitem__, column[:200])):
            return False
    sizes = len(np.unique(one)), len(np.unique(other))
    pairs = len(np.unique(one * len(grid.words) + other))
    return min(sizes) > 1 and 3 * max(sizes) <= 2 * len(one) and pairs >= 0.9 * len(one)


def crossed(grid: Grid) -> tuple[str, str] | None:
    """The headings of two columns whose entries meet about once each, as places and items do in a list.

    Two items of an atlas, or two characters, do not: where most pairings occur, most occur again.
    """
    is_cell = Spelling(DataSettings()).is_cell
    rows = len(grid.rows) - 1
    if rows < 6 or not 3 <= len(grid.columns) <= 30:
        return None
    first = grid.column(0)[1:]
    keyed = all(map(str.isdecimal, first)) or stem(grid.text(0, 0)) in ("fid", "uuid", "objectid")
    if len(set(first)) == rows and not keyed:
        return None
    names = []
    of_cells = 0
    for j in range(len(grid.columns)):
        codes, index = np.unique(grid.codes[1:, j], return_inverse=True)
        if all(is_cell(grid.words[code]) for code in codes[:200] if code):
            of_cells += 1
        elif 1 < len(codes) <= 2 * rows / 3 and codes.all() and not holds_coordinates(grid, j):
            names.append((grid.text(0, j), index))
    if of_cells > 1 or (rows < 30 and len(names) > 4):
        return None
    return next(((a, b) for (a, one), (b, other) in combinations(names, 2) if _meet_once(one, other)), None)


def _meet_once(one: np.ndarray, other: np.ndarray) -> bool:
    """one, other: (row,) the entries of two columns, numbered from 0."""
    rows = len(one)
    pairs = len(np.unique(one * rows + other))
    # The share of the rows that are new pairings, plus that of the pairings which occur. Chance gives 1.3.
    score = pairs / rows + pairs / ((one.max() + 1) * (other.max() + 1))
    # In few rows chance gives more, but it does not also sort them by one of the two.
    in_order = any(np.count_nonzero(np.diff(column)) == column.max() for column in (one, other))
    if rows < 30:
        return bool(in_order and score >= 1.8)
    return bool(score >= (1.5 if in_order or rows >= 150 else 1.8))


def _repeats(codes: np.ndarray) -> bool:
    return 4 * len(np.unique(codes)) <= 3 * len(codes)


def _unexplained(grid: Grid, header: int) -> list[int]:
    """The columns other than row numbers and remarks."""

    def numbers_rows(j: int) -> bool:
        if j or stem(grid.text(header, 0)) not in (
            "",
            "id",
            "index",
            "x",
            "no",
            "nr",
            "#",
            "row",
            "fid",
            "objectid",
        ):
            return False
        body = grid.column(0)[header + 1 :]
        return len(set(body)) == len(body) and all(map(str.isdecimal, body))

    remarks = ("note", "comment", "remark", "source", "reference")
    return [j for j, h in enumerate(grid.row(header)) if stem(h) not in remarks and not numbers_rows(j)]


def find_columns(grid: Grid, settings: DataSettings, notes: list[str]) -> Columns:
    if settings.columns:
        return _as_named(grid, settings.columns)
    if columns := by_headings(grid):
        return columns
    filled = np.count_nonzero(grid.codes[:_FIRST_ROWS], axis=1)
    row = int(filled.argmax()) if filled.size and filled[0] < 2 else 0
    header, rest = grid.row(row), _unexplained(grid, row)
    node, trait, _ = _roles(header)
    if len(rest) in (2, 3) and (node in rest or trait in rest):  # the others follow from their order
        rest = [j for j in rest if j not in (node, trait)]
        if len(rest) >= (node is None) + (trait is None):
            node = rest.pop(0) if node is None else node
            trait = rest.pop(0) if trait is None else trait
            notes.append(
                f"Took the nodes from {quote(header[node])} and the traits from {quote(header[trait])}. "
                "If that is wrong, name the columns with data.columns."
            )
            return Columns(row, node, trait, rest[0] if rest else None)
    raise InputError(
        f"{grid.name}: its headings ({listing(header, 12)}) do not show which columns hold the nodes, the "
        f"traits and the values. Name them in that order: {advised('columns', ['NODE', 'TRAIT', 'VALUE'])}."
    )


def _as_named(grid: Grid, names: list[str]) -> Columns:
    wanted = [loose(name) for name in names]
    rows = [[loose(heading) for heading in grid.row(i)] for i in range(min(len(grid.rows), _FIRST_ROWS))]
    row = max(range(len(rows)), key=lambda i: len(set(wanted) & set(rows[i])))
    for name, word in zip(names, wanted, strict=True):
        if (uses := rows[row].count(word)) != 1:
            raise InputError(
                f"data.columns: {grid.name} has {'more than one' if uses else 'no'} heading "
                f"{quote(name)}. It has {listing(grid.row(row), 12)}."
            )
    node, trait, *value = (rows[row].index(word) for word in wanted)
    return Columns(row, node, trait, value[0] if value else None)
