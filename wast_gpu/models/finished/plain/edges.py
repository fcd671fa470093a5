"""The prior of the slots of a visit, and the proposals for their edges.

A slot's rate is x = μ d, and inf without an edge. A proposal takes the rates, a slot and a key. It gives new
rates and the log of q(old | new) / q(new | old), both as densities of the rates.
"""

import math
from dataclasses import dataclass

import numpy as np

from wast_gpu.base.pairs import pair_index, square
from wast_gpu.models.finished.plain.chain import Chain
from wast_gpu.models.finished.plain.streams import choose, uniform
from wast_gpu.models.finished.problem import MIDDLE, RESISTANCE

BRANCH, STEP, FIRST, SECOND, PIVOT = range(1, 6)  # the uses of a key. Use 0 decides on the proposal
FROM_PRIOR = 0.3  # the share of births whose length comes from the prior
MERGE = 0.3  # the share of slides towards another edge that take all its hazard
SPLIT = 0.5  # the share of slides towards an empty pair that give it a part of the hazard

Proposal = tuple[np.ndarray, float]


@dataclass(frozen=True)
class Star:
    """A node and its slots. The arrays are by slot."""

    chain: Chain
    node: int
    partners: np.ndarray
    pairs: np.ndarray
    theta: np.ndarray  # the cost of an edge
    scale: np.ndarray  # the mean or the bound of its rate

    @classmethod
    def of(cls, chain: Chain, node: int, partners: np.ndarray) -> "Star":
        problem = chain.problem
        parameters = chain.parameters
        pairs = pair_index(problem.nodes, node, partners)
        remoteness = np.zeros(len(pairs)) if problem.distance is None else problem.distance[pairs] - 1
        theta = problem.thetas[pairs] + parameters.thinning * remoteness
        length = (problem.length_max or problem.length_mean) * np.exp(parameters.stretch * remoteness)
        return cls(chain, node, partners, pairs, theta, parameters.mu * length)

    def log_rate_prior(self, rates: np.ndarray | float) -> np.ndarray:
        """(slot,) the log density of a rate, given that there is an edge."""
        if self.chain.problem.length_max:
            return np.where(rates <= self.scale, -np.log(self.scale), -np.inf)
        return -rates / self.scale - np.log(self.scale)

    def log_prior(self, rates: np.ndarray) -> float:
        """Of the rates, given the slots.

        An edge has the prior odds exp(-θ). It always gets a slot, and an empty pair only with the chance v,
        so here its odds are exp(-θ) / v.
        """
        log_odds = -self.theta - np.log(self.chain.tuning.visit[self.pairs])
        return (log_odds + self.log_rate_prior(rates))[np.isfinite(rates)].sum()


def _with(rates: np.ndarray, changes: dict[int, float]) -> np.ndarray:
    return np.array([changes.get(slot, rate) for slot, rate in enumerate(rates)])


def _stride(key: int) -> float:
    """A symmetric step whose size is between 0.5 and 1.5."""
    u = 2 * uniform(key, STEP) - 1
    return u + math.copysign(0.5, u)


def walk(star: Star, rates: np.ndarray, slot: int, key: int) -> Proposal:
    """A random walk on log x. Its Jacobian is x' / x."""
    if rates[slot] == np.inf:
        return rates, 0.0
    size = star.chain.tuning.spread[star.pairs[slot]] * (0.6 if uniform(key, BRANCH) < 0.5 else 1.8)
    step = size * _stride(key)
    return _with(rates, {slot: rates[slot] * math.exp(step)}), step


def toggle(star: Star, rates: np.ndarray, slot: int, key: int) -> Proposal:
    """An edge's birth or death. A new rate is from the prior, or its log from a logistic distribution."""
    centre = star.chain.tuning.centre[star.pairs[slot]]
    width = 0.6 * star.chain.tuning.spread[star.pairs[slot]]

    def log_density(rate: float) -> float:
        tail = math.exp(-abs(math.log(rate) - centre) / width)
        logistic = tail / ((1 + tail) ** 2 * width * rate)
        return math.log(FROM_PRIOR * math.exp(star.log_rate_prior(rate)[slot]) + (1 - FROM_PRIOR) * logistic)

    if rates[slot] < np.inf:
        return _with(rates, {slot: np.inf}), log_density(rates[slot])
    u = uniform(key, STEP)
    if uniform(key, BRANCH) < FROM_PRIOR:
        rate = star.scale[slot] * (u if star.chain.problem.length_max else -math.log(u))
    else:
        rate = math.exp(centre + width * math.log(u / (1 - u)))
    return _with(rates, {slot: rate}), -log_density(rate)


def slide(star: Star, rates: np.ndarray, slot: int, key: int) -> Proposal:
    """Passes some or all of one edge's hazard to another slot. It picks both slots itself.

    For the class with the resistance m, an edge has the hazard h = -log(1 - exp(-m x)). Two edges are both
    shut with the chance exp(-h₁ - h₂), which the table often pins down. So the move keeps H = h₁ + h₂, and
    changes the second slot's share of it. From (H, share) to (h₁, h₂) the Jacobian is H, and |dx / dh| =
    exp(m x - h) / m.
    """
    edges = np.flatnonzero(np.isfinite(rates))
    if len(edges) == 0 or len(rates) == 1:
        return rates, 0.0
    likeness = square(star.chain.tuning.likeness)[np.ix_(star.partners, star.partners)]
    first = edges[int(uniform(key, FIRST) * len(edges))]
    second = choose(likeness[first], uniform(key, SECOND))
    branch = uniform(key, BRANCH)
    if rates[second] == np.inf and branch > SPLIT:  # the edge moves over whole, and the way back starts there
        moved = _with(rates, {first: np.inf, second: rates[first]})
        return moved, math.log(likeness[first].sum() / likeness[second].sum())

    m = RESISTANCE[0 if star.chain.problem.classes and uniform(key, PIVOT) < 0.5 else MIDDLE]

    def mirror(value: float) -> float:
        """Turns m x into h, and h into m x."""
        if value > 0.5:
            return -math.log1p(-math.exp(-value))
        return -math.log(-math.expm1(-value)) if value else np.inf

    def log_jacobian(*own: float) -> float:
        return sum(m * rate - mirror(m * rate) - math.log(m) for rate in own if rate < np.inf)

    total = mirror(m * rates[first]) + mirror(m * rates[second])
    if rates[second] == np.inf:  # a split, which a merge undoes
        share = uniform(key, STEP)
        log_hastings = math.log(total * (MERGE / (len(edges) + 1)) / (SPLIT / len(edges)))
    elif branch < MERGE:
        share = 0.0
        log_hastings = math.log((SPLIT / (len(edges) - 1)) / (MERGE / len(edges)) / total)
    else:  # a random walk that is reflected at 0 and 1
        size = 0.12 if branch < (1 + MERGE) / 2 else 0.4
        share = abs(mirror(m * rates[second]) / total + size * _stride(key))
        share = min(share, 2 - share)
        log_hastings = 0.0
    new = {first: mirror(total * (1 - share)) / m, second: mirror(total * share) / m}
    log_hastings += log_jacobian(*new.values()) - log_jacobian(rates[first], rates[second])
    return _with(rates, new), log_hastings
