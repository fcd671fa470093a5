"""The step on the mixture: w, φ, ε, ρ and μ, with each trait's class summed out, and whether it is a wave.

A search from the source finds a trait's reach R, and looks only at the edges S that lead out of what it has
found. The others are summed out. A trait that is no wave has no source or pattern, so it is given them from a
pseudo-prior p̃, which follows its row (Carlin and Chib 1995). That leaves the posterior as it is. Divide by
p̃, and a trait's factor is

    ε g(D) + (1 - ε) (φ h(D) + (1 - φ) Σ_class w_class W(μ, class))

    W(μ, class) = π_source F(D, R) / K(R) × P(the states of S | μ, class) / p̃(source, the states of S)

W does not depend on w, φ, ε or ρ, and it is worked out once for each μ on a short grid. Steps on those
numbers are then cheap. Σ w W is an importance estimate of p_wave(D), so the pattern says little about whether
a trait is a wave.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wast_gpu.data.table import ABSENT, NEVER, PRESENT
from wast_gpu.models.finished.plain.chain import Chain
from wast_gpu.models.finished.plain.proposals import Grid, Numbers, round_of
from wast_gpu.models.finished.plain.streams import choose, fold, generator, uniform
from wast_gpu.models.finished.problem import RESISTANCE
from wast_gpu.network.floor import log_inherited, log_parallel

GRID_POINTS = 5
LEAPS = 0.3  # the share of the grids whose points are a whole class apart
ROUNDS = 3
ACCEPT = 3


def step(chain: Chain, key: int) -> None:
    """Afterwards every trait has a whole pattern again, and `chain.wave` is drawn afresh."""
    grid, numbers = lay_grid(chain, fold(key, 0))
    draw_from_pseudo_prior(chain, generator(fold(key, 1)))
    length = chain.parameters.length
    strongest_first = np.argsort(length)[: np.isfinite(length).sum()]
    seen = np.array([search(chain, trait, list(strongest_first)) for trait in range(chain.problem.traits)])
    weights = weigh(chain, grid, seen)
    numbers = walk(chain, grid, weights, numbers, fold(key, 2))
    complete(chain, grid, weights, numbers, seen, fold(key, 3))


def lay_grid(chain: Chain, key: int) -> tuple[Grid, Numbers]:
    """The present μ is at any of the points, so the grid says nothing about which."""
    now = chain.parameters
    point = int(uniform(key, 0) * GRID_POINTS)
    leap = chain.problem.classes and uniform(key, 1) < LEAPS
    small_step = math.exp((1 + 2 * uniform(key, 2)) / math.sqrt(chain.problem.traits + 8))
    ratio = RESISTANCE[2] / RESISTANCE[1] if leap else small_step
    grid = Grid(now.mu * ratio ** (np.arange(GRID_POINTS) - point), leap)
    return grid, Numbers(point, now.shares, float(now.inherited), float(now.parallel), float(now.loss))


def pseudo_prior(chain: Chain) -> tuple[np.ndarray, np.ndarray]:
    """The chances (trait, node) of a source and (trait, pair) of an open edge.

    Any that do not depend on the step's own numbers would be exact. These mostly keep a trait among its ones.
    """
    cells = chain.problem.cells
    length = chain.parameters.length
    edges = np.isfinite(length)
    ones = cells == PRESENT
    source = 0.1 / chain.problem.nodes + 0.9 * ones / ones.sum(1, keepdims=True)

    usual_mu = np.exp((chain.tuning.centre - np.log(length))[edges].sum() / max(edges.sum(), 1))
    within = np.exp(-np.clip(0.4 * usual_mu * length, 1e-3, 5))
    odds_across = 0.05 * within**2 / (1 - within**2)
    meets_zero = np.isin(cells, (ABSENT, NEVER))[:, chain.problem.ends].any(1)
    return source, np.where(meets_zero, odds_across / (1 + odds_across), within) * edges


def draw_from_pseudo_prior(chain: Chain, rng: np.random.Generator) -> None:
    source, opened = pseudo_prior(chain)
    for trait in np.flatnonzero(~chain.wave):
        chain.source[trait] = choose(source[trait], rng.random())
        chain.opened[trait] = rng.random(chain.problem.pairs) < opened[trait]


def search(chain: Chain, trait: int, order: Sequence[int]) -> np.ndarray:
    """(pair,) the edges S that it looks at. order: the edges' turns, which only the lengths may decide."""
    found = {chain.source[trait]}
    seen = np.zeros(chain.problem.pairs, bool)
    ends = chain.problem.ends.T.tolist()
    size = 0
    while len(found) > size:
        size = len(found)
        for pair in order:
            leads_out = len(found.intersection(ends[pair])) == 1
            seen[pair] |= leads_out
            if leads_out and chain.opened[trait, pair]:
                found.update(ends[pair])
    return seen


def weigh(chain: Chain, grid: Grid, seen: np.ndarray) -> np.ndarray:
    """(trait, point, class) W."""
    pseudo_source, pseudo_open = pseudo_prior(chain)
    strength = np.exp(-np.multiply.outer(np.outer(grid.mu, RESISTANCE), chain.parameters.length))
    weights = []
    for trait, source in enumerate(chain.source):
        opened = chain.opened[trait]
        real = np.where(opened, strength, 1 - strength)[..., seen[trait]].prod(-1)
        pseudo = np.where(opened, pseudo_open[trait], 1 - pseudo_open[trait])[seen[trait]].prod()
        value = chain.parameters.births[source] * chain.fit(trait, chain.reach(trait))
        weights.append(value * real / (pseudo_source[trait, source] * pseudo))
    return np.array(weights)


def terms(chain: Chain, weights: np.ndarray, numbers: Numbers) -> tuple[np.ndarray, np.ndarray]:
    """The terms of the traits' factors: (trait, class) as waves, and (trait,) the floor."""
    cells = chain.problem.cells
    waves = (1 - numbers.inherited) * numbers.shares[chain.problem.kind] * weights[:, numbers.point]
    inherited = numbers.inherited * np.exp(log_inherited(cells, numbers.loss))
    floor = numbers.parallel * np.exp(log_parallel(cells)) + (1 - numbers.parallel) * inherited
    return (1 - numbers.parallel) * waves, floor


def log_density(chain: Chain, grid: Grid, weights: np.ndarray, numbers: Numbers) -> float:
    """Up to a constant. The grid is even in log μ, so this is a density of log μ."""
    waves, floor = terms(chain, weights, numbers)
    mu = grid.mu[numbers.point]
    total = np.log(waves.sum(1) + floor).sum() + np.log(mu)
    values = {"mu": mu, "inherited": numbers.inherited, "parallel": numbers.parallel, "loss": numbers.loss}
    for name, prior in chain.problem.priors.items():
        if name in values:
            total += prior.log_density(values[name])
    if chain.problem.classes:
        total += (chain.problem.shares_prior - 1) * np.log(numbers.shares).sum()
    return total


def walk(chain: Chain, grid: Grid, weights: np.ndarray, numbers: Numbers, key: int) -> Numbers:
    """Metropolis–Hastings, with each of the proposals in turn."""
    now = log_density(chain, grid, weights, numbers)
    for attempt, (move, applies, propose) in enumerate(ROUNDS * round_of(chain.problem, grid)):
        own = fold(key, attempt)
        if not (applies and chain.tuning.repeats[move]):
            continue
        proposed, log_hastings = propose(numbers, own)
        then = log_density(chain, grid, weights, proposed)
        if np.log(uniform(own, ACCEPT)) < then - now + log_hastings:
            numbers = proposed
            now = then
    return numbers


def complete(
    chain: Chain, grid: Grid, weights: np.ndarray, numbers: Numbers, seen: np.ndarray, key: int
) -> None:
    """Draws what was summed out: whether each trait is a wave, its class, and its unseen edges."""
    values = {name: np.array(getattr(numbers, name)) for name in ("shares", "inherited", "parallel", "loss")}
    chain.parameters = replace(chain.parameters, mu=np.array(grid.mu[numbers.point]), **values)
    strength = chain.parameters.strength_by_class()
    waves, floor = terms(chain, weights, numbers)
    rng = generator(key)
    for trait, kind in enumerate(chain.problem.kind):
        origin, source, grade = (uniform(key, 3 * trait + use) for use in range(3))
        chain.wave[trait] = origin * (waves[trait].sum() + floor[trait]) >= floor[trait]
        if chain.wave[trait]:
            chain.grade[trait] = choose(waves[trait], grade)
        else:  # the row has no say in any of it
            chain.grade[trait] = choose(numbers.shares[kind], grade)
            chain.source[trait] = int(source * chain.problem.nodes)
        fresh = rng.random(chain.problem.pairs) < strength[chain.grade[trait]]
        chain.opened[trait] = np.where(seen[trait] & chain.wave[trait], chain.opened[trait], fresh)
