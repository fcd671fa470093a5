"""Data frames that hold more than cells: names in a column, descriptions, or one value per row."""

from dataclasses import replace
from typing import Any

from wast_gpu.data import headings, limits
from wast_gpu.data.coding.spelling import Spelling
from wast_gpu.data.formats import read_grid
from wast_gpu.data.grid import MAX_FIELDS, Grid, make_grid
from wast_gpu.data.headings import says
from wast_gpu.data.lexical.wordlist import is_wordlist
from wast_gpu.data.memory.arrays import MISSING, cell_text
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.tables.long_columns import is_long
from wast_gpu.data.text import loose, tidy

NAME = "The data frame"


def is_frame(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "index")


def needs_layout(frame: Any, settings: DataSettings) -> bool:
    """Whether it must be read as its CSV would be. Otherwise it is all cells, named by its index."""
    if settings.format in ("long", "atlas", "wordlist") or settings.cognates or settings.columns:
        return True
    header, spelling = [tidy(str(heading)) for heading in frame.columns], Spelling(settings)
    if settings.descriptions or settings.described() & set(
        map(loose, [*header, *map(str, frame.index.names)])
    ):
        return True
    texts = [j for j, heading in enumerate(header) if headings.is_known(heading) or heading == "Unnamed: 0"]
    if settings.has_states() and not _is_numbered(frame):
        return False
    values = (cell_text(value) for j in texts for value in frame.iloc[:100, j])
    return any(text not in (MISSING, "") and not spelling.is_cell(text) for text in values)


def read_frame(frame: Any, settings: DataSettings) -> Table:
    """Messages count its header as line 1, and its index, if that holds names, as the first columns."""
    limits.check(NAME, frame.size, MAX_FIELDS, "fields")
    grid = _grid(frame)
    listed = settings.format in ("long", "wordlist") or settings.columns or is_long(grid) or is_wordlist(grid)
    if settings.blank == "refuse":  # a missing value is unknown, and a pair with no row is the reader's
        grid = _grid(frame, "?") if listed else grid
        settings = settings if listed else replace(settings, blank="unknown")
    if settings.traits_in == "auto" and settings.format != "atlas" and says(grid.row(0)[:1]) is None:
        settings = replace(settings, traits_in="rows")
    return read_grid(grid, settings)


def _is_numbered(frame: Any) -> bool:
    return frame.index.names == [None] and frame.index.dtype.kind in "iu"


def _grid(frame: Any, missing: str = "") -> Grid:
    levels = 0 if _is_numbered(frame) and _has_names(frame) else frame.index.nlevels
    header = [*frame.index.names[:levels], *frame.columns]
    names = frame.index.to_frame().to_numpy(object)[:, :levels].tolist()
    rows = (
        [missing if (text := cell_text(value)) == MISSING else text for value in (*name, *row)]
        for name, row in zip(names, frame.to_numpy(object).tolist(), strict=True)
    )
    first = ["" if heading in (None, "Unnamed: 0") else str(heading) for heading in header]
    return make_grid(NAME, enumerate([first, *rows], 1))


def _has_names(frame: Any) -> bool:
    """Whether the first column names the rows, so that a numbered index adds nothing."""
    first = str(frame.columns[0]) if len(frame.columns) else ""
    return headings.is_known(first) or any(
        isinstance(value, str) for value in frame.iloc[:1, :1].to_numpy().flat
    )
