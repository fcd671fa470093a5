"""The arrays that compiled code works on.

The rows are the probes of `rule`, then the distinct rows that stand for several traits, and then those that
stand for one. Within a clade they show far fewer distinct **patterns**, so a pruning works out one message
for each pattern, and not for each row. A message is two quads, for the states absent and present.

The tree is made of **joints**, each of which multiplies the messages of two sides. The first joints are tips,
which have no sides: one for each node's cells, and a blank one. Each lineage has a joint, and a polytomy has
further ones, with no branch above them. A joint comes after its sides, and the root's patterns are the rows.
"""

from typing import NamedTuple

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.lanes import padded
from wast_gpu.models.contact.compiled.quads import CLASSES
from wast_gpu.models.contact.descent import showings
from wast_gpu.models.contact.problem import RATES, Problem
from wast_gpu.models.contact.rule import probes

MESSAGE = 2 * CLASSES
DESCENT, DONOR, LOANS = range(3)  # the channels of messages: `passes` and `gradient` explain them
EVERYONE = -1  # of a donor's recipients


class Places(NamedTuple):
    shows: np.ndarray  # (row, node, 2)
    row: np.ndarray  # (trait,)
    mask: np.ndarray  # (trait,)


class Joints:
    """No pattern of a probe is shared with a row of the table, and a joint's come before those of the rows.

    first: for each joint, where its patterns start, where the table's start, and where they end.
    """

    def __init__(self, problem: Problem, shows: np.ndarray, first_row: int) -> None:
        self._first_row, self._blank = first_row, problem.vertices
        self._pattern: list[np.ndarray] = []  # (joint, row)
        self.first: list[tuple[int, int, int]] = []
        self.lineage: list[int] = []
        self.sides: list[tuple[int, int]] = []
        self.parts: list[np.ndarray] = []  # (pattern, side) the patterns that each is made of
        self.tip_shows = np.concatenate(
            [self._tip(cells) for cells in (*shows.swapaxes(0, 1), np.ones((len(shows), 2)))]
        )
        below = [[node] for node in range(problem.nodes)] + [[] for _ in problem.parent[problem.nodes - 1 :]]
        self.of_lineage = np.zeros(problem.vertices, np.int64)
        for vertex, sides in enumerate(below):
            while len(sides) > 2:
                sides.sort(key=lambda joint: self.first[joint][2] - self.first[joint][0])
                sides[:2] = [self._join(sides[0], sides[1], self._blank)]
            left, right = (*sides, problem.nodes)[:2]
            self.of_lineage[vertex] = self._join(left, right, vertex)
            if vertex < len(problem.parent):
                below[problem.parent[vertex]].append(int(self.of_lineage[vertex]))

    def _add(self, code: np.ndarray, lineage: int, sides: tuple[int, int]) -> np.ndarray:
        """A joint whose patterns are the distinct codes of the rows. It returns a row with each."""
        _, example, pattern = np.unique(code, return_index=True, return_inverse=True)
        start = self.first[-1][2] if self.first else 0
        self._pattern.append(start + pattern)
        self.first.append((start, start + pattern[: self._first_row].max() + 1, start + len(example)))
        self.lineage.append(lineage)
        self.sides.append(sides)
        return example

    def _tip(self, shows: np.ndarray) -> np.ndarray:
        _, code = np.unique(shows @ [1, 1j], return_inverse=True)
        code[self._first_row :] += len(code)
        example = self._add(code, self._blank, (0, 0))
        self.parts.append(np.zeros((len(example), 2), np.int64))
        return shows[example]

    def _join(self, left: int, right: int, lineage: int) -> int:
        parts = np.stack([self._pattern[left], self._pattern[right]], 1)
        at_root = lineage == self._blank - 1
        code = np.arange(len(parts)) if at_root else parts @ [self.first[-1][2], 1]
        self.parts.append(parts[self._add(code, lineage, (left, right))])
        return len(self.first) - 1


def new_work(problem: Problem) -> tuple[Bundle, Places]:
    """A workspace for one thread."""
    rule, vertices = probes(problem.recording, problem.cells), problem.vertices
    distinct, index, counts = np.unique(problem.cells, axis=0, return_inverse=True, return_counts=True)
    order = np.argsort(counts == 1, kind="stable")
    first_row = padded(len(rule.shows))
    rows = first_row + padded(len(distinct))
    place = rows - len(distinct) + np.argsort(order)
    shows, count = np.ones((rows, problem.nodes, 2)), np.zeros(rows)
    shows[: len(rule.shows)] = rule.shows
    shows[place], count[place] = showings(distinct), counts

    joints = Joints(problem, shows, first_row)
    sides, patterns = np.array(joints.sides), joints.first[-1][2]
    above = np.full(len(sides), len(sides))
    above[sides[problem.nodes + 1 :]] = np.arange(problem.nodes + 1, len(sides))[:, None]
    work = Bundle(
        # The table.
        parent=np.append(problem.parent, vertices).astype(np.int64),
        tips=problem.nodes + 1,
        joint=joints.of_lineage,
        lineage=np.array(joints.lineage),  # `vertices` if it has none
        sides=sides,
        above=above,
        first=np.array(joints.first, np.int64),
        parts=(MESSAGE * np.concatenate(joints.parts)).astype(np.uint32),
        tip_shows=joints.tip_shows,
        root_rates=np.sqrt(RATES)[None],
        count=count,
        first_row=first_row,  # after the probes
        first_single=padded(rows - int((counts == 1).sum())),
        probe=rule.probe.astype(np.int64),
        probe_factor=rule.factor,
        mask_count=np.bincount(rule.mask).astype(float),
        # The draw. A matrix is the quads T(0, 0), T(0, 1), T(1, 0) and T(1, 1); the last changes nothing.
        transition=np.tile(np.eye(2).repeat(CLASSES), (vertices + 1, 1)),
        missed=np.zeros((1, CLASSES)),
        class_shares=np.zeros((1, CLASSES)),
        repeat=0.0,
        weight=np.zeros((vertices, vertices)),
        # What follows from it.
        message=np.zeros((3, patterns * MESSAGE)),
        class_weight=np.zeros((1, CLASSES)),  # a_k
        present=np.zeros((vertices + 1, CLASSES)),  # P_k(present at u)
        mobility=np.zeros((vertices, CLASSES)),  # a_k √r_k / N_u
        descent=np.zeros(rows),  # p₀
        unlent=np.zeros((vertices, rows)),  # what a donor's pruning gives with no recipients
        has_unlent=np.zeros(vertices, bool),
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
        # One pruning: how many of its donor and recipients are at or below each joint, and what it gives.
        ends=np.zeros(len(sides), np.int64),
        pruned=np.zeros(rows),
        # The score's derivatives.
        back=Bundle(
            by_intensity=np.zeros(rows),
            by_message=np.zeros((3, patterns * MESSAGE)),
            by_matrix=np.zeros((2, 4 * CLASSES)),  # of one joint, through the probes and through the table
            by_transition=np.zeros((vertices + 1, 4 * CLASSES)),
            by_mobility=np.zeros((vertices, CLASSES)),  # in its logarithm
            by_present=np.zeros((vertices + 1, CLASSES)),
            by_share=np.zeros((1, CLASSES)),  # in log w
            by_missed=np.zeros((1, CLASSES)),
            carried=np.zeros((vertices, vertices)),
        ),
    )
    return work, Places(shows, place[index.ravel()], rule.mask)


def work_bytes(problem: Problem) -> int:
    """Roughly, with the copies that are made on the way. It allows for one pattern in every four cells."""
    rows = problem.traits + len(probes(problem.recording, problem.cells).shows)
    messages = 6 * MESSAGE * rows * (problem.nodes // 4 + 1)
    return 8 * (messages + 10 * rows * problem.vertices + 24 * problem.vertices**2) + (8 << 20)
