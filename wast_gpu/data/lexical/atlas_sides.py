"""Whether an atlas has a row for each place, for each item, or for each place and item."""

import numpy as np

from wast_gpu.data import headings
from wast_gpu.data.grid import Grid
from wast_gpu.data.headings import stem
from wast_gpu.data.keys import advised
from wast_gpu.data.tables.layout import Layout
from wast_gpu.data.tables.long_columns import crossed
from wast_gpu.data.text import listing, quote
from wast_gpu.errors import InputError

_ITEMS = headings.TRAIT_NAMES | {"item", "concept", "meaning", "gloss"}
# In the corner these head items too, unless the cells show otherwise.
_LIKELY_ITEMS = frozenset(["word", "map", "question", "lemma", "headword", "entry", "english"])
# English may be a place.
_NAMING = _ITEMS | _LIKELY_ITEMS - {"english"}
_ABOUT_ITEMS = _NAMING | {
    "id",
    "nr",
    "number",
    "#",
    "type",
    "category",
    "note",
    "comment",
    "remark",
    "source",
}
# So many rows and columns show which way the words recur.
_SAMPLE = 200


def upright(grid: Grid, layout: Layout) -> Grid:
    """With its header in row 0, and a place per row."""
    corners = [stem(text) for text in grid.column(0)[:6]]
    top = next((i for i, word in enumerate(corners[:-2]) if word in headings.PLACE_NAMES), 0)
    if top and corners[0] not in _ITEMS | _LIKELY_ITEMS | headings.KNOWN | {
        ""
    }:  # a title as wide as the table
        grid = layout.skip(grid, np.arange(len(grid.rows)) < top)
    side = layout.settings.traits_in
    if side != "columns":
        _refuse_list(grid)
    if side == "auto":
        side = _side(grid, layout.notes)
    if side == "rows":
        grid = _without_descriptions(grid, layout.notes).flip()
    if _recur_along_rows(grid, times=2, fewest=2):
        layout.notes.append(
            "Warning: the words recur within a place more than within an item, so the atlas may have been "
            f"read the wrong way round. {other_side(grid)}"
        )
    return grid


def other_side(grid: Grid) -> str:
    """Advice, for a grid that was taken to be upright."""
    side = "columns" if grid.flipped else "rows"
    return f"If the items are its {side}, set data.traits_in={side}."


def _refuse_list(grid: Grid) -> None:
    first = grid.column(0)
    if stem(first[0]) in headings.PLACE_NAMES | _ITEMS and len(set(first)) == len(first):
        return
    if pair := crossed(grid):
        raise InputError(
            f"{grid.name} seems to have a row for each pairing of {quote(pair[0])} and {quote(pair[1])}. "
            "If so, name the columns of the places, the items and the words, in that order: "
            f"{advised('columns', ['PLACE', 'ITEM', 'WORD'])}. If each row is a place, head the column of "
            "their names 'place', and put it first."
        )


def _side(grid: Grid, notes: list[str]) -> str:
    corner = grid.text(0, 0)
    likely = stem(corner) in _LIKELY_ITEMS and not _recur_along_rows(grid.flip(), times=2, fewest=2)
    if stem(corner) in _ITEMS or likely:
        reason = f"they are headed {quote(corner)}"
    elif stem(corner) not in headings.PLACE_NAMES and _recur_along_rows(grid, times=10, fewest=20):
        reason = "the words recur along them"
    else:
        return "columns"
    notes.append(f"Took the rows as items, since {reason}. If they are places, set data.traits_in=columns.")
    return "rows"


def _without_descriptions(grid: Grid, notes: list[str]) -> Grid:
    """Of an atlas with an item per row: the column of the items' names, and then those of the places."""
    stems = [stem(heading) for heading in grid.row(0)]
    about = [j for j, word in enumerate(stems) if j and word in _ABOUT_ITEMS]
    naming = [j for j in about if stems[j] in _NAMING and not all(map(str.isdecimal, grid.column(j)[1:]))]
    places = np.setdiff1d(range(1, len(stems)), about).tolist()
    body = grid.codes[1:]
    unnamed = stems[0] not in _ABOUT_ITEMS | {""}
    if naming and unnamed and (body[:, places] == body[:, :1]).any(1).mean() > 0.25:  # a place comes first
        label = naming[0]
        places.insert(0, 0)
    else:
        label = naming[0] if naming and all(map(str.isdecimal, grid.column(0)[1:])) else 0
    if others := sorted(set(range(len(stems))) - {label, *places}):
        notes.append(
            f"Columns that are not places were left out: {listing(grid.text(0, j) for j in others)}."
        )
    return grid.take_columns([label, *places])


def _recur_along_rows(grid: Grid, times: int, fewest: int) -> bool:
    """Whether two cells of a row are alike so many times as often as two of a column."""
    body = grid.codes[1 : _SAMPLE + 1, 1 : _SAMPLE + 1]
    gaps = [code for code in np.unique(body).tolist() if not grid.words[code].strip("?-–—.")]
    body = np.where(np.isin(body, gaps), 0, body)
    alike, pairs = _alike(body)
    alike_down, pairs_down = _alike(body.T)
    return alike >= fewest and alike * pairs_down > times * alike_down * pairs


def _alike(lines: np.ndarray) -> tuple[int, int]:
    """How many pairs of filled cells within a line are alike, and how many such pairs there are."""
    alike = pairs = 0
    for line in lines:
        uses = np.unique(line[line > 0], return_counts=True)[1]
        alike += int(uses @ (uses - 1)) // 2
        pairs += int(uses.sum() * (uses.sum() - 1)) // 2
    return alike, pairs
