"""What every back end must agree on: the order of the traits, the stages of a sweep and their constants."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from wast_gpu.data.table import LOST, NEVER, PRESENT, UNKNOWN
from wast_gpu.models.atlas.problem import RESISTANCE, Problem
from wast_gpu.models.atlas.windows import Colouring, colour_edges, colour_nodes, links_of, lots_of

WORD = 32  # traits
BLOCK = 256  # traits, which are one vector on a CPU

SEARCH_DEPTH = 16  # passes over the nodes

# The chances that the search for bridges leaves out a node's sources, and that it goes round its 0 or its ?.
IDLE_SOURCES = 0.5
BYPASS_ZERO = 0.7
BYPASS_UNKNOWN = 0.25

# The chances of a cut. That of an edge is (1 - its strength) to a power, within a range.
CUT_SOURCE = 1 / 6
CUT_POWER = 5
CUT_RANGE = 1 / 32, 0.7
SHIFT = RESISTANCE[1] / RESISTANCE[0]  # the factor on all rates that makes the middle class the mobile one
# A zero beside the reach is offered to it with this chance over δ, and a one is offered to leave with γ's.
MISSED_OFFERS = 4.0
STRAY_OFFERS = 16.0
WALKS = 0.1  # the share of the steps of a rate that are a random walk, and not a reflection
WALK_WIDTH = 8.0  # in standard deviations
NEWTON_STEPS = 2
SOURCE_STEPS = 3
GAMMA_TRIES = 8  # each succeeds 19 times in 20
# Strengths are kept from 0 and 1, so that their odds and ratios are finite.
WEAKEST = 1e-100
STRONGEST = 1 - 1e-12


class Move(Enum):
    PREPARE = auto()
    CLASSES = auto()
    SHIFT = auto()
    BRIDGES = auto()
    NODES = auto()
    PIECES = auto()
    EDGES = auto()
    SLOW_EDGES = auto()  # the same move, of the edges that the warm-up found slowest
    NUMBERS = auto()


_RATES = Move.EDGES, Move.SLOW_EDGES, Move.EDGES, Move.SLOW_EDGES
_CELLS = Move.BRIDGES, Move.NODES
# The stages of a sweep. Each takes its random numbers from the child of the sweep's key that has its number.
SWEEP = (
    *(Move.PREPARE, Move.CLASSES, Move.SHIFT, *_CELLS, *_RATES, Move.PIECES, *_RATES, Move.NUMBERS),
    *(Move.PREPARE, *_CELLS, *_RATES, Move.PIECES, *_RATES, *[Move.SLOW_EDGES] * 4, Move.NUMBERS),
)
# The legs in each half of a change of class, for a trait that is everywhere, in even sweeps and in odd ones.
LEGS = 20, 10
# The sweeps from one such change to the next of its kind: so many for each leg, but no more than the limit.
REST = 8
LONGEST_RESTS = 8, 32  # the first is shorter, since a few large traits can decide the mobile share
CYCLE = max(LONGEST_RESTS)
EARLY_LEGS = 16  # in each of the warm-up's early sweeps
FIRST_POWER = 0.1  # of the weight of a change of class, in the first of those


@dataclass(frozen=True, eq=False)
class Plan:
    """A problem, laid out for its sampler."""

    problem: Problem
    order: np.ndarray  # (trait,) the table's traits, with the most ones first
    ones: np.ndarray  # (node, word) rows of bits
    zeros: np.ndarray  # 0, L and N
    unmarked: np.ndarray  # 0, 1 and ?, which may lie on either side of a reach
    link_starts: np.ndarray  # (node + 1,)
    links: np.ndarray  # (link, 2) a neighbour and the edge to it
    lots: np.ndarray  # (link, 2) see `windows.lots_of`
    edges: Colouring
    nodes: Colouring
    legs: np.ndarray  # (row, block) in each half of a change of class; see `legs_row`

    @classmethod
    def of(cls, problem: Problem, like: "Plan | None" = None) -> "Plan":
        """like: the plan of another table on the same edges, whose colours and windows serve again."""
        sizes = (problem.cells == PRESENT).sum(1)
        order = np.argsort(-sizes, kind="stable")
        cells = problem.cells[order].T
        links = links_of(problem)
        nodes = like.nodes if like else colour_nodes(problem, links)
        typical = np.array([part.mean() for part in np.split(sizes[order], range(BLOCK, len(order), BLOCK))])
        return cls(
            problem,
            order,
            ones=pack(cells == PRESENT),
            zeros=pack((cells != PRESENT) & (cells != UNKNOWN)),
            unmarked=pack((cells != LOST) & (cells != NEVER)),
            link_starts=np.cumsum([0, *map(len, links)]).astype(np.int32),
            links=np.array([link for near in links for link in near.items()], np.int32),
            edges=like.edges if like else colour_edges(problem, links),
            nodes=nodes,
            lots=lots_of(links, nodes),
            legs=_legs(typical / max(problem.nodes, 128)),
        )

    @property
    def blocks(self) -> int:
        return self.legs.shape[1]

    @property
    def stages(self) -> list[tuple[int, Move]]:
        """The numbers and the moves of those stages of SWEEP that this problem has."""
        unused = () if self.problem.classes else (Move.CLASSES, Move.SHIFT)
        return [(stage, move) for stage, move in enumerate(SWEEP) if move not in unused]


def _legs(share: np.ndarray) -> np.ndarray:
    """share: (block,) that of the nodes at which a typical trait shows a 1."""
    legs = np.ceil(np.array([*LEGS * (CYCLE // 2), EARLY_LEGS])[:, None] * share).clip(1)
    sweep = np.arange(len(legs))[:, None]
    rest = np.minimum(REST * 2 ** np.ceil(np.log2(legs[0])), np.array(LONGEST_RESTS)[sweep % 2])
    due = sweep % rest < 2
    return (legs * due).astype(np.int32)


def legs_row(sweep: int, early: int) -> int:
    """early: the number of the warm-up's early sweeps."""
    return CYCLE if sweep < early else sweep % CYCLE


def class_power(sweep: int, early: int) -> float:
    """The power to which the weight of a change of class is raised. The move is exact only when it is 1.

    The rates and the large traits' classes hold each other in place, so a chain can keep both a little off
    for a thousand sweeps. Under a low power they slide. It rises to 1 in each half of the early sweeps, and
    is rounded, since a kernel gets it in float32.
    """
    if sweep >= early:
        return 1.0
    risen = 2 * sweep / early % 1
    return round(FIRST_POWER ** (1 - risen) * 1024) / 1024


def pack(bits: np.ndarray) -> np.ndarray:
    """(..., word) int32 from (..., trait) booleans."""
    packed = np.zeros((*bits.shape[:-1], -(-bits.shape[-1] // WORD) * 4), np.uint8)
    packed[..., : -(-bits.shape[-1] // 8)] = np.packbits(bits, axis=-1, bitorder="little")
    return packed.view("<i4")


def unpack(words: np.ndarray, traits: int) -> np.ndarray:
    """(..., trait) booleans from (..., word) int32."""
    octets = np.ascontiguousarray(words, "<i4").view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=traits, bitorder="little").view(bool)


def partners(sweep: int) -> tuple[int, int, int]:
    """The class that is offered to the traits of each class. The middle one changes partners each sweep."""
    return (0, 2, 1) if sweep % 2 else (1, 0, 2)


def ascending(sweep: int) -> bool:
    """Whether each reach keeps its first node in this sweep, or else its last, so that none is emptied."""
    return (sweep + sweep // 4) % 2 == 0
