"""A table and a model's settings, reduced to the numbers that a sampler needs."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from wast_gpu.base.pairs import pair_ends
from wast_gpu.base.recording import Recording, check_rule, recorded
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import PRESENT, Table
from wast_gpu.errors import InputError


@dataclass(frozen=True, eq=False)
class TableProblem:
    """What every model's problem starts from. cells: (trait, node), as in Table."""

    cells: np.ndarray
    recording: Recording = field(default=Recording(), kw_only=True)

    @property
    def traits(self) -> int:
        return self.cells.shape[0]

    @property
    def nodes(self) -> int:
        return self.cells.shape[1]

    @property
    def ends(self) -> np.ndarray:
        """(2, pair) the lower and the higher node of each pair that the results have a row for."""
        return pair_ends(self.nodes)

    def part(self, traits: np.ndarray) -> Self:
        """The same problem with only some of its traits."""
        return replace(self, cells=self.cells[traits])


def trait_types(table: Table, column: str | None) -> tuple[tuple[str, ...], np.ndarray]:
    """The types in a description column, in order of appearance, and (trait,) indices into them."""
    if column is None:
        return ("all",), np.zeros(len(table.traits), np.int64)
    if column not in table.descriptions:
        columns = ", ".join(map(repr, table.descriptions)) or "none"
        raise InputError(f"data.types={column!r} is not a description column. The table has: {columns}.")
    labels = table.descriptions[column]
    if "" in labels:
        raise InputError(
            f"data.types={column!r}: trait {table.traits[labels.index('')]!r} has no value in that column. "
            "Give it a type, or leave it out."
        )
    index = {label: place for place, label in enumerate(dict.fromkeys(labels))}
    return tuple(index), np.array([index[label] for label in labels], np.int64)


def recording_rule(table: Table, data: DataSettings) -> Recording:
    """The rule that the settings give, once the table is known to meet it."""
    recording = Recording(data.min_present, data.all_ones, data.unknown_hides)
    if len(table.nodes) < 2 or not table.traits:
        raise InputError(
            f"A fit needs at least 2 nodes and 1 trait, and the table has {len(table.nodes)} and "
            f"{len(table.traits)}."
        )
    check_rule(recording, len(table.nodes))
    faults = {
        "have no 1": ~(table.cells == PRESENT).any(-1),
        f"have fewer ones than data.min_present={recording.min_present}": ~recorded(
            replace(recording, all_ones=True), table.cells
        ),
        "are 1 wherever they are known, against data.all_ones=false": ~recorded(recording, table.cells),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"{rows.sum()} traits {fault}. The first is {table.traits[rows.argmax()]!r}.")
    return recording
