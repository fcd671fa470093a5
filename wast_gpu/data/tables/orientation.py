"""Whether the traits of a table are its rows or its columns."""

import re

import numpy as np

from wast_gpu.data import headings
from wast_gpu.data.grid import Grid
from wast_gpu.data.headings import is_series, says, stem
from wast_gpu.data.tables.layout import Layout
from wast_gpu.data.text import count, listing
from wast_gpu.errors import InputError

_SETTLE = "data.traits_in=rows or data.traits_in=columns"


def traits_in_rows(layout: Layout, grid: Grid, above: list[str]) -> bool:
    """above: the first entry of each row that stands over the header."""
    if layout.settings.traits_in != "auto":
        return layout.settings.traits_in == "rows"
    header = grid.row(0)
    sides = re.split(r"\s*[\\/]\s*", header[0])
    if len(sides) == 2 and says(sides[1:]) not in (None, says(sides[:1])):
        return not says(sides[1:])
    data = layout.data_columns(grid, of_nodes=False)
    across, down = [header[j] for j in np.flatnonzero(data)], grid.column(0)[1:]
    texts = [header[j] for j in np.flatnonzero(~data)]
    described_below = says(down[:1]) and not layout.states and not layout.cell[grid.codes[1, 1:]].any()
    if len(texts) < 2 and (described_below or (says(above) and says(texts))):
        return False  # the traits' descriptions run along rows
    said = says(texts)
    if said is not None:
        nodes, traits = (across, down) if said else (down, across)
        if not looks_reversed(nodes, traits):
            return said
        raise InputError(
            f"{grid.name}: by its headings the traits are {'rows' if said else 'columns'}, which makes "
            f"{count(len(nodes), 'node')} ({listing(nodes, 3)}) and only {count(len(traits), 'trait')}. "
            f"Set {_SETTLE}."
        )
    rows = len(down) > len(across)
    traits, nodes = (down, across) if rows else (across, down)
    much_longer = len(traits) >= max(3 * len(nodes), 20) and is_series(traits) >= is_series(nodes)
    if not much_longer and not (len(traits) > len(nodes) and is_series(traits) > is_series(nodes)):
        raise InputError(
            f"{grid.name} does not show whether its traits are the rows ({listing(down, 3)}) or the "
            f"columns ({listing(across, 3)}). Set {_SETTLE}, or head the first column 'trait' or 'node'."
            + (
                " If it is an atlas, set data.format=atlas."
                if layout.states and stem(header[0]) in headings.PLACE_NAMES
                else ""
            )
        )
    layout.notes.append(
        f"Took the {len(traits):,} {'rows' if rows else 'columns'} as traits, being the longer side. "
        f"If they are nodes, set data.traits_in={'columns' if rows else 'rows'}."
    )
    return rows


def looks_reversed(nodes: list[str] | tuple[str, ...], traits: list[str] | tuple[str, ...]) -> bool:
    """Whether the shape speaks against the heading, as when a table was transposed along with its corner."""
    if is_series(traits) and len(nodes) <= 150:
        return False
    return len(nodes) > max(3 * len(traits), 30) or (len(nodes) > 2 * len(traits) + 5 and is_series(nodes))
