"""A visit to a node: many moves on its edges with their states summed out, and then those states.

Some of the node's pairs get a slot. All else stays as it is, and so does each trait's reach, but for the node
itself. Shut the slots' edges, and the reach falls into parts: one that holds the node, and others, P_1 to
P_k. With q_j the chance that slot j is open to the trait, which is 0 without an edge, let

    U_i = Π (1 - q_j) over the slots that lead into P_i
    V = Π (1 - q_j) over those that lead out of the reach.

For the node to be in the reach, an edge must be open to each part, and none to a node beyond. For it to be
out, all those to the parts must be shut. So with the slots' states summed out, a wave's factor is

    inside × V × Π_i (1 - U_i)  +  outside × Π_i U_i

where `inside` and `outside` are its F / K with and without the node. Where the node is bound to keep its
place, one of the two is set to 0. Traits that are no waves ask nothing of the edges.
"""

from typing import NamedTuple

import numpy as np

from wast_gpu.base.pairs import pair_index, square
from wast_gpu.data.table import ABSENT, NEVER
from wast_gpu.models.finished.plain.chain import Chain
from wast_gpu.models.finished.plain.edges import Star, slide, toggle, walk
from wast_gpu.models.finished.plain.streams import choose, fold, generator, uniform
from wast_gpu.models.finished.problem import RESISTANCE
from wast_gpu.models.finished.tuning import Move

SLOTS = 32  # the most in one visit
PARTNERS, MOVES, STATES, THOROUGHNESS = range(4)  # the children of a visit's key
ACCEPT = 0


class Demand(NamedTuple):
    """What one wave asks of the slots."""

    trait: int
    resistance: float  # of its class
    parts: np.ndarray  # (part, slot) whether the slot leads into the part
    beyond: np.ndarray  # (slot,) whether it leads out of the reach
    inside: float
    outside: float

    def weights(self, rates: np.ndarray) -> tuple[float, float]:
        """The two terms of its factor: the node in the reach, and out of it. rates: (slot,) μ d."""
        shut = -np.expm1(-self.resistance * rates)
        apart = np.where(self.parts, shut, 1).prod(1)
        return self.inside * shut[self.beyond].prod() * (1 - apart).prod(), self.outside * apart.prod()


def visit(chain: Chain, node: int, key: int) -> None:
    partners = pick_partners(chain, node, fold(key, PARTNERS))
    star = Star.of(chain, node, partners)
    # A node that shows a 0 is seldom in the reach, so it is free to join or leave only in some visits.
    thorough = uniform(key, THOROUGHNESS) < 0.2 + 40 * chain.parameters.missed
    demands = [demand_of(chain, star, trait, thorough) for trait in np.flatnonzero(chain.wave).tolist()]
    rates = chain.parameters.mu * chain.parameters.length[star.pairs]
    rates = move_edges(chain, star, demands, rates, fold(key, MOVES))
    chain.parameters.length[star.pairs] = rates / chain.parameters.mu
    chain.opened[:, star.pairs] = False
    rng = generator(fold(key, STATES))
    for demand in demands:
        chain.opened[demand.trait, star.pairs] = draw_states(demand, rates, rng)


def pick_partners(chain: Chain, node: int, key: int) -> np.ndarray:
    """The far ends of the slots: each neighbour, and each other node with its pair's chance v of a visit."""
    chance = square(np.where(np.isfinite(chain.parameters.length), 1, chain.tuning.visit))[node]
    wanted = [other for other in range(chain.problem.nodes) if uniform(key, other) < chance[other]]
    partners: list[int] = []
    for index, other in enumerate(wanted):  # if there are too many, any SLOTS of them
        if uniform(key, -1 - other) < (SLOTS - len(partners)) / (len(wanted) - index):
            partners.append(other)
    return np.array(partners, int)


def demand_of(chain: Chain, star: Star, trait: int, thorough: bool) -> Demand:
    node = star.node
    reach = chain.reach(trait)
    pattern = chain.opened[trait].copy()
    pattern[star.pairs] = False
    label = chain.components(pattern)
    parts = np.setdiff1d(label[reach], label[node])

    others = np.setdiff1d(np.arange(chain.problem.nodes), [node, *star.partners])
    has_unslotted_edge = np.isfinite(chain.parameters.length[pair_index(len(reach), node, others)]).any()
    shows_zero = chain.problem.cells[trait, node] in (ABSENT, NEVER)
    holds_reach_together = len(parts) > 1 or node == chain.source[trait]
    bound = holds_reach_together or has_unslotted_edge or (shows_zero and not thorough)

    is_node = np.arange(len(reach)) == node
    inside = chain.fit(trait, reach | is_node) if reach[node] or not bound else 0
    outside = chain.fit(trait, reach & ~is_node) if not reach[node] or not bound else 0
    into_parts = label[star.partners] == parts[:, None]
    return Demand(trait, RESISTANCE[chain.grade[trait]], into_parts, ~reach[star.partners], inside, outside)


def log_likelihood(demands: list[Demand], rates: np.ndarray) -> float:
    with np.errstate(divide="ignore"):
        return np.log([sum(demand.weights(rates)) for demand in demands]).sum()


def move_edges(chain: Chain, star: Star, demands: list[Demand], rates: np.ndarray, key: int) -> np.ndarray:
    """Metropolis–Hastings on the slots' rates. Each slot has its turn with each move."""
    moves = {Move.PAIR: toggle, Move.LENGTH: walk, Move.SLIDE: slide}
    now = log_likelihood(demands, rates) + star.log_prior(rates)
    for turn in range(max(chain.tuning.repeats[move] for move in moves)):
        for slot in range(len(rates)):
            for index, (move, propose) in enumerate(moves.items()):
                own = fold(key, len(moves) * (turn * SLOTS + slot) + index)
                if turn >= chain.tuning.repeats[move]:
                    continue
                proposed, log_hastings = propose(star, rates, slot, own)
                then = log_likelihood(demands, proposed) + star.log_prior(proposed)
                if np.log(uniform(own, ACCEPT)) < then - now + log_hastings:
                    rates = proposed
                    now = then
    return rates


def draw_states(demand: Demand, rates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(slot,) the open edges. It draws whether the node is in the reach, and then the states given that."""
    inside, outside = demand.weights(rates)
    if rng.random() * (inside + outside) < outside:
        return np.zeros(len(rates), bool)
    chance = np.exp(-demand.resistance * rates)
    opened = (rng.random(len(rates)) < chance) & ~demand.beyond
    for slots in map(np.flatnonzero, demand.parts):
        # Some edge to the part is the first open one. Those before it are shut, and those after it are free.
        all_shut_before = np.cumprod([1, *(1 - chance[slots[:-1]])])
        first = choose(all_shut_before * chance[slots], rng.random())
        opened[slots[:first]] = False
        opened[slots[first]] = True
    return opened
