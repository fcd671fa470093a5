"""Dialect atlases: a place per row, an item per column, and in each cell the words that occur there."""

from dataclasses import replace

import numpy as np

from wast_gpu.data import headings, limits
from wast_gpu.data.coding.spelling import Spelling
from wast_gpu.data.coding.survey import survey
from wast_gpu.data.grid import Grid, NotATable
from wast_gpu.data.headings import stem, unmarked
from wast_gpu.data.keys import advised
from wast_gpu.data.lexical.atlas_sides import other_side, upright
from wast_gpu.data.lexical.atlas_words import word_traits
from wast_gpu.data.names import check_nodes, label_traits
from wast_gpu.data.places.degrees import holds_coordinates
from wast_gpu.data.places.nodes import about_nodes
from wast_gpu.data.sets import ITEM
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.tables.layout import Layout
from wast_gpu.data.text import count, listing, loose, quote
from wast_gpu.errors import InputError

# An item may well be 'name', 'country' or 'long', so few headings are descriptions by themselves.
_ABOUT_PLACES = frozenset(
    ["id", "glottocode", "iso", "group", "subgroup", "notes", "comment", "comments", "remark", "remarks"]
)
# The cells of this many items show whether they are words.
_SAMPLE = 200


def read_atlas(grid: Grid, settings: DataSettings) -> Table:
    notes: list[str] = []
    layout = Layout(grid.words, replace(settings, multistate=True, counts=False), notes)
    grid = upright(layout.without_margins(grid), layout)
    name, items = _columns(grid, settings, notes)
    if len(grid.rows) < 3 or not items:
        raise NotATable(
            f"{grid.name} has {count(len(grid.rows) - 1, 'place')} and {count(len(items), 'item')}. "
            "An atlas needs a header, at least two places and an item."
        )
    limits.check_shape(grid.name, len(items), len(grid.rows) - 1, other_side(grid))
    for j in items:
        if not grid.text(0, j):
            row = int((grid.codes[:, j] > 0).argmax())
            raise InputError(
                f"{grid.where(row, j)}: {quote(grid.text(row, j))} stands under no heading. Name the item, "
                "or look for a separator too many: several words in a cell are parted by /."
            )
    nodes = check_nodes(grid.column(name)[1:], grid.name, lambda i: grid.place(i + 1, name))
    labels = label_traits([unmarked(grid.text(0, j)) for j in items], notes)
    about = about_nodes(grid, sorted(set(range(len(grid.columns))) - {name, *items}), nodes, notes)
    codes = grid.codes[1:, items].T
    _check_holds_words(grid, codes[:_SAMPLE], notes)
    coded = Table(codes, nodes, labels, notes=tuple(notes))
    return replace(word_traits(grid.name, coded, grid.words, settings, other_side(grid)), **about)


def _columns(grid: Grid, settings: DataSettings, notes: list[str]) -> tuple[int, list[int]]:
    """The column of the places' names, and those of the items."""
    header, declared = grid.row(0), settings.described()
    if missing := [n for n in settings.descriptions or () if loose(n) not in set(map(loose, header))]:
        raise NotATable(f"data.descriptions: {grid.name} has no heading {quote(missing[0])}.")
    name = _name_column(grid, notes)
    items = [
        j
        for j, heading in enumerate(header)
        if j != name
        and (j or not _numbers_rows(grid))
        and loose(heading) not in _ABOUT_PLACES | declared - {ITEM}
        and not heading.endswith(headings.DESCRIPTION_MARK)
        and not holds_coordinates(grid, j)
    ]
    about = headings.NODE_DESCRIPTIONS | headings.PLACE_NAMES | {"name", "code", "source", "note", "year"}
    if doubtful := [header[j] for j in items[:3] + items[3:][-1:] if stem(header[j]) in about]:
        notes.append(
            f"Read {listing(doubtful)} among the items. If a column describes the places, "
            f"name it, as in {advised('descriptions', doubtful[:1])}."
        )
    return name, items


def _numbers_rows(grid: Grid) -> bool:
    numbers = grid.column(0)[1:]
    return all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)


def _name_column(grid: Grid, notes: list[str]) -> int:
    """The first, unless another is headed as places are. That may be an item too, but then words recur."""
    stems = [stem(heading) for heading in grid.row(0)]
    placed = holds_coordinates(grid, 0)
    nameless = placed or stems[0] == "id" or _numbers_rows(grid)
    if stems[0] in headings.PLACE_NAMES or (stems[0] in ("", "name") and not nameless):
        return 0
    wanted = headings.PLACE_NAMES | {"name" if nameless else ""}
    for j in (j for j, word in enumerate(stems) if j and word in wanted):
        names = grid.column(j)[1:]
        if (nameless and j < 4) or (all(names) and len(set(names)) == len(names)):
            notes.append(f"Took the places from column {grid.columns[j]}: {listing(names, 3)}.")
            return j
    if placed:
        raise InputError(f"{grid.name}: the rows are places, but no column holds their names.")
    return 0


def _check_holds_words(grid: Grid, codes: np.ndarray, notes: list[str]) -> None:
    spelling = Spelling(DataSettings())
    used = [word for word in (grid.words[code] for code in np.unique(codes).tolist()) if word]
    finding = survey(codes, grid.words, spelling)
    if used and all(map(spelling.is_cell, used)) and {"0", "1"} <= set(used):
        notes.append(
            "Warning: the cells are 1 and 0, and both were read as words. "
            "If they are present and absent, set data.format=table."
        )
    elif finding.content in ("counts", "sequences", "measurements"):
        notes.append(f"Warning: the cells may not be words, so this may be no atlas. {finding.advice}")
