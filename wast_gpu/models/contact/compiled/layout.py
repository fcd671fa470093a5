"""The arrays that compiled code works on.

Rows lie along the lanes, WIDTH to a **block**. The probes of `rule` come first, then the distinct rows that
stand for several traits, and then those that stand for one. A **pair of vectors** holds a block's values for
the states absent and present, and a vertex has one such pair for each class.
"""

from typing import Any, NamedTuple

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import inline
from wast_gpu.compiled.lanes import WIDTH, lane, load, padded, store
from wast_gpu.data.table import PRESENT
from wast_gpu.models.contact.descent import showings
from wast_gpu.models.contact.problem import RATES, Problem
from wast_gpu.models.contact.rule import probes
from wast_gpu.trees.shape import leaf_order

CLASSES = len(RATES)
PAIR = 2 * WIDTH
BLOCK = CLASSES * PAIR
TINY = 1e-300  # added to a divisor, so that a class which has underflowed gives 0
EVERYONE = -1  # of a donor's recipients


class Places(NamedTuple):
    shows: np.ndarray  # (row, node, 2)
    row: np.ndarray  # (trait,)
    mask: np.ndarray  # (trait,)


def new_work(problem: Problem) -> tuple[Bundle, Places]:
    """A workspace for one thread."""
    rule, vertices = probes(problem.recording, problem.cells), problem.vertices
    distinct, index, counts = np.unique(problem.cells, axis=0, return_inverse=True, return_counts=True)
    # Rows that are alike share a block, so that the gradient can pass over the blocks that a donor leaves be.
    order = np.lexsort((*(distinct == PRESENT).T[leaf_order(problem.parent)], counts == 1))
    first_row = padded(len(rule.shows))
    rows = first_row + padded(len(distinct))
    place = rows - len(distinct) + np.argsort(order)
    shows, count = np.ones((rows, problem.nodes, 2)), np.zeros(rows)
    shows[: len(rule.shows)] = rule.shows
    shows[place], count[place] = showings(distinct), counts

    def by_block() -> np.ndarray:
        return np.zeros((vertices + 1, BLOCK))

    parent = np.append(problem.parent, vertices).astype(np.int64)
    prunings = max(vertices, problem.slots)
    work = Bundle(
        # The table.
        nodes=problem.nodes,
        parent=parent,  # the root's is a further vertex, at which every trait is absent
        eldest=np.isin(np.arange(vertices), np.unique(parent, return_index=True)[1]),  # among its siblings
        shows=shows.reshape(-1, WIDTH, problem.nodes, 2).transpose(2, 0, 3, 1).reshape(problem.nodes, -1),
        count=count,
        first_row=first_row,  # after the probes
        first_single=padded(rows - int((counts == 1).sum())),
        probe=rule.probe.astype(np.int64),
        probe_factor=rule.factor,
        mask_count=np.bincount(rule.mask).astype(float),
        # The draw.
        transition=np.zeros((vertices, CLASSES, 4)),
        missed=np.zeros(CLASSES),
        class_shares=np.zeros(CLASSES),
        repeat=0.0,
        weight=np.zeros((vertices, vertices)),
        # What follows from it, as `passes` explains.
        ratio=np.zeros((vertices, rows // WIDTH * BLOCK)),
        joint=np.zeros((vertices + 1, rows // WIDTH * BLOCK)),
        class_weight=np.zeros(CLASSES),  # a_k
        seen=np.zeros(CLASSES),  # 1 - P_k(all zeros)
        mobility=np.zeros((vertices, CLASSES)),  # a_k √r_k / N_u
        descent=np.zeros(rows),  # p₀
        lent=np.zeros((vertices, rows)),  # each donor's terms of λ
        intensity=np.zeros(rows),  # λ
        score=0.0,
        # The same after a change to the contacts of the `touched` donors.
        touched=np.zeros(vertices, np.int64),
        touched_count=0,
        new_lent=np.zeros((vertices, rows)),
        new_intensity=np.zeros(rows),
        new_score=0.0,
        recorded=np.zeros(len(rule.probe)),  # the sum of λ over the recorded rows, for each mask
        # The prunings that give `new_lent`, each with its steps from the leaves up.
        prunings=Bundle(
            count=0,
            donor=np.zeros(prunings, np.int64),
            top=np.zeros(prunings, np.int64),
            size=np.zeros(prunings, np.int64),
            vertex=np.zeros((prunings, vertices), np.int64),
            boost=np.zeros((prunings, vertices)),  # B x, or 0 if the vertex is no recipient
            eldest=np.zeros((prunings, vertices), bool),  # it is the first step to its parent
            bare=np.zeros((prunings, vertices), bool),  # no step leads to it
            ends_below=np.zeros(vertices, np.int64),
            reached=np.zeros(vertices, bool),
        ),
        below=by_block(),  # L_v, or in a donor's pruning e_v
        # The gradient, as `gradient` explains.
        back=Bundle(
            negligible=0.0,  # a pruning is passed over in a block where it explains fewer traits
            pull=np.zeros(rows),  # ∂ score / ∂λ
            given=np.zeros((prunings, WIDTH)),  # each pruning's terms of λ
            factor=by_block(),
            mass=by_block(),
            taken=by_block(),
            arrived=by_block(),
            by_transition=np.zeros((vertices, CLASSES, PAIR)),  # ∂ score / ∂T(0, 1) and ∂T(1, 0)
            by_missed=np.zeros((CLASSES, WIDTH)),
            by_class=np.zeros((CLASSES, WIDTH)),  # the mass of each class
            by_share=np.zeros(CLASSES),  # ∂ score / ∂ log w
            by_donor=np.zeros((vertices, WIDTH)),  # -∂ score / ∂ log N_u
            carried=np.zeros((vertices, vertices)),
        ),
    )
    return work, Places(shows, place[index.ravel()], rule.mask)


def work_bytes(problem: Problem) -> int:
    """Roughly, with the copies that are made on the way."""
    rows = problem.traits + len(probes(problem.recording, problem.cells).shows)
    return 8 * problem.vertices * (rows * (4 * CLASSES + 12) + 24 * problem.vertices)


@inline
def load_pair(array: Any, vertex: int, start: int) -> Any:
    return load(array, (vertex, start)), load(array, (vertex, start + WIDTH))


@inline
def store_pair(array: Any, vertex: int, start: int, absent: Any, present: Any) -> None:
    store(array, (vertex, start), absent)
    store(array, (vertex, start + WIDTH), present)


@inline
def add(array: Any, index: Any, value: Any) -> None:
    store(array, index, load(array, index) + value)


@inline
def add_pair(array: Any, vertex: int, start: int, absent: Any, present: Any) -> None:
    add(array, (vertex, start), absent)
    add(array, (vertex, start + WIDTH), present)


@inline
def across(vector: Any) -> float:
    """The sum of the lanes."""
    total = 0.0
    for index in range(WIDTH):
        total += lane(vector, index)
    return total
