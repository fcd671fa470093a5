"""The proposals of the step on the mixture.

Each takes the numbers and a key. It gives new numbers, and the log of its Hastings ratio times its Jacobian.
One that would leave the range gives the old numbers.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from wast_gpu.models.finished.plain.streams import uniform
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.tuning import Move

STEP, WHICH, BRANCH, _, NEW_LOSS = range(5)  # the uses of a key. Use 3 decides on the proposal
WITH_FLOOR = 0.6  # the share of leaps that pass traits between the first class and the inherited ones
WITH_LOSS = 0.35  # the share of leaps that also draw a fresh ρ


class Grid(NamedTuple):
    mu: np.ndarray  # (point,)
    leap: bool  # whether the points are a whole class apart


class Numbers(NamedTuple):
    point: int  # of μ, on the grid
    shares: np.ndarray  # (kind, class) w
    inherited: float  # φ
    parallel: float  # ε
    loss: float  # ρ


Proposal = tuple[Numbers, float]


def round_of(problem: Problem, grid: Grid) -> list[tuple[Move, bool, Callable[[Numbers, int], Proposal]]]:
    """Each proposal, after the move that it counts for and whether the problem has what it changes."""
    free = problem.priors
    return [
        *((Move.SHARES, problem.classes, partial(between_classes, problem, grade)) for grade in range(3)),
        (Move.FLOOR, "inherited" in free and problem.classes, partial(trade, problem)),
        (Move.FLOOR, "inherited" in free, partial(one_share, problem, "inherited")),
        (Move.FLOOR, "parallel" in free, partial(one_share, problem, "parallel")),
        (Move.FLOOR, "loss" in free, step_loss),
        *4 * [(Move.SCALE, "mu" in free, partial(step_mu, problem, grid))],
    ]


def _turn(share: float, traits: float, key: int) -> tuple[float, float]:
    """A symmetric step in t = arcsin √s, whose error is much the same for all s. ds/dt = 2 √(s (1 - s))."""
    u = 2 * uniform(key, STEP) - 1
    angle = math.asin(math.sqrt(share)) + math.copysign(0.6 + 4 * u * u, u) / math.sqrt(traits + 4)
    new = math.sin(angle) ** 2
    return new, 0.5 * math.log(new * (1 - new) / (share * (1 - share)))


def between_classes(problem: Problem, grade: int, numbers: Numbers, key: int) -> Proposal:
    """Divides anew what one class and the next have together, in one type of traits."""
    shares = numbers.shares.copy()
    kind = int(uniform(key, WHICH) * len(shares))
    two = [grade, (grade + 1) % 3]
    both = shares[kind, two].sum()
    share, log_jacobian = _turn(shares[kind, grade] / both, problem.traits * both / len(shares), key)
    shares[kind, two] = both * share, both * (1 - share)
    return numbers._replace(shares=shares), log_jacobian


def one_share(problem: Problem, name: str, numbers: Numbers, key: int) -> Proposal:
    new, log_jacobian = _turn(getattr(numbers, name), problem.traits, key)
    return numbers._replace(**{name: new}), log_jacobian  # type: ignore[arg-type]


def trade(problem: Problem, numbers: Numbers, key: int) -> Proposal:
    """A step in φ. Inherited traits look like waves of the first class, so only that class makes room.

    The two others keep (1 - φ) w, so each of their shares is stretched by the same factor.
    """
    inherited, log_jacobian = _turn(numbers.inherited, problem.traits, key)
    factor = (1 - numbers.inherited) / (1 - inherited)
    others = numbers.shares[:, 1:] * factor
    shares = np.column_stack([1 - others.sum(1), others])
    if shares.min() <= 0:
        return numbers, 0.0
    return numbers._replace(inherited=inherited, shares=shares), log_jacobian + others.size * math.log(factor)


def step_loss(numbers: Numbers, key: int) -> Proposal:
    """A random walk on the log odds of ρ."""
    u = 2 * uniform(key, STEP) - 1
    odds = numbers.loss / (1 - numbers.loss) * math.exp(math.copysign(0.1 + 5 * u**4, u))
    loss = odds / (1 + odds)
    return numbers._replace(loss=loss), math.log(loss * (1 - loss) / (numbers.loss * (1 - numbers.loss)))


def step_mu(problem: Problem, grid: Grid, numbers: Numbers, key: int) -> Proposal:
    """Takes μ to the next point. If that is a whole class up, each class has the strengths that the next had.

    So each takes the next one's share too. A table that needs only two classes can use either two, and no
    small steps lead between them.
    """
    up = uniform(key, WHICH) < 0.5
    point = numbers.point + (1 if up else -1)
    if not 0 <= point < len(grid.mu):
        return numbers, 0.0
    moved = numbers._replace(point=point)
    if not grid.leap:
        return moved, 0.0
    branch = uniform(key, BRANCH)
    if "inherited" not in problem.priors or len(numbers.shares) > 1 or branch >= WITH_FLOOR:
        return moved._replace(shares=np.roll(numbers.shares, -1 if up else 1, axis=1)), 0.0
    moved, log_jacobian = _leap_with_floor(moved, up, uniform(key, STEP))
    if branch >= WITH_LOSS:
        return moved, log_jacobian
    moved, log_hastings = _leap_with_loss(problem, moved, up, uniform(key, NEW_LOSS))
    return moved, log_jacobian + log_hastings


def _leap_with_floor(numbers: Numbers, up: bool, u: float) -> Proposal:
    """Going up, the first class joins the inherited traits, and the last splits in two.

    Going down undoes that. It works on the masses φ and (1 - φ) w, which sum to 1. Splitting a mass M at u
    has the Jacobian M, and joining two into M has 1 / M. From (φ, w) to the masses the Jacobian is (1 - φ)².
    """
    before = numbers.inherited
    first, second, third = (1 - before) * numbers.shares[0]
    if up:
        after = before + first
        masses = [second, third * (1 - u), third * u]
        jacobian = third / after
    else:
        after = before * u
        masses = [before * (1 - u), first, second + third]
        jacobian = before / (second + third)
    moved = numbers._replace(inherited=after, shares=np.array([masses]) / (1 - after))
    return moved, math.log(jacobian * ((1 - before) / (1 - after)) ** 2)


def _leap_with_loss(problem: Problem, numbers: Numbers, up: bool, u: float) -> Proposal:
    """Waves of the first class pass for inherited traits only if ρ is small.

    So going up it becomes u² / nodes, which has the density √(nodes / 4ρ), below 1 / nodes. Going down, ρ is
    drawn from its Beta(1, b) prior.
    """
    b = problem.share_priors["loss"]
    small = u * u / problem.nodes if up else numbers.loss
    wide = numbers.loss if up else 1 - u ** (1 / b)
    log_down = math.log(b) + (b - 1) * math.log1p(-wide)
    log_up = 0.5 * math.log(problem.nodes / (4 * small)) if small < 1 / problem.nodes else -math.inf
    if up:
        return numbers._replace(loss=small), log_down - log_up
    return numbers._replace(loss=wide), log_up - log_down
