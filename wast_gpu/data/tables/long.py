"""Long tables, with one value per row, as R and pandas write them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wast_gpu.data import headings, limits
from wast_gpu.data.coding.cells import read_cells
from wast_gpu.data.coding.spelling import Spelling, amount
from wast_gpu.data.coding.survey import COUNTS
from wast_gpu.data.grid import Grid, NotATable, Numbering
from wast_gpu.data.headings import stem
from wast_gpu.data.lexical.atlas_words import word_traits
from wast_gpu.data.names import FirstSpelling, numbered
from wast_gpu.data.places.nodes import about_nodes
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.tables.long_cells import LongCells
from wast_gpu.data.tables.long_columns import COUNT_HEADINGS, Columns, find_columns
from wast_gpu.data.text import count, listing, loose, quote
from wast_gpu.errors import InputError


def read_long(grid: Grid, settings: DataSettings) -> Table:
    notes: list[str] = []
    if not grid.codes.size:
        raise NotATable(f"{grid.name} is empty.")
    columns = find_columns(grid, settings, notes)
    grid = _without_margins(grid, columns, notes)
    # CLDF's headings bring its rules: IDs are exact, and a blank value is unknown.
    cldf = grid.text(0, columns.node) == "Language_ID" and grid.text(0, columns.trait) == "Parameter_ID"
    traits, trait = _names(grid, columns.trait, "trait")
    nodes, node = _names(grid, columns.node, "node")
    if not cldf:
        nodes, node = _merged(nodes, node, trait, notes)
        # Traits may differ by case alone, as sounds do. So they are merged only if that completes the table.
        if len(set(map(FirstSpelling().__getitem__, traits))) * len(nodes) == len(trait):
            traits, trait = _merged(traits, trait, node, notes)
    for names in (nodes, traits):
        first = FirstSpelling()
        if alike := [name for name in names if first[name] != name]:
            notes.append(f"{quote(alike[0])} and {quote(first[alike[0]])} look alike, but were kept apart.")
    limits.check_shape(grid.name, len(traits), len(nodes))
    notes += _on_counts(grid, columns, settings)
    cells = LongCells(grid, columns, trait * len(nodes) + node, (len(traits), len(nodes)), settings, notes)
    cells.fill_unlisted(cldf)

    def where(i: int, j: int) -> str:
        row, column = int(cells.rows[i, j]), columns.trait if columns.value is None else columns.value
        place = grid.where(row, column) if row else f"{grid.name}, a pair with no row"
        return f"{place} (trait {quote(traits[i])}, node {quote(nodes[j])})"

    descriptions, of_nodes = _other_columns(grid, columns, node, trait, settings, notes)
    first_rows = np.unique(node, return_index=True)[1] + 1
    about = about_nodes(grid.take_rows([0, *first_rows.tolist()]), of_nodes, nodes, notes)
    coded = Table(cells.codes, nodes, traits, descriptions, notes=tuple(notes))
    if settings.format == "atlas":
        return replace(word_traits(grid.name, coded, list(cells.words), settings), **about)
    return replace(read_cells(grid.name, coded, list(cells.words), where, settings), **about)


def _on_counts(grid: Grid, columns: Columns, settings: DataSettings) -> Iterator[str]:
    """A list of counts often has no zeros, and so would look like states but for its heading."""
    if columns.value is None or settings.counts or settings.ordered:
        return
    if stem(heading := grid.text(0, columns.value)) not in COUNT_HEADINGS:
        return
    words = (grid.words[code] for code in np.unique(grid.codes[1:, columns.value]).tolist())
    if any((amount(word) or 0) > 1 and Spelling(settings).meaning(word) is None for word in words):
        if not settings.multistate:
            raise InputError(f"{grid.name}: the values under {quote(heading)} are not all 1 and 0. {COUNTS}")
        yield f"Warning: the values under {quote(heading)} were read as states. {COUNTS}"


def _without_margins(grid: Grid, columns: Columns, notes: list[str]) -> Grid:
    """With its header in row 0, and without titles, comments, footnotes and repeats of the header."""
    header, filled = grid.codes[columns.header], np.count_nonzero(grid.codes, axis=1)
    skip = (filled == 1) & (grid.codes[:, 0] > 0) | (grid.codes == header).all(1)
    skip |= np.array([word.startswith("# ") for word in grid.words])[grid.codes[:, 0]]
    skip[: columns.header], skip[columns.header] = True, False
    skip[-1] |= stem(grid.text(-1, 0)) in headings.TOTALS and not grid.codes[-1, [*columns[1:3]]].all()
    if skip.any():
        texts = [grid.text(i, int((grid.codes[i] > 0).argmax())) for i in np.flatnonzero(skip).tolist()]
        notes.append(f"Skipped {count(len(texts), grid.unit)} with no data: {listing(texts, 3)}.")
    grid = grid.take_rows(~skip)
    if len(grid.rows) < 2:
        raise NotATable(f"{grid.name} has no rows of data below its header.")
    last = int(header.nonzero()[0][-1]) + 1
    for row, column in (np.argwhere(grid.codes[:, last:])[:1] + np.array([0, last])).tolist():
        raise InputError(
            f"{grid.where(row, column)}: {quote(grid.text(row, column))} stands under no heading. "
            "Look for a separator too many, such as a decimal comma."
        )
    return grid


def _names(grid: Grid, column: int, noun: str) -> tuple[tuple[str, ...], np.ndarray]:
    """The names in order of appearance, and (row,) indices into them."""
    codes = grid.codes[1:, column]
    if not codes.all():
        raise InputError(f"{grid.where(int(codes.argmin()) + 1, column)}: a blank names no {noun}.")
    first = np.full(len(grid.words), len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    used = codes[np.sort(first[first < len(codes)])]
    index = np.zeros(len(grid.words), np.int64)
    index[used] = np.arange(len(used))
    return tuple(grid.words[code] for code in used.tolist()), index[codes]


def _merged(
    names: tuple[str, ...], index: np.ndarray, other: np.ndarray, notes: list[str]
) -> tuple[tuple[str, ...], np.ndarray]:
    """Names that differ only in case are one, unless both are paired with the same entry of `other`."""
    spelled, numbers = FirstSpelling(), Numbering()
    merged = np.array([numbers[spelled[name]] for name in names])[index]
    if len(numbers) == len(names):
        return names, index
    before, after = (len(np.unique(other * len(names) + column)) for column in (index, merged))
    if after < before:
        return names, index
    notes += spelled.notes()
    return tuple(numbers), merged


def _other_columns(
    grid: Grid,
    columns: Columns,
    node: np.ndarray,
    trait: np.ndarray,
    settings: DataSettings,
    notes: list[str],
) -> tuple[dict[str, tuple[str, ...]], list[int]]:
    """The columns that describe the traits, and the positions of those that place the nodes."""
    header, declared = grid.row(0), settings.described()
    if missing := [n for n in settings.descriptions or () if loose(n) not in set(map(loose, header))]:
        raise NotATable(f"data.descriptions: {grid.name} has no heading {quote(missing[0])}.")
    first_of_trait, first_of_node = (np.unique(index, return_index=True)[1] for index in (trait, node))
    described, of_nodes, unused = [], [], []
    for j in (j for j in range(len(header)) if j not in columns[1:] and header[j]):
        body = grid.codes[1:, j]
        differing = np.flatnonzero(body != body[first_of_trait][trait])
        if loose(header[j]) in declared and len(differing):
            row = int(differing[0]) + 1
            raise InputError(
                f"{grid.where(row, j)}: {quote(grid.text(row, j))} differs from the first {header[j]} of "
                f"trait {quote(grid.text(row, columns.trait))}. It must be the same on all of a trait's rows."
            )
        places = stem(header[j]) == "group" or headings.axis_of(header[j])
        if places and (body == body[first_of_node][node]).all():
            of_nodes.append(j)
        elif loose(header[j]) in declared or (not len(differing) and (body != body[0]).any()):
            described.append(j)
        else:
            unused.append(header[j])
    if unused:
        notes.append(f"Columns that are not traits were left out: {listing(unused)}.")
    texts = (
        tuple(grid.words[code] for code in grid.codes[first_of_trait + 1, j].tolist()) for j in described
    )
    return dict(zip(numbered([header[j] for j in described]), texts, strict=True)), of_nodes
