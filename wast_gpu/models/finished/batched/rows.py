"""The traits that each chain holds during a sweep, on the host.

Under a recording rule, the rows that the rule rejected join the table's own as latent data. That makes
1 / P(recorded) exact. Their number varies, so they are drawn anew before each sweep.
"""

from typing import NamedTuple

import numpy as np

from wast_gpu.base.redraw import rejected
from wast_gpu.data.table import UNKNOWN
from wast_gpu.models.finished.engine import UNRECORDED_ROOM
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.simulate import draw_traits
from wast_gpu.models.finished.state import Parameters

EMPTY = -1  # the type of a place that holds no trait


class Rows(NamedTuple):
    """Each is (chain, trait, ...), and the last three are as in State."""

    cells: np.ndarray
    kind: np.ndarray
    pattern: np.ndarray
    source: np.ndarray
    grade: np.ndarray


def with_unrecorded(
    problem: Problem, rows: Rows, parameters: Parameters, keys: np.ndarray
) -> tuple[Rows, np.ndarray]:
    """The rows with the rejected ones after them, and (chain,) whether those found no room."""

    def of_chain(chain: int) -> list[np.ndarray] | None:
        rng, kind, own = np.random.default_rng(keys.view(np.uint64)[chain]), problem.kind, parameters[chain]

        def draw(numbers: np.ndarray) -> tuple[np.ndarray, ...]:
            traits = draw_traits(problem, own, rng, kind[numbers])
            return traits.cells, kind[numbers], traits.pattern, traits.source, traits.grade

        room = UNRECORDED_ROOM[0] * problem.traits + UNRECORDED_ROOM[1]
        return rejected(problem.recording, draw, rows.cells[chain] == UNKNOWN, room)

    found = [of_chain(chain) for chain in range(len(keys))]
    most = max(len(parts[0]) if parts else 0 for parts in found)
    extra = Rows(*(np.zeros((len(keys), most, *array.shape[2:]), array.dtype) for array in rows))
    extra.kind[:] = EMPTY
    for chain, parts in enumerate(found):
        for array, part in zip(extra, parts or (), strict=False):
            array[chain, : len(part)] = part
    joined = Rows(*(np.concatenate(pair, 1) for pair in zip(rows, extra, strict=True)))
    return joined, np.array([parts is None for parts in found])
