"""Where a table's header is, and which of its columns are data."""

import re
from collections.abc import Iterable

import numpy as np

from wast_gpu.data import headings
from wast_gpu.data.coding.spelling import Spelling, amount, canonical, is_small_number
from wast_gpu.data.coding.survey import survey
from wast_gpu.data.grid import Grid, NotATable
from wast_gpu.data.headings import is_known, says, stem
from wast_gpu.data.keys import advised
from wast_gpu.data.places.degrees import holds_coordinates
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import PRESENT
from wast_gpu.data.tables.long_columns import crossed, looks_long
from wast_gpu.data.text import count, listing, loose, quote
from wast_gpu.errors import InputError

_TYPOS = "Correct such cells, or give their meaning with data.present, data.absent or data.unknown."


class Layout:
    """Judges any part of one grid by which of its words look like cells."""

    def __init__(self, words: list[str], settings: DataSettings, notes: list[str]) -> None:
        self.settings, self.notes = settings, notes
        self.states = settings.has_states()
        spelling = Spelling(settings)
        self.spelling = spelling
        # Where any number is a cell, only the usual marks can tell a trait from a total or a coordinate.
        self.mark = self.cell = np.array([bool(word) and spelling.is_cell(word) for word in words])
        if settings.counts:
            self.cell = self.mark | [amount(word) is not None for word in words]
        self.digit = np.array([word[:1].isdigit() and is_small_number(word) for word in words])
        self.declared = settings.described()

    def without_margins(self, grid: Grid) -> Grid:
        """Leave out titles above the table, comment lines, footnotes below it and a row of totals."""
        filled = np.count_nonzero(grid.codes, axis=1)
        if not len(filled) or filled.max() < 2:
            raise NotATable(
                f"{grid.name} is not a table: no {grid.unit} has two entries or more. "
                "If its columns were not told apart, set data.separator."
            )
        if len(filled) < 2:
            raise NotATable(f"{grid.name} has no rows of data below its header.")
        skip = np.zeros(len(filled), bool)
        marked = np.array([word.startswith(("#", "```")) for word in grid.words])[grid.codes[:, 0]]
        skip[marked & (filled == 1)] = True
        top = 0
        while top < len(filled) - 2 and (filled[top] == 1 or 2 * filled[top] <= filled[top : top + 30].max()):
            if self.cell[grid.codes[top]].sum() > 1 or (grid.codes[top, 1:].all() and filled.max() == 2):
                break
            skip[top], top = True, top + 1
        end = len(filled)
        while end > top + 2 and filled[end - 1] == 1:
            end -= 1
        if len(gaps := np.flatnonzero(np.diff(grid.rows[end - 1 :]) > 1)):
            skip[end + gaps[0] :] = True
        skip[end - 1] |= self._is_totals(grid, top, end - 1)
        grid = self.skip(grid, skip)
        if len(grid.rows) < 2:
            raise NotATable(f"{grid.name} has no rows of data below its header.")
        return grid

    def _is_totals(self, grid: Grid, top: int, row: int) -> bool:
        """A trait may be called 'count' or 'total' too, so the row must hold a sum in a column of cells."""
        if stem(grid.text(row, 0)) not in headings.TOTALS:
            return False
        described = np.array([is_known(h) or h.endswith(headings.DESCRIPTION_MARK) for h in grid.row(top)])
        of_cells = (self.cell[grid.codes[top + 1 : row]].any(0) | self.states) & ~described
        entries = grid.codes[row, 1:][of_cells[1:]]
        return not self.mark[entries[entries > 0]].all()

    def skip(self, grid: Grid, rows: np.ndarray) -> Grid:
        if rows.any():
            texts = [grid.text(i, int((grid.codes[i] > 0).argmax())) for i in np.flatnonzero(rows).tolist()]
            self.notes.append(f"Skipped {count(len(texts), grid.unit)} with no data: {listing(texts, 3)}.")
        return grid.take_rows(~rows).trim()

    def header_row(self, grid: Grid) -> int:
        """0, unless the first rows are a long title, or group the headings below them."""
        for row in range(0 if self.states else min(len(grid.rows) - 2, 5)):
            this, below = grid.codes[row, 1:], grid.codes[row + 1, 1:]
            corner = grid.text(row, 0)
            title = corner and not is_known(corner) and says([grid.text(row + 1, 0)]) is not None
            if self.cell[below].sum() > 1 or (len(set(this.tolist()) - {0}) == len(this) and not title):
                break
            if len(set(below.tolist()) - {0}) == len(below):
                return row + 1
        return 0

    def data_columns(self, grid: Grid, of_nodes: bool) -> np.ndarray:
        """(column,) True for data, False for labels and descriptions. Row 0 is the header.

        In doubt a column counts as data, so that a mistake in it is an error and not a lost node.
        """
        header, body = grid.row(0), grid.codes[1:]
        filled, cells = np.count_nonzero(body, axis=0), self.cell[body].sum(0)
        data = (2 * cells >= filled) | self.digit[body].any(0) | self.states
        marks = self.mark[body].sum(0)
        first = body[body[:, 0] > 0, 0]
        distinct = len(np.unique(first)) == len(first)
        if self.states or not header[0] or is_known(header[0]) or (distinct and marks[0] < filled[0]):
            data[0] = False
        text = np.array([is_known(heading) for heading in header])
        if not of_nodes:
            # A trait may well be called 'number' or 'type', so its cells have the last word.
            text[1:] &= ((marks < filled) | (filled == 0))[1:]
            if self.states:
                text &= [stem(h) not in headings.TRAIT_DESCRIPTIONS | {"number"} for h in header]
            text |= [holds_coordinates(grid, j) and not self._is_counted(grid, j) for j in range(len(header))]
            if self.states and not self.settings.ordered:
                text[1:] |= self._is_measured(grid)[1:]
        for j, heading in enumerate(header):
            text[j] |= heading.endswith(headings.DESCRIPTION_MARK) or loose(heading) in self.declared
            data[j] |= heading.endswith(headings.NODE_MARK)
        if len(span := np.flatnonzero(data & ~text)):
            data[span[0] : span[-1]] = True
        return data & ~text

    def _is_counted(self, grid: Grid, column: int) -> bool:
        """A type of pot may be called X. Its counts are whole, and some are 0."""
        texts = set(grid.column(column)[1:])
        return self.settings.counts and bool(texts & {"", "0"}) and all(map(str.isdecimal, texts - {"", "?"}))

    def _is_measured(self, grid: Grid) -> np.ndarray:
        """(column,) True for a few columns of decimals that hardly repeat. They are no states."""
        decimal = np.array([bool(re.fullmatch(r"[-−]?[0-9]+\.[0-9]*[1-9][0-9]*", w)) for w in grid.words])
        body = grid.codes[1:]
        measured = 2 * decimal[body].sum(0) > len(body)
        for j in np.flatnonzero(measured).tolist():
            measured[j] = len(body) > 2 and len(np.unique(body[:, j])) > 0.9 * len(body)
        return measured & (2 * measured.sum() < len(measured))

    def check_is_table(self, grid: Grid) -> None:
        """Refuse a sheet that holds something else, and a table with no header."""
        if looks_long(grid) or crossed(grid):
            doubt = (
                f"{grid.name} seems to list one value per row, under the headings {listing(grid.row(0))}. "
                "If so, set data.format=long, or name the columns of its nodes, traits and values: "
                f"{advised('columns', ['NODE', 'TRAIT', 'VALUE'])}."
            )
            if self.settings.format != "table":
                raise NotATable(f"{doubt} If each node or trait has a column, set data.format=table.")
            self.notes.append(f"Warning: {doubt}")
        if len(grid.columns) < 4:  # too narrow for the message on its shape to be the cause
            finding = survey(grid.codes[1:, -1:], grid.words, self.spelling)
            if finding.content == "sequences":
                raise NotATable(
                    f"{grid.where(1, -1)}: {quote(grid.text(1, -1))} is no cell. {finding.advice}"
                )
        if self.states:
            return
        data = self.data_columns(grid, of_nodes=False)
        columns = np.flatnonzero(data) if data.any() else np.arange(1, len(data))
        columns, by_chance = self._with_wordy_columns(grid, columns)
        body = grid.codes[1:, columns]
        cells, filled = int(self.cell[body].sum()), np.count_nonzero(body)
        if by_chance or (2 * cells < filled and self.cell[body].all(1).sum() < 2):
            other = (body > 0) & ~self.cell[body]
            start = len(body) // 2 if other[len(body) // 2 :].any() else 0
            row, column = np.unravel_index(other[start:].argmax(), other[start:].shape)
            at = int(start + row + 1), int(columns[column])
            raise NotATable(
                f"{grid.name} is not a table of present and absent traits: only {cells:,} of {filled:,} "
                f"cells are 1, 0 or the like, and {grid.place(*at)} holds {quote(grid.text(*at))}. "
                + (survey(body, grid.words, self.spelling).advice or _TYPOS)
            )
        names, corner = grid.codes[0, columns], grid.text(0, 0)
        like_cells = 2 * self.mark[names].sum() > len(names)
        repeats = len(set(names.tolist())) < len(names) or self.digit[names].all()
        if like_cells and repeats and not is_known(corner):
            raise InputError(
                f"{grid.where(0, int(columns[0]))}: {quote(grid.words[names[0]])} is a cell, where the "
                "header should be. Add a first row with a name for every column."
            )

    def _with_wordy_columns(self, grid: Grid, columns: np.ndarray) -> tuple[np.ndarray, bool]:
        """Columns with no 1 and no 0 may look like data by chance, as N, no and na do. Then the text is data.

        Gives also whether the table is such a one.
        """
        used = np.flatnonzero(np.bincount(grid.codes[1:, columns].ravel()))
        words = {canonical(grid.words[code]) for code in used.tolist()}
        if words & {"0", "t", "x"} or PRESENT in map(self.spelling.meaning, words) or self.settings.counts:
            return columns, False
        if survey(grid.codes[1:, columns], grid.words, self.spelling).content != "pair":
            columns = np.union1d(columns, self.unexplained(grid, range(1, len(grid.columns)))).astype(int)
        body = grid.codes[1:, columns]
        return columns, not self.cell[body[body > 0]].all()

    def unexplained(self, grid: Grid, columns: Iterable[int]) -> list[int]:
        """Those whose headings give no reason to take them for descriptions."""
        header = grid.row(0)
        return [
            j
            for j in columns
            if not (is_known(header[j]) or header[j].endswith(headings.DESCRIPTION_MARK))
            and not (loose(header[j]) in self.declared or holds_coordinates(grid, j))
        ]
