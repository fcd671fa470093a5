"""What compiled code works on. Every sum in it follows from the tree, so chains can take turns in one."""

from enum import IntEnum

import numpy as np

from wast_gpu.base.recording import fewest_ones
from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.lanes import padded
from wast_gpu.data.table import ABSENT, PRESENT, UNKNOWN
from wast_gpu.models.tree.problem import NOISE, Problem
from wast_gpu.models.tree.rule import parallel_unrecorded
from wast_gpu.models.tree.state import Trees, children
from wast_gpu.network.floor import log_parallel

# A tree's `values`. The shares of the three classes begin at SHARES.
STEM, MISSED, STRAY, PARALLEL, SHARES = range(5)
VALUES = 7
# The directions of `lengths`. The first four are numbered as the values.
SLOW, FAST, LEAVES, INNER, DIRECTIONS = range(SHARES, SHARES + 5)
# The first three rows give the constants M, E and N(all zeros).
ANY_HEIRS, NO_HEIRS, ALL_ZEROS, FIRST_ROW = range(4)
NO_HEIR = 3  # the cells of the row NO_HEIRS
# An inner vertex's planes: Z, the exponent of 2 that was taken out, then L and A for each class.
NOWHERE, EXPONENT, HERE, BORN, PLANES = 0, 1, 2, 5, 8
# Without rescaling, sums below 1e-308 are lost. That is harmless while every row's floor is far above it.
SAFE_LOG_FLOOR = -600.0
SMALL_TREE = 16
SLOTS = 32  # for each node, in the table of `effort`
ARCHIVE = 64  # places from the warm-up, whose differences are the steps of the joint move


class Move(IntEnum):
    # The first six step along one direction of `compiled.lengths`, and have its number.
    STEM = 0
    MISSED = 1
    STRAY = 2
    PARALLEL = 3
    SLOW = 4
    FAST = 5
    SCALE = 6
    JOINT = 7
    LENGTH = 8
    # The rest have no step to adapt.
    CLASSES = 9
    INTERCHANGE = 10
    REGRAFT = 11
    GUIDED = 12
    GUIDED_BY_LOSSES = 13
    ROOT = 14
    CLADE_ROOT = 15
    ROOT_LEAP = 16
    SWAP = 17  # of two rungs' trees
    ONWARD = 18  # of the cursor, to the next vertex


def new_tree(nodes: int) -> Bundle:
    """A tree that moves may change. Its inner vertices are in any order, and the root's parent is -1."""
    vertices = 2 * nodes - 1
    return Bundle(
        parent=np.zeros(vertices, np.int64),
        child=np.zeros((vertices, 2), np.int64),
        length=np.zeros(vertices),
        root=0,
        values=np.zeros(VALUES),
    )


def load_tree(target: Bundle, tree: Trees) -> None:
    target.parent[:-1], target.parent[-1], target.root = tree.parent, -1, len(tree.parent)
    target.length[:-1], target.length[-1] = tree.length, 0
    target.child[tree.nodes :] = children(tree.parent)
    target.values = [tree.stem, tree.missed, tree.stray, tree.parallel, *tree.class_shares]


def _along_lanes(values: np.ndarray, fill: float = 0) -> np.ndarray:
    """Pads the last axis to whole vectors."""
    spare = padded(values.shape[-1]) - values.shape[-1]
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, spare)], constant_values=fill)


def _plane_count(nodes: int) -> int:
    """A plane of zeros, then two copies of each leaf's L and Z, then two of each inner vertex's planes."""
    return 1 + 4 * nodes + 2 * PLANES * (nodes - 1)


def work_bytes(problem: Problem) -> int:
    """About how much memory one thread needs."""
    lanes = len(np.unique(problem.cells, axis=0)) + FIRST_ROW
    if problem.recording.active:
        lanes += 2 * len(np.unique(problem.cells == UNKNOWN, axis=0)) * max(fewest_ones(problem.recording), 1)
    return 8 * (_plane_count(problem.nodes) + 7 * problem.nodes) * padded(lanes)


def _new_rule(problem: Problem) -> tuple[Bundle, np.ndarray]:
    """The sums of a recording rule, and each trait's mask: its set of known cells.

    Each mask has a lane for rows with too few ones, and one, `masks` further on, for the row of all ones.
    """
    rule, seen = problem.recording, problem.cells != UNKNOWN
    known, mask, count = np.unique(
        seen if rule.active else np.ones_like(seen), axis=0, return_inverse=True, return_counts=True
    )
    cells = _along_lanes(
        np.r_[np.where(known, ABSENT, UNKNOWN), np.where(known, PRESENT, UNKNOWN)].T, UNKNOWN
    )
    planes = _plane_count(problem.nodes) * rule.active
    bundle = Bundle(
        cells=cells.astype(np.float32),
        count=count.astype(float),
        fewest=fewest_ones(rule),
        all_ones=rule.all_ones,
        parallel=parallel_unrecorded(rule, known),
        sums=np.zeros((planes, max(fewest_ones(rule), 1), cells.shape[1])),
        log_recorded=np.zeros(len(known)),
    )
    return bundle, mask.ravel()


def _new_guide(problem: Problem) -> Bundle:
    """sets: (set, state, word) a bit for each trait that parsimony can use, if it may be in that state.

    Each vertex has a set from the leaves below it, and then one from the others. The last allows anything.
    """
    cells, vertices = problem.cells, 2 * problem.nodes - 1
    useful = cells[((cells == PRESENT).sum(-1) > 1) & ((cells == ABSENT).sum(-1) > 1)]
    words = padded(-(-len(useful) // 32))
    allowed = np.ones((problem.nodes, 2, 32 * words), bool)
    allowed[:, 0, : len(useful)], allowed[:, 1, : len(useful)] = useful.T != PRESENT, useful.T != ABSENT
    sets = np.full((2 * vertices + 1, 2, words), 2**32 - 1, np.uint32)
    sets[: problem.nodes] = np.packbits(allowed, -1).view(np.uint32)
    return Bundle(
        sets=sets,
        order=np.zeros(vertices, np.int64),
        count=0,
        gains=np.zeros(vertices),
        losses=np.zeros(vertices),
        changes=0.0,  # those that the last jump added
        log_weight=np.zeros(vertices),
        running=np.zeros(vertices),
    )


def new_work(problem: Problem, rescale: bool = False) -> tuple[Bundle, np.ndarray, np.ndarray]:
    """The workspace, and each trait's row and mask in it. rescale: even where it is not needed.

    Each vertex has two copies of its sums, and `copy` says which is in use. A proposal fills the other.
    """
    nodes, vertices = problem.nodes, 2 * problem.nodes - 1
    distinct, row, count = np.unique(problem.cells, axis=0, return_inverse=True, return_counts=True)
    constants = np.repeat([[UNKNOWN], [NO_HEIR], [ABSENT]], nodes, 1)
    cells = _along_lanes(np.r_[constants, distinct].T, UNKNOWN)
    log_floor = _along_lanes(np.r_[np.zeros(FIRST_ROW), log_parallel(distinct)])
    lowest = np.exp(log_floor.min()) * (1e-30 if problem.parallel is None else problem.parallel)
    rule, mask = _new_rule(problem)
    work = Bundle(
        nodes=nodes,
        cells=cells.astype(np.float32),
        count=_along_lanes(np.r_[np.zeros(FIRST_ROW), count]),
        log_floor=log_floor,
        floor=np.exp(log_floor),
        rescale=rescale or bool(nodes > SMALL_TREE and lowest < np.exp(SAFE_LOG_FLOOR)),
        rule=rule,
        rule_pass=0,  # the address of `recorded.score_rule`, if there is a rule
        branch_mean=float(problem.branch_prior.mean),
        stem_mean=float(problem.stem_prior.mean),
        noise_shape=np.array([1.0, *(prior.rest for prior in NOISE.values())]),
        guide=_new_guide(problem),
        now=new_tree(nodes),
        new=new_tree(nodes),
        sums=np.zeros((_plane_count(nodes), cells.shape[1])),
        copy=np.zeros(vertices, np.int64),
        outside=np.zeros((nodes - 1, 7, cells.shape[1])),
        outside_known=np.zeros(vertices, bool),
        top=np.zeros((4, cells.shape[1])),
        mark=np.zeros(vertices, np.int64),
        anchor=0,
        owed=-1,  # the lowest vertex whose sums are out of date, as are all those above it
        redone=np.zeros(vertices, np.int64),  # the vertices whose sums a proposal changed, parents first
        redone_count=0,
        walk=np.zeros(vertices, np.int64),
        by=np.zeros(DIRECTIONS),
        tries=np.zeros((len(Move), 2), np.int64),
        number=np.zeros(vertices, np.int64),
        factor=np.zeros(3),  # N = Σ over the classes of factor × A, less barren × Z
        barren=0.0,
        silent=0.0,  # N(all zeros)
        log_row=np.zeros(cells.shape[1]),  # filled only when rescaling
        log_score=0.0,  # of `new`
        score_now=0.0,
        prior_now=0.0,
    )
    return work, row.ravel() + FIRST_ROW, mask
