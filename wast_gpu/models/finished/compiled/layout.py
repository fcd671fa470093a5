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
CLASSES = len(RESISTANCE)
CELLS = 5  # 0, 1, ?, L and N
LISTS = 2 * CLASSES  # of terms, by class: first where the node is bound to the reach, then where it is free
SLOTS = 32  # the most pairs that one visit to a node may change
LINE = 16  # words that share no cache line, or pair of lines, with the next so many
GROUPS = 4  # of edges, from strong to weak
GRID_POINTS = 5  # values of μ that the step on the mixture can reach
GRID_LANES = GRID_POINTS * CLASSES  # one for each point and class, which leaves a vector one lane more
PSEUDO_LANE = GRID_LANES  # in the chances of patterns, that lane is the pseudo-prior's
PARALLEL_LANE = GRID_LANES  # in a trait's weights, it is that of being parallel
# One integer holds four counts of 16 bits: a reach's nodes, ones and zeros, and the cells that forbid it.
# These are the places of the last three, and the mask of one count.
ONES, ZEROS, WRONG = range(16, 64, 16)
FIELD = 0xFFFF
# What a node adds to them, by its cell: 0, 1, ?, L and N. Each L counts as wrong until it is reached.
CELL_COUNTS = 1 + np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0], [0, 1, -1], [0, 1, 1]]) @ (
    1 << np.array([ONES, ZEROS, WRONG])
)
# Stands for log 0. A state that the table forbids is then left behind, one wrong cell at a time.
IMPOSSIBLE = -1e4
NO_KEY = 0  # for a job that draws no random numbers, and ignores its key


class Job(IntEnum):
    """The compiled functions that are called by their addresses. Each takes a bundle and an integer.

    A job's number also picks its stream of random numbers, so add new jobs at the end.
    """

    REFRESH, TRAITS, GATHER, LINK, EXPLORE, COMPLETE, ORIGINS = range(7)
    GRAPH, NODE, NUMBERS, PRIOR, GRID, MIXTURE, UNRECORDED, DERIVE = range(7, 15)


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
    nodes = problem.nodes
    pairs = problem.pairs
    priors = {name: p.mean if isinstance(p, Exponential) else p.rest for name, p in problem.priors.items()}
    return Bundle(
        pair=square(np.arange(pairs)).astype(np.uint32),
        ends=problem.ends.T.astype(np.uint16),
        remoteness=np.zeros(pairs) if problem.distance is None else problem.distance - 1.0,
        nodes=nodes,
        traits=problem.traits,
        theta=problem.thetas,
        length=float(problem.length_max or problem.length_mean),
        bounded=problem.length_max is not None,
        priors=np.array([priors.get(name, 0) for name in SCALARS], float),  # a mean, Beta's b, or 0 if fixed
        shares_prior=float(problem.shares_prior * problem.classes),
        births_prior=float(problem.births_prior * problem.births),
        has_rule=bool(problem.recording.active),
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
    nodes = problem.nodes
    pairs = problem.pairs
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
        usual_mu=0.0,  # a guess at μ from the lengths alone
        # The next two are in the order of `edges`. See `grid`.
        pseudo_cut=np.zeros((pairs, 2), np.int64),
        log_chances=np.zeros((pairs, 4, WIDTH), np.float32),
    )


def _new_numbers(problem: Problem) -> Bundle:
    nodes = problem.nodes
    kinds = len(problem.kinds)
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
        grid_point=0,  # where μ is on the grid
        grid_step=1.0,  # the ratio of neighbouring points
        leap=False,  # whether that is a whole class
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
    """The next visit."""
    return _new_slots(
        held=0,  # the node's edges that have no slot
        thorough=False,  # whether the node may join or leave a reach where it shows a 0
    )


def _new_star() -> Bundle:
    """The present visit."""
    return _new_slots(
        rate=np.zeros(SLOTS),  # μ d, or inf with no edge
        chance=np.zeros((SLOTS, WIDTH), np.float32),  # of being open in each class, then of being shut
        log_odds=np.zeros(SLOTS),  # the part of an edge's log prior that its rate has no say in
        scale=np.zeros(SLOTS),  # the prior's mean or bound of the rate
        pull=np.zeros(SLOTS),  # the partner's likeness to all the slots' partners
        shut=np.zeros((SLOTS, CLASSES)),  # the traits that only ask for the edge to be shut
        shut_fit=np.zeros(SLOTS),  # their log likelihood
        fit=0.0,  # that of the terms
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


def _new_distinct(most: int) -> Bundle:
    """A block's distinct notes, and how often each occurs."""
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
        # The table.
        count=0,
        cells=np.zeros((nodes, BLOCK), np.uint8),
        absent=_rows(nodes),  # the traits whose cell is 0 or N
        kind=np.zeros(BLOCK, np.uint32),
        row_counts=np.zeros(BLOCK, np.int64),  # the counts of a reach with all the nodes
        empty_counts=np.zeros(BLOCK, np.int64),  # and of one with none
        scatter=np.zeros(BLOCK),  # log g, the row's chance as a parallel trait
        holders=np.zeros((BLOCK, nodes), np.uint16),  # the nodes that show a 1
        # What is drawn.
        opened=_rows(problem.pairs),
        source=np.zeros(BLOCK, np.uint16),
        grade=np.zeros(BLOCK, np.uint8),
        wave=np.zeros(BLOCK, bool),
        # What follows from it.
        classes=_rows(2**CLASSES),  # the traits in each set of classes
        born=_rows(nodes),  # the traits whose source is the node
        reach=_rows(nodes),
        reach_counts=np.zeros(BLOCK, np.int64),
        floor=np.zeros(BLOCK),  # this and the value are logs
        value=np.zeros(BLOCK),
        dice=_rows(4),  # the state of `bits.coins`
        move_counts=np.zeros((len(Move), 2), np.int64),
        # Scratch of several jobs.
        listed=np.zeros(BLOCK, np.uint16),  # see `bits.members`
        side=_rows(nodes),  # where a search has got to
        count_change=np.zeros(BLOCK, np.int64),  # see `values.count_changes`
        not_waves=_rows(1),
        # Of `traits`.
        picked=np.zeros(problem.pairs, np.uint32),  # the pairs whose states are redrawn
        flipped=_rows(problem.pairs),  # the traits in which each of them changed
        offer=np.zeros(BLOCK, np.uint16),  # the proposed source
        offered_beyond=_rows(1),  # the traits whose offer lies beyond the reach
        refused=_rows(1),  # the traits whose proposal was refused
        # Of a visit: `gather`, `merge` and `link`.
        bound=_rows(1),  # the traits in which the node keeps its place, in or out of the reach
        whole=_rows(SLOTS),  # the traits whose reach holds the slot's partner
        part=_rows(SLOTS),  # and those in which a search has got to it
        taken=np.zeros(BLOCK, np.uint32),  # the slots that lead into the parts found so far
        shut=np.zeros((SLOTS, CLASSES), np.int64),  # how many traits only ask for the edge to be shut
        found=0,  # the number of notes
        notes=np.zeros((most, 4), np.uint32),
        distinct=_new_distinct(most),
        open_slots=_rows(SLOTS),
        unlinked=np.zeros(most, np.uint16),  # the notes of parts that are left without an open edge
        # Of the mixture: `explore`, `mixture` and `complete`.
        searched=_rows(problem.pairs),  # the traits whose search looked at each edge
        within=_rows(1),  # the traits with no 0 at either end of one edge
        log_seen=np.zeros((BLOCK, WIDTH), np.float32),  # the log chances of what a search saw
        log_weights=np.zeros((1, WIDTH), np.float32),  # of one trait
        weights=np.zeros((WIDTH, BLOCK + WIDTH), np.float32),  # padded, so that its rows share no cache set
        inherited=np.zeros(BLOCK, np.float32),  # the weight of being inherited
        inherited_offset=np.zeros(BLOCK, np.float32),  # what is taken from log h to give its log
        ones=np.zeros(BLOCK, np.float32),  # in the row
        zeros=np.zeros(BLOCK, np.float32),
        filled=np.zeros(BLOCK, np.float32),  # 1 for a trait, and 0 for the padding of the last vector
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
        workers=0,  # for this and the next two, see `workers`
        seat=np.zeros(len(blocks), np.int64),
        board=np.zeros(LINE * (len(blocks) + 1), np.int64),
        used=own,  # the blocks that hold traits in this sweep
        overflowed=False,  # whether this sweep's rejected rows found no room
        move_counts=np.zeros((len(Move), 2), np.int64),
        # Scratch of `node`.
        wanted=np.zeros(problem.nodes, np.uint8),  # the partners that ask for a slot
        # Of `numbers`: counts over the waves.
        noise_counts=np.zeros((len(SCALARS), 2)),
        size_counts=np.zeros(problem.nodes + 1),
        class_counts=np.zeros((len(problem.kinds), CLASSES)),
        source_counts=np.zeros(problem.nodes),
        # Of `grid` and `mixture`.
        grid_decays=np.zeros((1, WIDTH), np.float32),  # μ m, by point and class
        trial_shares=np.zeros((CLASSES, len(problem.kinds))),
        # Of `unrecorded`: one simulated trait.
        queue=np.zeros(problem.nodes, np.uint16),  # its reach, from the source on
        reached=np.zeros(problem.nodes, np.uint8),
        shown=np.zeros(problem.nodes, np.uint8),
    )
    return chain, blocks
