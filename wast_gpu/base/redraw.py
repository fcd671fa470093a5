"""Simulated rows, drawn again until a recording rule would have kept them."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from wast_gpu.base.recording import Recording, known_needed, recorded
from wast_gpu.data.table import LOST, PRESENT, UNKNOWN
from wast_gpu.errors import InputError

_MOST_TRIES = 2**18  # draws in a row that go unrecorded before a rule is given up
_FEW = 64  # this many traits take about as long to simulate as one


class _Rows(Protocol):
    cells: np.ndarray


R = TypeVar("R", bound=_Rows)


def until_recorded(
    rule: Recording, draw: Callable[[np.ndarray], R], unknown: np.ndarray, marked: np.ndarray | bool
) -> R:
    """One recorded trait for each row of `unknown`, the (trait, node) cells to hide.

    draw: gives a whole trait for each of some rows' numbers, as a dataclass of arrays over traits.
    marked: where, over (trait, node), a 0 is told apart as L or N.
    """
    plain, needed = ~np.broadcast_to(marked, unknown.shape), known_needed(rule)
    if ((~unknown).sum(-1) < needed).any():
        raise InputError(f"The recording rule needs {needed} known cells in each row, and one has fewer.")

    def seen(rows: np.ndarray) -> R:
        traits = draw(rows)
        traits.cells[(traits.cells >= LOST) & plain[rows]] = 0
        traits.cells[unknown[rows]] = UNKNOWN
        return traits

    traits = seen(np.arange(len(unknown)))
    pending = np.flatnonzero(~recorded(rule, traits.cells))
    copies, fruitless = 1, 0
    while len(pending):
        # Ever more tries at once for the rows that are left, of which each takes its first success.
        copies = min(2 * copies, max(1, 2**14 // len(pending)))
        tries = seen(np.repeat(pending, copies))
        kept = recorded(rule, tries.cells).reshape(-1, copies)
        done = kept.any(-1)
        first = (np.arange(len(pending)) * copies + kept.argmax(-1))[done]
        for name, values in vars(tries).items():
            getattr(traits, name)[pending[done]] = values[first]
        pending = pending[~done]
        fruitless = 0 if done.any() else fruitless + kept.size
        if fruitless > _MOST_TRIES:
            raise InputError(
                f"None of {fruitless} traits simulated on this graph met the recording rule "
                f"(data.min_present={rule.min_present}, data.all_ones={str(rule.all_ones).lower()})."
            )
    return traits


def rejected(
    rule: Recording, draw: Callable[[np.ndarray], tuple[np.ndarray, ...]], unknown: np.ndarray, room: int
) -> list[np.ndarray] | None:
    """The traits that come before one is recorded through each row's known cells. None if over `room`.

    draw: gives arrays over traits for some rows' numbers, of which the first holds whole rows of cells.
    Those come back as plain ones and zeros.
    """
    waiting, copies, parts = np.arange(len(unknown)), 0, []
    while len(waiting):
        copies = max(2 * copies, -(-_FEW // len(waiting)))
        rows = np.repeat(waiting, copies)
        whole, *latent = draw(rows)
        cells = (whole == PRESENT).astype(np.uint8)
        kept = recorded(rule, np.where(unknown[rows], UNKNOWN, cells))
        before_first = kept.reshape(-1, copies).cumsum(1) == 0
        parts.append([array[before_first.ravel()] for array in (cells, *latent)])
        waiting, room = waiting[before_first[:, -1]], room - before_first.sum()
        if room < 0:
            return None
    return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]
