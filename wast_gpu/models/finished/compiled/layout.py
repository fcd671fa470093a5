"""The arrays of a chain: what is fixed, what is drawn, what follows from it, and the scratch space."""

from enum import IntEnum

import numpy as np

from wast_gpu.base.pairs import square
from wast_gpu.base.priors import Exponential
from wast_gpu.base.recording import fewest_ones
from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.lanes import WIDTH
from wast_gpu.data.table import PRESENT
from wast_gpu.models.finished.compiled.bits import BLOCK
from wast_gpu.models.finished.engine import UNRECORDED_ROOM
from wast_gpu.models.finished.problem import RESISTANCE, Problem
from wast_gpu.models.finished.simulate import SCALARS
from wast_gpu.models.finished.tuning import LONGEST_TOUR, Move
from wast_gpu.network.floor import log_parallel

MU, MISSED, STRAY, INHERITED, PARALLEL, LOSS, THINNING, STRETCH = range(len(SCALARS))
CLASSES, CELLS = len(RESISTANCE), 5
LISTS = 2 * CLASSES  # of terms, by class: first where the node is bound to the reach, then where it is free
SLOTS = 32  # the most pairs that one visit to a node may change
LINE = 16  # words that share no cache line, or pair of lines, with the next so many
GROUPS = 4  # of edges, from strong to weak
RUNGS = 5  # values of μ. With the classes they take all but the last of a vector's lanes
MADE_UP = RUNGS * CLASSES
# A tally counts a reach's nodes, its ones, its zeros and the cells that forbid it, in 16 bits each.
ONES, ZEROS, WRONG, FIELD = 16, 32, 48, 0xFFFF
# What a node adds to it, by its cell: 0, 1, ?, L and N. Each L counts as wrong until it is reached.
TALLY = 1 + np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0], [0, 1, -1], [0, 1, 1]]) @ (
    1 << np.array([ONES, ZEROS, WRONG])
)
# Stands for log 0. A state that the table forbids is then left behind, one wrong cell at a time.
IMPOSSIBLE = -1e4


class Job(IntEnum):
    """The compiled functions that are called by their addresses. The first row takes a block."""

    REFRESH, TRAITS, GATHER, LINK, EXPLORE, COMPLETE, ORIGINS = range(7)
    GRAPH, NODE, NUMBERS, PRIOR, LADDER, MIXTURE, UNRECORDED = range(7, 14)


def _rows(count: int) -> np.ndarray:
    return np.zeros((count, WIDTH), np.uint32)


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


def block_counts(problem: Problem) -> tuple[int, int]:
    """The blocks for the table's own traits, and for the rows that a recording rule rejects."""
    room = (UNRECORDED_ROOM[0] * problem.traits + UNRECORDED_ROOM[1]) * problem.recording.active
    return -(-problem.traits // BLOCK), -(-room // BLOCK)


def new_model(problem: Problem) -> Bundle:
    """What all the chains share: the problem and the tuning."""
    nodes, pairs = problem.nodes, problem.pairs
    priors = {name: p.mean if isinstance(p, Exponential) else p.rest for name, p in problem.priors.items()}
    return Bundle(
        pair=square(np.arange(pairs)).astype(np.uint32),
        ends=problem.ends.T.astype(np.uint16),
        remoteness=np.zeros(pairs) if problem.distance is None else problem.distance - 1.0,
        traits=problem.traits,
        theta=float(problem.theta),
        length=float(problem.length_max or problem.length_mean),
        bounded=problem.length_max is not None,
        priors=np.array([priors.get(name, 0) for name in SCALARS], float),  # a mean, Beta's b, or 0 if fixed
        shares_prior=float(problem.shares_prior * problem.classes),
        births_prior=float(problem.births_prior * problem.births),
        fewest=fewest_ones(problem.recording),
        all_ones=bool(problem.recording.all_ones),
        scatter=log_parallel(PRESENT * np.tri(nodes + 1, nodes, -1, np.uint8)),  # by a whole row's ones
        jobs=np.zeros(len(Job), np.int64),
        repeats=np.zeros(len(Move), np.int64),
        tour=np.zeros(LONGEST_TOUR * nodes, np.uint16),
        stops=0,
        visit=np.zeros((nodes, nodes)),
        log_visit=np.zeros(pairs),
        likeness=np.zeros((nodes, nodes)),
        centre=np.zeros(pairs),
        spread=np.zeros(pairs),
        inverse_temperature=1.0,
        mixture=True,
    )


def _new_graph(problem: Problem) -> Bundle:
    nodes, pairs = problem.nodes, problem.pairs
    return Bundle(
        length=np.zeros(pairs),
        count=0,
        edges=np.zeros(pairs, np.uint32),
        degree=np.zeros(nodes, np.uint16),
        near=np.zeros((nodes, nodes), np.uint16),  # each node's neighbours, in order
        link=np.zeros((nodes, nodes), np.uint32),  # and the pairs that lead to them
        order=np.zeros((2, nodes), np.uint16),  # up and down a tree of the strongest edges
        nearest=np.zeros(nodes),  # scratch
        cut=np.zeros((pairs, CLASSES), np.int64),  # strengths, in DIGITS binary digits
        starts=np.zeros(GROUPS + 1, np.int64),
        rank=np.zeros(nodes, np.uint16),
        usual_mu=0.0,
        made_up=np.zeros((pairs, 2), np.int64),  # this and `logs` are in the order of `edges`
        logs=np.zeros((pairs, 4, WIDTH), np.float32),  # shut, then open; each across a row, then within it
    )


def _new_numbers(problem: Problem) -> Bundle:
    nodes, kinds = problem.nodes, len(problem.kinds)
    return Bundle(
        scalars=np.zeros(len(SCALARS)),
        shares=np.zeros((kinds, CLASSES)),
        births=np.zeros(nodes),
        log_shares=np.zeros((kinds, CLASSES)),
        log_births=np.zeros(nodes),
        logs=np.zeros((len(SCALARS), 2)),  # of each chance, and of 1 less it
        log_recorded=np.zeros(nodes + 1),  # log K, by the size of the reach
        log_wave=0.0,  # the weights of a wave and of an inherited row
        log_inherited=0.0,
        rung=0,
        rung_step=1.0,
        leap=False,
        small=0,  # K is 1 for any larger reach
        lean=np.zeros((nodes + 1) * CELLS, np.float32),  # see `terms`
    )


def _new_slots(**more: object) -> Bundle:
    return Bundle(
        node=0,
        slots=0,
        present=0,  # a bit for each slot that has an edge
        partner=np.zeros(SLOTS, np.uint16),
        pair=np.zeros(SLOTS, np.uint32),
        **more,
    )


def _new_coming() -> Bundle:
    """The next visit. A block takes its notes for that as soon as it has done with the present one."""
    return _new_slots(
        held=0,  # the node's edges that have no slot
        thorough=False,  # whether the node may join or leave a reach where it shows a 0
    )


def _new_star() -> Bundle:
    """The present visit."""
    return _new_slots(
        rate=np.zeros(SLOTS),  # μ d
        chance=np.zeros((SLOTS, WIDTH), np.float32),  # of being open in each class, then of being shut
        log_odds=np.zeros(SLOTS),
        scale=np.zeros(SLOTS),
        pull=np.zeros(SLOTS),
        shut=np.zeros((SLOTS, CLASSES)),  # the traits that only ask for the edge to be shut
        shut_fit=np.zeros(SLOTS),
        fit=0.0,
    )


def _new_terms(most: int) -> Bundle:
    room = most + WIDTH
    return Bundle(
        room=room,  # for each list
        count=np.zeros(LISTS, np.int64),
        need=np.zeros(LISTS * room, np.uint32),
        **{name: np.zeros(LISTS * room, np.float32) for name in ("lean", "weight", "joins")},
        name=np.zeros(LISTS * room, np.int64),
        table=np.zeros(_power_of_two(3 * most), np.uint32),  # see `merge`
    )


def _new_kinds(most: int) -> Bundle:
    """A block's different notes."""
    return Bundle(
        count=0,
        name=np.zeros(most, np.int64),
        weight=np.zeros(most, np.uint16),
        term=np.zeros(most, np.uint32),
        table=np.zeros(_power_of_two(3 * most), np.uint16),
    )


def _new_block(problem: Problem, shared: dict[str, Bundle], most: int) -> Bundle:
    nodes = problem.nodes
    return Bundle(
        **shared,
        count=0,
        cells=np.zeros((nodes, BLOCK), np.uint8),
        absent=_rows(nodes),  # the traits whose cell is 0 or N
        kind=np.zeros(BLOCK, np.uint32),
        totals=np.zeros(BLOCK, np.int64),  # the tally of all the nodes
        empty=np.zeros(BLOCK, np.int64),  # and that of none
        scatter=np.zeros(BLOCK),
        present=np.zeros((BLOCK, nodes), np.uint16),  # the nodes that show a 1
        opened=_rows(problem.pairs),
        source=np.zeros(BLOCK, np.uint16),
        grade=np.zeros(BLOCK, np.uint8),
        wave=np.zeros(BLOCK, bool),
        classes=_rows(2**CLASSES),  # the traits in each set of classes
        born=_rows(nodes),
        reach=_rows(nodes),
        tally=np.zeros(BLOCK, np.int64),
        floor=np.zeros(BLOCK),  # this and the value are logs
        value=np.zeros(BLOCK),
        dice=_rows(4),
        moves=np.zeros((len(Move), 2), np.int64),
        # Scratch.
        listed=np.zeros(BLOCK, np.uint16),
        side=_rows(nodes),
        picked=np.zeros(problem.pairs, np.uint32),
        marks=_rows(problem.pairs),
        refused=_rows(1),
        change=np.zeros(BLOCK, np.int64),
        offer=np.zeros(BLOCK, np.uint16),
        seen=np.zeros((BLOCK, WIDTH), np.float32),
        weights=np.zeros((WIDTH, BLOCK + WIDTH), np.float32),  # padded, so that its rows share no cache set
        **{name: np.zeros(BLOCK, np.float32) for name in ("inherited", "unit", "ones", "zeros")},
        whole=_rows(SLOTS),
        part=_rows(SLOTS),
        before=_rows(SLOTS),
        taken=np.zeros(BLOCK, np.uint32),
        shut=np.zeros((SLOTS, CLASSES), np.int64),
        found=0,
        notes=np.zeros((most, 4), np.uint32),  # see `gather`
        kinds=_new_kinds(most),
        unlinked=np.zeros(most, np.uint16),
    )


def new_chain(problem: Problem, model: Bundle, key: int) -> tuple[Bundle, list[Bundle]]:
    """A chain and its blocks, which must live as long as it does."""
    own, spare = block_counts(problem)
    parts = min(SLOTS, problem.nodes - 1)  # the most terms of one trait
    most = parts * min(BLOCK, problem.traits + spare * BLOCK)
    shared = {"model": model, "graph": _new_graph(problem), "numbers": _new_numbers(problem)}
    shared |= {"coming": _new_coming(), "star": _new_star(), "terms": _new_terms(most * (own + spare))}
    blocks = [_new_block(problem, shared, most) for _ in range(own + spare)]
    chain = Bundle(
        **shared,
        key=key,
        first=blocks[0],
        blocks=np.array([block.address for block in blocks]),
        own=own,
        helpers=0,  # for this and the next two, see `team`
        seat=np.zeros(len(blocks), np.int64),
        board=np.zeros(LINE * (len(blocks) + 1), np.int64),
        used=own,  # the blocks that hold traits in this sweep
        moves=np.zeros((len(Move), 2), np.int64),
        # Scratch.
        candidates=np.zeros(problem.nodes, np.uint16),
        sizes=np.zeros(problem.nodes + 1),
        counts=np.zeros((len(SCALARS), 2)),
        class_counts=np.zeros((len(problem.kinds), CLASSES)),
        source_counts=np.zeros(problem.nodes),
        reached=np.zeros(problem.nodes, np.uint8),
        factors=np.zeros((1, WIDTH), np.float32),
        trial=np.zeros((CLASSES, len(problem.kinds))),
        shown=np.zeros(problem.nodes, np.uint8),
    )
    return chain, blocks
