"""A trait table from a grid, be it a CSV or a sheet of a workbook."""

from dataclasses import replace
from typing import Any

import numpy as np

from wast_gpu.data import headings, limits
from wast_gpu.data.coding.cells import read_cells
from wast_gpu.data.grid import Grid, NotATable
from wast_gpu.data.headings import stem, unmarked
from wast_gpu.data.names import check_nodes, label_traits, numbered
from wast_gpu.data.places.degrees import holds_coordinates
from wast_gpu.data.places.nodes import about_nodes
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.tables.layout import Layout
from wast_gpu.data.tables.orientation import traits_in_rows
from wast_gpu.data.text import count, listing, loose, quote
from wast_gpu.errors import InputError


def read_sheet(grid: Grid, settings: DataSettings) -> Table:
    notes: list[str] = []
    layout = Layout(grid.words, settings, notes)
    grid = layout.without_margins(grid)
    _check_declared(grid, settings)
    top = layout.header_row(grid)
    headed = grid.take_rows(slice(top, None))
    layout.check_is_table(headed)
    about: dict[str, Any] = {}
    if traits_in_rows(layout, headed, grid.column(0)[:top]):
        grid = layout.skip(grid, np.arange(len(grid.rows)) < top)
        data = layout.data_columns(grid, of_nodes=True)
        if settings.blank == "refuse" and data.any():
            lone = (np.count_nonzero(grid.codes, axis=1) == 1) & ~grid.codes[:, data].any(1)
            if lone.any() and not lone[1:].all():  # headings of sections
                grid = layout.skip(grid, lone)
                data = layout.data_columns(grid, of_nodes=True)
        label = _label_column(grid, data, headings.TRAIT_NAMES, layout.declared)
        grid, about = _without_places(grid, data, label or 0, notes)
    else:
        grid, data, about = _turn(grid, top, layout)
        label = top
    table = _read_rows(grid, data, label, layout)
    return replace(table, **about, notes=(*notes, *table.notes))


def _check_declared(grid: Grid, settings: DataSettings) -> None:
    if settings.descriptions:
        words = {loose(unmarked(word)) for word in grid.words}
        if missing := [name for name in settings.descriptions if loose(name) not in words]:
            raise NotATable(f"data.descriptions: {grid.name} has no heading {quote(missing[0])}.")


def _label_column(grid: Grid, data: np.ndarray, words: frozenset[str], declared: set[str]) -> int | None:
    """The column that names the rows: by its heading, or else the first whose entries mostly differ."""
    texts = [int(j) for j in np.flatnonzero(~data) if grid.codes[1:, j].any()]
    texts = [j for j in texts if not grid.text(0, j).endswith(headings.DESCRIPTION_MARK)]
    stems = {j: stem(grid.text(0, j).partition("\\")[0]) for j in texts}
    if named := [j for j in texts if stems[j] in words]:
        return named[0]
    never = {"type", "category", *headings.TOTALS, *headings.NODE_DESCRIPTIONS}
    texts = [j for j in texts if stems[j] not in never and loose(grid.text(0, j)) not in declared]
    texts = [j for j in texts if not holds_coordinates(grid, j)]
    varied = [j for j in texts if 2 * len(set(grid.codes[1:, j].tolist()) - {0}) > len(grid.rows) - 1]
    return min(varied, key=lambda j: all(map(str.isdigit, grid.column(j)[1:])), default=None)


def _turn(grid: Grid, top: int, layout: Layout) -> tuple[Grid, np.ndarray, dict[str, Any]]:
    """Turn a table with a node per row. Gives the new grid, its data columns and what it says of nodes."""
    headed = grid.take_rows(slice(top, None))
    traits = layout.data_columns(headed, of_nodes=False)
    name = _label_column(headed, traits, headings.NODE_NAMES, set())
    if name is None and (traits[0] or holds_coordinates(headed, 0)):
        raise InputError(f"{grid.name}: the rows are nodes, but no column holds their names.")
    name = name or 0
    turned = grid.take_columns([name, *np.flatnonzero(traits)]).flip()
    data = layout.data_columns(turned, of_nodes=True)
    data[: top + 1] = False
    nodes = grid.take_rows([top, *np.flatnonzero(data)])
    others = [j for j in np.flatnonzero(~traits).tolist() if j != name]
    wordy = layout.unexplained(headed, others)
    if not layout.states and len(wordy) >= traits.sum():
        layout.notes.append(
            f"Warning: only {count(int(traits.sum()), 'column')} gave traits, and the text under "
            f"{listing((headed.text(0, j) for j in wordy), 2)} gave none. If it holds the words of an atlas, "
            "set data.format=atlas. If it holds states, set data.multistate=true."
        )
    return turned, data, about_nodes(nodes, others, nodes.column(name)[1:], layout.notes)


def _without_places(
    grid: Grid, data: np.ndarray, label: int, notes: list[str]
) -> tuple[Grid, dict[str, Any]]:
    """Takes the rows of coordinates out of a table with a trait per row. Gives also what they say."""
    named = [i for i, text in enumerate(grid.column(label)) if i and headings.is_coordinate(text)]
    if not named:
        return grid, {}
    by_node = grid.take_columns([label, *np.flatnonzero(data)]).flip()
    rows = [i for i in named if holds_coordinates(by_node, i) and not {"", "0"} & set(by_node.column(i))]
    about = about_nodes(by_node, rows, by_node.column(0)[1:], notes)
    return grid.take_rows(~np.isin(np.arange(len(grid.rows)), rows)), about


def _read_rows(grid: Grid, data: np.ndarray, label: int | None, layout: Layout) -> Table:
    settings, notes = layout.settings, layout.notes
    header, columns = [unmarked(heading) for heading in grid.row(0)], np.flatnonzero(data).tolist()
    if len(columns) < 2 or len(grid.rows) < 2:
        raise NotATable(
            f"{grid.name} has {count(len(columns), 'node')} and {count(len(grid.rows) - 1, 'trait')}, under "
            f"the headings {listing(header)}. A table needs at least two nodes and a trait."
        )
    limits.check_shape(grid.name, len(grid.rows) - 1, len(columns))
    for j in columns:
        if not header[j] and 2 * np.count_nonzero(grid.codes[1:, j]) < len(grid.rows) - 1:
            row = int((grid.codes[:, j] > 0).argmax())
            raise InputError(
                f"{grid.where(row, j)}: {quote(grid.text(row, j))} stands under no heading. "
                "Look for a separator too many, or a description that needs quotation marks."
            )
    nodes = check_nodes([header[j] for j in columns], grid.name, lambda j: grid.place(0, columns[j]))
    labels = [""] * (len(grid.rows) - 1) if label is None else grid.column(label)[1:]
    traits = label_traits(labels, notes)
    texts = [j for j in np.flatnonzero(~data).tolist() if j != label]
    names = numbered([header[j] or f"column {grid.columns[j]}" for j in texts])
    descriptions = {name: tuple(grid.column(j)[1:]) for name, j in zip(names, texts, strict=True)}
    if names:
        notes.append(f"Read as descriptions, not as nodes: {listing(names, 12)}.")
    for j in texts:
        by_heading_alone = loose(header[j]) not in layout.declared and header[j] == grid.text(0, j)
        if by_heading_alone and layout.cell[grid.codes[1:, j]].all():
            marked = quote(header[j] + headings.NODE_MARK)
            notes.append(f"{quote(header[j])} holds nothing but cells. If it is a node, call it {marked}.")

    def where(trait: int, node: int) -> str:
        place = grid.where(trait + 1, columns[node])
        return f"{place} (trait {quote(traits[trait])}, node {quote(nodes[node])})"

    coded = Table(grid.codes[1:, columns], nodes, traits, descriptions)
    return read_cells(grid.name, coded, grid.words, where, settings)
