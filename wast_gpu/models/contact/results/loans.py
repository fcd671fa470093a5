"""Which traits the contacts carried. Each chance is exact for a draw, and is averaged over some draws."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wast_gpu.data.table import PRESENT
from wast_gpu.models.contact.state import EMPTY, Draws, check_draws


def _loaded(model: Any, draws: Draws) -> Iterator[np.ndarray]:
    """Loads each draw into the model's `rows` in turn, and gives its contacts."""
    check_draws(model.problem, draws)
    for index in np.ndindex(draws.shape):
        model.rows.load(draws[index])
        yield draws.pair[index][draws.pair[index] != EMPTY]


def carried_along(model: Any, draws: Draws, sets: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """For sets of pairs: (set, trait) the chance that one of them carried a trait, and (set, ...) how many.

    A trait that went along two of a set's contacts counts once.
    """
    chance, traits = np.zeros((len(sets), model.problem.traits)), np.zeros((len(sets), draws.level.size))
    inside = np.zeros((len(sets), model.problem.vertices**2), bool)
    for row, pairs in zip(inside, sets, strict=True):
        row[pairs] = True
    for draw, held in enumerate(_loaded(model, draws)):
        for number in np.flatnonzero(inside[:, held].any(1)):
            carried = model.rows.carried_by(held[inside[number, held]])
            chance[number] += carried
            traits[number, draw] = carried.sum()
    return chance / draws.level.size, traits.reshape(len(sets), *draws.shape)


def borrowed_ones(model: Any, draws: Draws) -> np.ndarray:
    """(donor, one) the chance that each 1 of the table, in the order of `nonzero`, came from each lineage.

    A 1 is borrowed if its node is at or below a recipient.
    """
    problem = model.problem
    trait, node = np.nonzero(problem.cells == PRESENT)
    chance = np.zeros((problem.vertices, len(trait)), np.float32)
    for held in _loaded(model, draws):
        donors, recipients = np.divmod(held, problem.vertices)
        served = np.zeros(problem.members.shape, bool)
        # A donor's lowest recipients come first, and answer for their nodes with all the recipients above.
        for donor, recipient in zip(donors, recipients, strict=True):
            above = held[(donors == donor) & problem.within[recipients, recipient]]
            ones = np.flatnonzero((problem.members[recipient] & ~served[donor])[node])
            chance[donor, ones] += model.rows.carried_by(above)[trait[ones]]
            served[donor] |= problem.members[recipient]
    return chance / draws.level.size
