"""The cells of a long table, in which a node and a trait may have one row, several or none."""

import numpy as np

from wast_gpu.data.coding.marks import Marks
from wast_gpu.data.coding.spelling import Spelling, amount, canonical
from wast_gpu.data.grid import Grid, Numbering
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import ABSENT, PRESENT, UNKNOWN
from wast_gpu.data.tables.long_columns import Columns
from wast_gpu.data.text import count, quote
from wast_gpu.errors import InputError


class LongCells:
    """codes: (trait, node) indices into `words`. rows: the grid's row of each cell, or 0 if it has none."""

    def __init__(
        self,
        grid: Grid,
        columns: Columns,
        cell: np.ndarray,
        shape: tuple[int, int],
        settings: DataSettings,
        notes: list[str],
    ) -> None:
        self.grid, self.columns, self.settings, self.notes = grid, columns, settings, notes
        self.spelling, self.marks = Spelling(settings), Marks(settings)
        self.words = Numbering({word: i for i, word in enumerate(grid.words)})
        values = (
            np.full(len(cell), self.words["1"]) if columns.value is None else grid.codes[1:, columns.value]
        )
        rows = np.full(shape[0] * shape[1], len(cell) + 1, np.int32)
        np.minimum.at(rows, cell, np.arange(1, len(cell) + 1, dtype=np.int32))
        rows[rows > len(cell)] = 0
        codes = np.concatenate([[0], values]).astype(np.int32)[rows]
        if again := len(cell) - int(np.count_nonzero(rows)):
            notes.append(f"{count(again, 'row')} gave a further value for a node and a trait.")
        several: dict[int, dict[str, int]] = {}
        for i in np.flatnonzero(values != codes[cell]).tolist():
            held = several.setdefault(at := int(cell[i]), {grid.words[codes[at]]: int(rows[at])})
            held.setdefault(grid.words[values[i]], i + 1)
        for at, held in several.items():
            word, rows[at] = self._joined(held)
            codes[at] = self.words[word]
        self.codes, self.rows = codes.reshape(shape), rows.reshape(shape)

    def _joined(self, held: dict[str, int]) -> tuple[str, int]:
        """One word, with its row, for a cell whose rows say different things."""
        if self.settings.format == "atlas":
            return " / ".join(filter(None, held)), min(held.values())
        known = [(word, row) for word, row in held.items() if word and self.spelling.meaning(word) != UNKNOWN]
        meanings = [self.spelling.meaning(word) for word, _ in known]
        if self.settings.counts:  # counts add up; a word that is no count is left to be refused
            sizes = [(amount(word), word, row) for word, row in known or held.items()]
            return max(sizes, key=lambda size: np.inf if size[0] is None else size[0])[1:]
        if len(known) < 2 or (None not in meanings and len(set(meanings)) == 1):
            return (known or list(held.items()))[0]
        if self.settings.has_states() and set(meanings) != {PRESENT, ABSENT}:
            return "&".join(word for word, _ in known), known[0][1]
        (one, row), grid = known[0], self.grid
        other, later = next(
            pair for pair in known if self.spelling.meaning(pair[0]) != meanings[0] or pair[0] != one
        )
        several = ""
        if set(meanings) != {PRESENT, ABSENT}:
            if all(amount(word) is not None for word, _ in known):
                several = " If these are counts that add up, set data.counts=true."
            several += " If a node has several states, set data.multistate=true."
        raise InputError(
            f"{grid.name}: node {quote(grid.text(row, self.columns.node))} has two values of trait "
            f"{quote(grid.text(row, self.columns.trait))}: {quote(one)} on {grid.unit} {grid.rows[row]}, and "
            f"{quote(other)} on {grid.unit} {grid.rows[later]}. Keep one of them.{several}"
        )

    def fill_unlisted(self, cldf: bool) -> None:
        """A pair with no row is unknown, or absent if data.blank says so."""
        unlisted = (self.codes == 0) if cldf else (self.rows == 0)
        if not (missing := int(unlisted.sum())) or self.settings.format == "atlas":
            return
        only_present = all(
            self.spelling.meaning(word) in (PRESENT, UNKNOWN) or (self.settings.counts and amount(word))
            for word in self._listed()
        )
        if self.settings.blank == "refuse" and only_present:
            raise InputError(
                f"{self.grid.name} lists only what is present, and has no value for {missing:,} of its "
                f"{unlisted.size:,} pairs of a node and a trait. If those are absent, set data.blank=absent. "
                "If nothing is known of them, set data.blank=unknown."
            )
        if self.settings.blank == "absent":
            self.codes[unlisted] = 0
            self.notes.append(f"{count(missing, 'value')} not listed, read as absent.")
        else:
            self.codes[unlisted] = self.words["?"]
            self.notes.append(
                f"{count(missing, 'value')} not listed, read as unknown. "
                "If they are absent, set data.blank=absent."
            )

    def _listed(self) -> list[str]:
        words = list(self.words)
        return [canonical(words[code]) for code in np.flatnonzero(np.bincount(self.codes.ravel())) if code]
