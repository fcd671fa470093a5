"""What a user should know about a table that is otherwise fine."""

from collections.abc import Iterator

import numpy as np

from wast_gpu.data.keys import advised
from wast_gpu.data.places.outliers import on_outliers
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import ABSENT, LOST, NEVER, PRESENT, UNKNOWN, Table
from wast_gpu.data.text import count, listing

# A note that starts so says that the table may have been misread.
WARNING = "Warning: "
# The share of traits in one node only at which a table looks wrong. Word lists come well below it.
NEARLY_ALL = 0.9


def on_recording(table: Table, settings: DataSettings) -> Iterator[str]:
    no_rule = settings.min_present == 1 and settings.all_ones and not settings.unknown_hides
    fewest = int((table.cells == PRESENT).sum(1).min())
    if no_rule and fewest > 1:
        yield (
            "No trait is present in just one node. If such traits were left out when the table was made, "
            "set data.min_present=2, so that the fit allows for it."
        )


def on_cells(table: Table) -> Iterator[str]:
    cells, nodes = table.cells, np.array(table.nodes, object)
    if lost := int((cells == LOST).sum()):
        yield f"{count(lost, 'cell')} with L: known to have been lost."
    if never := int((cells == NEVER).sum()):
        yield f"{count(never, 'cell')} with N: never arrived. If N means no, set {advised('absent', 'N')}."
    empty = (cells == UNKNOWN).all(0)
    if empty.any():
        yield f"Kept {count(int(empty.sum()), 'node')} with no data: {listing(nodes[empty])}."
    if (sparse := ~empty & ((cells != UNKNOWN).mean(0) < 0.1)).any():
        yield f"Kept {count(int(sparse.sum()), 'node')} over 90% unknown: {listing(nodes[sparse])}."
    if (bare := ~empty & ~(cells == PRESENT).any(0)).any():
        yield f"Kept {count(int(bare.sum()), 'node')} with no 1: {listing(nodes[bare])}."
    yield from (WARNING + doubt for doubt in (*_doubts(table, empty), *on_outliers(table)))


def _doubts(table: Table, empty: np.ndarray) -> Iterator[str]:
    """The signs of a table that was misread. empty: (node,) True for those with no data."""
    cells, nodes = table.cells, np.array(table.nodes, object)
    single = int(((cells == PRESENT).sum(1) == 1).sum())
    if len(nodes) > 2 and single >= NEARLY_ALL * len(cells):
        yield (
            f"nearly every trait is in one node only ({single:,} of {len(cells):,}), which says little about "
            "a graph. That happens when spellings, counts or whole sequences are read as states."
        )
    shares = (cells[(cells == PRESENT).sum(1) > 1] == PRESENT).any(0)
    if len(nodes) > 3 and shares[1:].all() and not shares[0] and (cells[:, 0] == PRESENT).sum() >= 5:
        yield (
            f"the first node, {listing(nodes[:1])}, is the only one that shares no trait with another. "
            f"If it is a column of labels, set {advised('drop_nodes', nodes[:1])}."
        )
    if not np.isin(cells, (ABSENT, LOST, NEVER)).any():
        yield (
            "no trait is absent anywhere, so nothing tells the nodes apart. If blank or missing cells are "
            "absences, set data.blank=absent."
        )
    alike: dict[bytes, list[str]] = {}
    for name, column in zip(nodes[~empty], cells.T[~empty], strict=True):
        alike.setdefault(column.tobytes(), []).append(name)
    if twins := [listing(names) for names in alike.values() if len(names) > 1]:
        more = f"; and {count(len(twins) - 6, 'more set')}" if twins[6:] else ""
        yield f"nodes are alike in every cell. Kept these, though identical: {'; '.join(twins[:6])}{more}."
    if len(nodes) > len(cells):
        yield (
            f"there are more nodes ({len(nodes):,}) than traits ({len(cells):,}), which says little about a "
            "graph. If a table was read the wrong way round, set data.traits_in."
        )
