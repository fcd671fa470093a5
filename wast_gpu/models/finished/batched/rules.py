"""What the plain sweep and its kernels must agree on to make the same chain."""

import math
from typing import NamedTuple

import numpy as np

from wast_gpu.base.pairs import square
from wast_gpu.base.priors import Exponential
from wast_gpu.models.finished.problem import RESISTANCE, Problem
from wast_gpu.models.finished.simulate import SCALARS
from wast_gpu.models.finished.state import Draws, Parameters
from wast_gpu.models.finished.tuning import Move, Tuning

# A chain's parameters are one row of numbers: SCALARS, the log score, the births, the shares and the lengths.
MU, MISSED, STRAY, INHERITED, PARALLEL, LOSS, THINNING, STRETCH, LOG_SCORE, BIRTHS = range(10)
CLASSES = len(RESISTANCE)
# `Plan.constants` starts with each scalar's prior: a mean, or Beta's b. What does not move has a prior of 0.
LENGTH, BIRTHS_PRIOR, SHARES_PRIOR, PAIRS_ON, LENGTHS_ON, SOURCES_ON, CLASSES_ON, POWER = range(8, 16)
SCALE_PRIOR, FLOOR_LEAPS, MIXTURE_ON = range(16, 19)  # the last begins a switch for each move of `mixture`

LENGTHS = 31  # the lengths among which a pair chooses. With "no edge" they fill a warp
PAIR_STEPS, SLIDES = 6, 2  # for each node in a sweep. Half of the former go to edges, some 3 to a node
ROUNDS = 3  # tries of each scalar in a sweep
# `mixture` has the move of μ, and walks, of which the first are trades.
WALKS, TRADES, MIXTURE_ROUNDS = 7, 4, 4
LEAPS, LEAP = 0.3, math.log(RESISTANCE[2] / RESISTANCE[1])  # the share of μ's moves that leap, and how far
# The pseudo-prior's resistance within its row, the bounds of its cost, and a factor in its other odds.
WITHIN, LEAST_COST, MOST_COST, ACROSS = 0.4, 2**-10, 5.0, 0.05
ANYWHERE = 0.25  # the share of the pseudo-prior's sources that need not show a 1
# Stands for log 0. A state that the table forbids is then left behind, one wrong cell at a time.
IMPOSSIBLE = -1e4

# The children of a sweep's key, and those of each stage's or step's key.
TRAITS, EDGES, NUMBERS, MIXTURE = range(4)
COMPONENT, SOURCE, WAVE, GRADE, REDRAW, DIRICHLET, PSEUDO_PRIOR, WALK, ORIGIN, ANY_SOURCE = range(10)
BRANCH, FIRST, SECOND, SPACING, SHIFT, PLACE, OPTION, COINS = range(8)
SIZE, STEP, ACCEPT, KIND, SPLIT = range(5)
# The rows of the move counts: births and deaths, slides, each of SCALARS, and the moves of `mixture`.
MOVES: tuple[Move, ...] = (
    Move.PAIR,
    Move.SLIDE,
    Move.UNIT,
    *[Move.NOISE] * 2,
    *[Move.FLOOR] * 3,
    *[Move.GEOGRAPHY] * 2,
)
FIRST_MIXTURE_MOVE = len(MOVES)
MOVES += (Move.SCALE, *[Move.SHARES] * TRADES, *[Move.FLOOR] * (WALKS - TRADES))
MOVE_COUNT = len(MOVES)
MADE = {
    *MOVES,
    Move.LENGTH,
    Move.SOURCE,
    Move.CLASS,
    Move.SHARES,
    Move.BIRTHS,
}  # a sweep skips any other move


class Plan(NamedTuple):
    """A problem and a tuning, as the numbers that a sweep reads.

    tables: (2, 2, node, node) chances, and their running sums along each row. Row a of the first holds
        those of the b with which a pair's step tries (a, b). Row b of the second holds those of the c to
        which b's end slides.
    """

    pair_steps: int
    slides: int
    tables: np.ndarray
    constants: np.ndarray


def plan(problem: Problem, tuning: Tuning) -> Plan:
    on = tuning.repeats > 0
    priors = {name: p.mean if isinstance(p, Exponential) else p.rest for name, p in problem.priors.items()}
    moving = on[list(MOVES[2:FIRST_MIXTURE_MOVE])]
    moving[INHERITED : LOSS + 1] &= bool(tuning.mixture)
    constants = [
        *(priors.get(name, 0) * moves for name, moves in zip(SCALARS, moving, strict=True)),
        problem.length_max or problem.length_mean,
        problem.births_prior * (problem.births and on[Move.BIRTHS]),
        problem.shares_prior * (problem.classes and on[Move.SHARES]),
        *(on[Move.PAIR], on[Move.LENGTH], on[Move.SOURCE], on[Move.CLASS] or not problem.classes),
        tuning.inverse_temperature,
        priors.get("mu", 0) * on[Move.SCALE],
    ]
    shares, floor = constants[SHARES_PRIOR], constants[INHERITED : LOSS + 1]
    constants.append(0.6 * LEAPS * (floor[0] > 0 and len(problem.kinds) == 1))
    constants += [constants[SCALE_PRIOR], *[shares] * CLASSES, shares * floor[0], *floor]
    weights = square(np.stack([tuning.visit, tuning.likeness]))
    running = weights.cumsum(-1)
    return Plan(
        pair_steps=PAIR_STEPS * problem.nodes * int(on[Move.PAIR] or on[Move.LENGTH]),
        slides=SLIDES * problem.nodes * int(on[Move.SLIDE]),
        tables=np.stack([weights, running], 1) / running[:, None, :, -1:],
        constants=np.array(constants, float),
    )


def flatten(parameters: Parameters) -> np.ndarray:
    """(chain, value) from (chain,)."""
    count = len(parameters.length)
    scalars = [getattr(parameters, name) for name in SCALARS]
    shares = parameters.shares.reshape(count, -1)
    return np.column_stack([*scalars, np.zeros(count), parameters.births, shares, parameters.length])


def unflatten(problem: Problem, values: np.ndarray) -> Draws:
    """(...) from (..., value)."""
    scalars, births, shares, length = np.split(values, [BIRTHS, BIRTHS + problem.nodes, -problem.pairs], -1)
    return Draws(
        **dict(zip((*SCALARS, "log_score"), np.moveaxis(scalars, -1, 0), strict=True)),
        births=births,
        shares=shares.reshape(*values.shape[:-1], -1, CLASSES),
        length=length,
    )
