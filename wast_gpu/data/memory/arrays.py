"""Tables that are already in memory: arrays, nested lists and Tables."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from wast_gpu.data import limits
from wast_gpu.data.coding.cells import read_cells
from wast_gpu.data.grid import Grid, Numbering, make_grid
from wast_gpu.data.headings import says
from wast_gpu.data.names import check_nodes, label_traits
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.text import quote, tidy
from wast_gpu.errors import InputError

NAME = "The array"
# The text of a missing value, such as NaN or None. No cell is spelled so, since `tidy` removes it.
MISSING = "\0"


def read_array(
    source: Any, settings: DataSettings, nodes: Iterable[object] | None, traits: Iterable[object] | None
) -> Table:
    """source: (trait, node) cells as a table spells them.

    NaN and None are blanks, which are unknown unless data.blank is absent. Masked entries are unknown.
    """
    turned, name = settings.traits_in == "columns", NAME
    array = _rectangle(source)
    notes: list[str] = []
    if hasattr(source, "columns") and hasattr(source, "index"):  # a data frame brings its names
        down, across, name = list(source.index), list(source.columns), "The data frame"
        nodes = (down if turned else across) if nodes is None else nodes
        traits = (across if turned else down) if traits is None else traits
        if settings.traits_in == "auto" and says([heading := str(source.index.name)]) is False:
            notes.append(
                f"Warning: the rows were read as traits, though the index is called {quote(heading)}. "
                "If they are nodes, set data.traits_in=columns."
            )
    array = array.T if turned else array
    limits.check_shape(name, *array.shape)
    names = check_nodes(_names(nodes, "n", "node", array.shape[1]), name, lambda j: f"node {j + 1}")
    labels = label_traits(_names(traits, "t", "trait", len(array)), notes)
    seen = Numbering()
    blank = "" if settings.blank == "absent" else "?"

    def code(value: object) -> int:
        return seen[blank if (text := cell_text(value)) == MISSING else text]

    if array.dtype == object:
        codes = np.array([code(value) for value in array.flat]).reshape(array.shape)
    else:
        distinct, codes = np.unique(array, return_inverse=True)
        codes = np.array([code(value) for value in distinct.tolist()])[codes].reshape(array.shape)

    def where(trait: int, node: int) -> str:
        index = [node, trait] if turned else [trait, node]
        return f"{name}, at {index} (trait {quote(labels[trait])}, node {quote(names[node])})"

    return read_cells(name, Table(codes, names, labels, notes=tuple(notes)), list(seen), where, settings)


def as_grid(
    source: Any, settings: DataSettings, nodes: Iterable[object] | None, traits: Iterable[object] | None
) -> Grid:
    """Rows that are an atlas, a long table or a word list. Without names, the first row is the header."""
    rows = [[text.strip(MISSING) for text in map(cell_text, row)] for row in _rectangle(source).tolist()]
    if settings.format != "atlas" and not (nodes is None and traits is None):
        raise InputError(f"{NAME}: a list with a row per value names its own nodes and traits.")
    if not (nodes is None and traits is None):
        rows = rows if settings.traits_in == "columns" else [list(row) for row in zip(*rows, strict=True)]
        names, items = _names(nodes, "n", "node", len(rows)), _names(traits, "t", "trait", len(rows[0]))
        rows = [["place", *items], *([name, *row] for name, row in zip(names, rows, strict=True))]
        rows = [list(row) for row in zip(*rows, strict=True)] if settings.traits_in == "rows" else rows
    return make_grid(NAME, enumerate(rows, 1))


def _rectangle(source: Any) -> np.ndarray:
    if isinstance(source, list | tuple):  # a row may be a string of symbols, such as "10?1"
        source = [list(row) if isinstance(row, str) else row for row in source]
        lengths = [len(row) for row in source if isinstance(row, list | tuple) or np.ndim(row)]
        for i, length in enumerate(lengths):
            if length != lengths[0]:
                raise InputError(f"{NAME}: row {i} has {length} cells, but row 0 has {lengths[0]}.")
        array = np.array(source, object)
    elif np.ma.isMaskedArray(source):
        array = np.where(np.ma.getmaskarray(source), "?", source.data.astype(object))
    else:
        array = np.asarray(source)
    if array.ndim != 2 or not array.size:
        raise InputError(
            "The data must be a path, a Table, or an array of traits by nodes, "
            f"not a {type(source).__name__} of shape {array.shape}."
        )
    return array


def cell_text(value: object) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and np.isnan(value)) or type(value).__name__ == "NAType":
        return MISSING
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    return tidy(value.decode(errors="replace") if isinstance(value, bytes) else str(value))


def _names(given: Iterable[object] | None, prefix: str, noun: str, size: int) -> list[str]:
    names = [f"{prefix}{i + 1}" for i in range(size)] if given is None else [tidy(str(n)) for n in given]
    if len(names) != size:
        raise InputError(f"{NAME} has {size:,} {noun}s, but {len(names):,} {noun} names were given.")
    return names
