"""What one state says of every trait, as a sparse matrix that adds up over states.

It has a row for each trait, and a last row of totals for the nodes. Its columns are the NUMBERS, then each of
the PLANES for every node, then every pair crossed from its lower node, and last every pair from its higher.
All but the first three numbers are weighted by the chance that the trait is a wave.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.special import softmax

from wast_gpu.network.floor import log_terms, wave_share
from wast_gpu.network.problem import GraphProblem
from wast_gpu.network.routes import Edges, givers
from wast_gpu.network.state import GraphParameters

# followed: the weight of the waves that were traced. An unknown cell's chance of being a 1 is the trait's
# `anywhere` plus the cell's `filled`, apart from what a parallel trait adds.
NUMBERS = ("wave", "inherited", "parallel", "followed", "age", "age_squared", "anywhere")
PLANES = ("source", "reached", "lost", "filled")
SOURCES_FOLLOWED = 3  # per trait and state
BLOCK_CELLS = 1 << 18


def shape(problem: GraphProblem) -> tuple[int, int]:
    return problem.traits + 1, first_crossing(problem) + 2 * problem.pairs


def first_crossing(problem: GraphProblem) -> int:
    return len(NUMBERS) + len(PLANES) * problem.nodes


def trait_blocks(problem: GraphProblem) -> Iterator[np.ndarray]:
    step = max(BLOCK_CELLS // problem.nodes, 1)
    return (np.arange(start, min(start + step, problem.traits)) for start in range(0, problem.traits, step))


def origin_chances(cells: np.ndarray, parameters: GraphParameters, log_wave: np.ndarray) -> np.ndarray:
    """(3, row) the chance of being a wave, inherited and parallel, from each row's log chance as a wave."""
    with np.errstate(divide="ignore"):
        logs = np.array([np.log(wave_share(parameters)) + log_wave, *log_terms(cells, parameters)])
    logs[0, np.isneginf(logs).all(0)] = 0  # without a floor, even a score that underflows is a wave's
    return softmax(logs, axis=0)


def pick_sources(chance: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rounds (row, node) chances without bias to a few sources. Gives each one's row, node and share."""
    marks = np.minimum(chance.cumsum(1), 1) * SOURCES_FOLLOWED + rng.random((len(chance), 1))
    picks = np.diff(marks.astype(np.int8), axis=1, prepend=np.int8(0))
    row, source = np.nonzero(picks)
    return row, source, picks[row, source] / SOURCES_FOLLOWED


class Sums:
    """Collects one state's entries. A trait may be given many times, and its values then add up."""

    def __init__(self, problem: GraphProblem) -> None:
        self._problem = problem
        self._entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add_origins(self, trait: np.ndarray, chances: np.ndarray, loss: np.ndarray) -> None:
        """chances: from `origin_chances`. loss: ρ."""
        wave, inherited, parallel = chances
        self.add_numbers(trait, wave=wave, inherited=inherited, parallel=parallel)
        self.add_numbers(trait, anywhere=inherited * (1 - loss))

    def add_numbers(self, trait: np.ndarray, **numbers: np.ndarray) -> None:
        """Each is (row,)."""
        for name, values in numbers.items():
            self._entries.append((trait, np.full(len(trait), NUMBERS.index(name)), values))

    def add_planes(self, trait: np.ndarray, **planes: np.ndarray) -> None:
        """Each is (row, node)."""
        nodes = self._problem.nodes
        for name, values in planes.items():
            place = np.flatnonzero(values != 0)
            row, node = np.divmod(place, nodes)
            column = len(NUMBERS) + PLANES.index(name) * nodes + node
            self._entries.append((trait[row], column, values.ravel()[place]))

    def add_routes(
        self, trait: np.ndarray, edges: Edges, opened: np.ndarray, source: np.ndarray, came: np.ndarray
    ) -> None:
        """opened: (row, edge). came: (row, node) the weight with which the wave has got to each node."""
        problem = self._problem
        before = givers(edges, opened, source)
        place = np.flatnonzero((before >= 0) & (came > 0))
        row, node = np.divmod(place, problem.nodes)
        giver, chance = before.ravel()[place], came.ravel()[place]
        crossing = (giver > node) * problem.pairs + problem.pair_number[giver, node]
        self._entries.append((trait[row], first_crossing(problem) + crossing, chance))
        # A node has handed the trait on as soon as it has come to the first of those that it serves.
        relayed = np.zeros(came.size)
        np.maximum.at(relayed, row * problem.nodes + giver, chance * (giver != source[row]))
        totals = np.full(problem.nodes, problem.traits), np.arange(problem.nodes)
        self._entries.append((*totals, relayed.reshape(came.shape).sum(0)))

    def matrix(self, precision: type = np.float32) -> csr_array:
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        places = rows.astype(np.int32), columns.astype(np.int32)
        return coo_array((values.astype(precision), places), shape(self._problem)).tocsr()
