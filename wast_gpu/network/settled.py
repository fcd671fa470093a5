"""What can be said of the edges that have not settled, by way of groups.

An edge is often slow because either of two near twins could hold it. The tie from their group is then the
same whichever does, and settles long before the edge.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from wast_gpu.base.pairs import by_pair
from wast_gpu.network.groups import Groups
from wast_gpu.stats.columns import Columns, text
from wast_gpu.stats.diagnostics import JUDGED_STRENGTH, Diagnostics
from wast_gpu.stats.mixing import mixing
from wast_gpu.stats.parameters import INTERVAL
from wast_gpu.stats.sample import Sample

LARGEST_CLUSTER = 6
TRIES = 3  # ties between clusters for one edge. With many tries, one would pass by chance
Nodes = tuple[int, ...]
Sides = tuple[Nodes, Nodes]
_FIGURES = ("strength", "strength_low", "strength_high", "error", "rhat", "ess")


@dataclass(frozen=True, eq=False)
class SettledTies:
    """table: the strongest tie first. `a` and `b` name its sides: two groups, or a few close nodes each.
        `strength` is the chance that some edge between them is open to a trait. `edges` lists the unsettled
        edges that it stands for.
    sides: (tie, 2, node) booleans, the nodes of `a` and of `b`.
    covered: (pair,) whether one of these ties stands for an unsettled edge.
    """

    table: Columns
    sides: np.ndarray
    covered: np.ndarray


def settled_ties(
    sample: Sample, diagnostics: Diagnostics, groups: Groups, strength: np.ndarray
) -> SettledTies:
    """For each unsettled edge, the narrowest tie that holds it and meets the run's own bar, if any does.

    strength: (node, node) the edges' means.
    """
    problem, nodes = sample.problem, sample.table.nodes
    unsettled = diagnostics.pairs[~diagnostics.settled & (not sample.effort.in_warmup)]
    clusters = _clusters(strength) if len(unsettled) else []
    ends = problem.ends
    covered = np.zeros(problem.pairs, bool)
    members = [tuple(np.flatnonzero(groups.membership == own).tolist()) for own in groups.membership]
    figures: dict[Sides, tuple[float, ...]] = {}
    for a, b in ends[:, unsettled].T:
        for tie in _ties_that_hold(clusters[a], clusters[b], (members[a], members[b])):
            if tie not in figures:
                figures[tie] = _if_settled(sample, diagnostics, tie)
            if figures[tie]:
                break
    # A tie stands for every unsettled edge in it, so that a wider one does not say the same again.
    held: dict[Sides, list[str]] = {}
    for tie in sorted(filter(figures.get, figures), key=_width):
        new = np.intersect1d(problem.between(*tie), unsettled[~covered[unsettled]])
        if len(new):
            held[tie], covered[new] = [f"{nodes[a]}–{nodes[b]}" for a, b in ends[:, new].T], True
    ties = sorted(held, key=figures.__getitem__, reverse=True)
    sides = np.zeros((len(ties), 2, problem.nodes), bool)
    for row, side in np.ndindex(sides.shape[:2]):
        sides[row, side, list(ties[row][side])] = True

    def name(side: Nodes) -> str:
        if len(side) > 1 and side == members[side[0]]:
            return groups.names[groups.membership[side[0]]]
        return ", ".join(nodes[node] for node in side)

    columns = {heading: text(name(tie[side]) for tie in ties) for side, heading in enumerate("ab")}
    columns |= dict(zip(_FIGURES, np.array([figures[tie] for tie in ties]).reshape(-1, 6).T, strict=True))
    columns["edges"] = text(", ".join(held[tie]) for tie in ties)
    return SettledTies(Columns(columns), sides, covered)


def _clusters(strength: np.ndarray) -> list[list[Nodes]]:
    """For each node, the small clusters that hold it, by average linkage on the likeliest open paths."""
    direct = -np.log(np.clip(strength, 1e-6, 1 - 1e-6))
    # The strong edges are few. A weak one need be tried only where it beats the best path over those.
    searched = strength >= JUDGED_STRENGTH / 10
    for _ in range(2):
        apart = np.minimum(dijkstra(csr_array(direct * searched)), direct.max())
        searched |= direct < apart
    merged: list[Nodes] = [(node,) for node in range(len(strength))]
    for first, second in linkage(by_pair(apart), "average")[:, :2].astype(int):
        merged.append(tuple(sorted(merged[first] + merged[second])))
    small = [each for each in merged if len(each) <= LARGEST_CLUSTER]
    return [[each for each in small if node in each] for node in range(len(strength))]


def _ties_that_hold(one: list[Nodes], other: list[Nodes], groups: Sides) -> Iterator[Sides]:
    """The narrowest ties between two nodes' clusters, and then that between their groups."""
    apart = [tie for tie in product(one, other) if not set(tie[0]) & set(tie[1])]
    narrowest = sorted(apart, key=_width)[1 : 1 + TRIES]
    for first, second in [*narrowest, groups]:
        if first != second:
            yield min(first, second), max(first, second)


def _width(tie: Sides) -> int:
    return len(tie[0]) + len(tie[1])


def _if_settled(sample: Sample, diagnostics: Diagnostics, tie: Sides) -> tuple[float, ...]:
    """The tie's figures, or none."""
    problem = sample.problem
    strength = sample.draws.any_open(problem.between(*tie)) @ problem.kind_shares
    rhat, ess, error = (float(figure[0]) for figure in mixing(strength[None]))
    if strength.mean(1).max() < JUDGED_STRENGTH or not diagnostics.bar.met(rhat, ess):
        return ()
    return float(strength.mean()), *np.quantile(strength, INTERVAL).tolist(), error, rhat, ess
