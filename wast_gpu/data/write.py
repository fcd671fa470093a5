"""A table as a CSV file that `read` gives back unchanged."""

from os import PathLike
from typing import TextIO

from wast_gpu.data.coding.spelling import Spelling, is_small_number
from wast_gpu.data.headings import DESCRIPTION_MARK, NODE_MARK, is_known, unmarked
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import SYMBOLS, Table
from wast_gpu.data.tables.orientation import looks_reversed
from wast_gpu.data.text import write_csv

Target = str | PathLike[str] | TextIO


def write_table(table: Table, target: Target) -> None:
    """A trait per row: its label, its descriptions, then a column per node.

    A heading is marked only where the reader could otherwise take its column for something else.
    """
    spelling = Spelling(DataSettings())

    def is_plain(heading: str, texts: tuple[str, ...]) -> bool:
        wordy = any(texts) and not any(spelling.is_cell(t) or is_small_number(t) for t in set(texts))
        return unmarked(heading) == heading and (is_known(heading) or wordy)

    header = [
        "trait\\node" if looks_reversed(table.nodes, table.traits) else "trait",
        *(h if is_plain(h, texts) else h + DESCRIPTION_MARK for h, texts in table.descriptions.items()),
        *(node + NODE_MARK if is_known(node) or unmarked(node) != node else node for node in table.nodes),
    ]
    texts = zip(table.traits, *table.descriptions.values(), strict=True)
    rows = (
        [*text, *(SYMBOLS[c] for c in row.tolist())] for text, row in zip(texts, table.cells, strict=True)
    )
    write_csv(target, header, rows)
