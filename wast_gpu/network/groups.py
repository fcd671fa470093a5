"""A partition of the nodes that summarises the draws, and the links between its groups."""

from dataclasses import dataclass

import numpy as np

from wast_gpu.network.edges import mean_strength, tie_draws
from wast_gpu.network.partition import partition
from wast_gpu.network.problem import GraphProblem
from wast_gpu.network.state import GraphParameters
from wast_gpu.stats.columns import Columns, largest_first, text
from wast_gpu.stats.sample import Sample
from wast_gpu.stats.spacing import affordable, spaced
from wast_gpu.stats.tie import Tie
from wast_gpu.words import series

PARTITIONS = 200
_LONGEST_LIST = 220  # characters
_LINK_HEADINGS = ("probability", "strength", "strength_low", "strength_high")


@dataclass(frozen=True, eq=False)
class Groups:
    """membership: (node,) indices into `names`.
    partitions: (draw, node) the groups of single draws.
    together: (node, node) the chance that two nodes share a group.
    loss: the expected share of pairs that `membership` wrongly joins or parts.
    table: each group, the `probability` that a draw has exactly it, its `cohesion`, the mean of
        `together` within it, and the chance that it is a `continuum`, averaged over its members.
    members: each node, and its `support`, the mean chance that it is with its fellow members.
    links: each two groups that an edge may join. `strength` is the chance that some edge between them is
        open to a trait.
    ties: (node, group) the same strength from one node to a group's (other) members.
    """

    membership: np.ndarray
    names: tuple[str, ...]
    partitions: np.ndarray
    together: np.ndarray
    loss: float
    table: Columns
    members: Columns
    links: Columns
    ties: np.ndarray

    @property
    def clear(self) -> bool:
        """Whether the nodes fall into groups at all, which takes two that have more than one member."""
        return bool((self.table["size"] > 1).sum() > 1)

    @property
    def finding(self) -> str:
        """What the groups come to, in a sentence or two."""
        size, members = self.table["size"], self.table["members"]
        continua = (self.table["continuum"] > 0.5) & (size > 1)
        if not self.clear:
            found = "The nodes fall into no clear groups"
            found += ": their network is a continuum, with no sharp break." if continua.any() else "."
            if size.max() > 1 and (alone := list(members[size == 1])):
                found += f" {series(alone, 4)} stand{'s' * (len(alone) == 1)} apart from the rest."
            return found
        found = series([f"{number} ({each})" for number, each in enumerate(members, 1)], len(size))
        sizes = " to ".join(dict.fromkeys(map(str, (size.min(), size.max()))))
        found = f"The nodes fall into {len(size)} groups" + (
            f": {found}." if len(found) <= _LONGEST_LIST else f", of {sizes} nodes each."
        )
        if numbers := [str(number) for number in np.flatnonzero(continua) + 1]:
            subject = f"Group {numbers[0]} is" if len(numbers) == 1 else f"Groups {series(numbers)} are each"
            found += f" {subject} a continuum, with no sharp break inside it."
        return found

    def probability(self, members: np.ndarray) -> np.ndarray:
        """(set,) the share of draws in which each set of nodes, (set, node) booleans, is exactly a group."""
        return _probability(self.partitions, members)


def find_groups(sample: Sample) -> Groups:
    """Finds each draw's groups, and sums them up in the partition of least Binder loss."""
    problem, nodes = sample.problem, text(sample.table.nodes)
    graphs = spaced(sample.draws, affordable(8e6, problem.nodes**2, 50, PARTITIONS))
    strengths = (graphs[each].strength(problem.kind).astype(float) for each in range(graphs.shape[0]))
    found = (partition(problem.square(strength)) for strength in strengths)
    partitions, in_continuum = map(np.array, zip(*found, strict=True))
    together = np.array([(partitions == labels[:, None]).mean(0) for labels in partitions.T])
    membership = least_loss(together, partitions)
    inside = membership == np.arange(membership.max() + 1)[:, None]
    names = text(f"group {number}" for number in range(1, len(inside) + 1))
    probability, size = _probability(partitions, inside), inside.sum(1)
    fellows = size[membership] - 1
    with_fellows = ((together * inside[membership]).sum(1) - 1) / np.maximum(fellows, 1)
    support = np.where(fellows > 0, with_fellows, probability[membership])
    table = {
        "group": names,
        "members": text(", ".join(nodes[members]) for members in inside),
        "size": size,
        "probability": probability,
        "cohesion": inside @ support / size,
        "continuum": inside @ in_continuum.mean(0) / size,
    }
    draws = spaced(sample.draws, affordable(2e7, problem.pairs * len(problem.kinds), 200, 20_000))
    return Groups(
        membership=membership,
        names=tuple(names),
        partitions=partitions,
        together=together,
        loss=binder_loss(together, membership),
        table=Columns(table),
        members=Columns({"node": nodes, "group": names[membership], "support": support}),
        links=_links(sample, mean_strength(draws, problem), membership, names),
        ties=_ties(problem, draws, membership),
    )


def binder_loss(together: np.ndarray, labels: np.ndarray) -> float:
    """The expected share of pairs on which `labels` and a draw's partition disagree."""
    return float(np.abs((labels[:, None] == labels) - together).sum() / (len(labels) * (len(labels) - 1)))


def least_loss(together: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """The best candidate, improved by moving nodes and merging groups. Groups are numbered in node order."""
    labels = min(candidates, key=lambda each: binder_loss(together, each)).copy()
    count = len(labels)
    gain = together - 0.5  # of putting a pair in one group
    np.fill_diagonal(gain, 0)
    pull = np.zeros((count, count))  # (node, group). Spare groups let a node leave for one of its own
    np.add.at(pull.T, labels, gain)
    while True:
        sizes = np.bincount(labels, minlength=count)
        live = np.union1d(np.flatnonzero(sizes), sizes.argmin())
        move = pull[:, live] - pull[np.arange(count), labels][:, None]
        between = np.zeros((len(live), len(live)))
        np.add.at(between, np.searchsorted(live, labels), pull[:, live])
        merge = np.triu(between, 1)
        if max(move.max(), merge.max()) < 1e-9:
            break
        if move.max() >= merge.max():
            node, group = divmod(move.argmax(), len(live))
            moved = np.arange(count) == node
        else:
            group, other = divmod(merge.argmax(), len(live))
            moved = labels == live[other]
        weight = gain[moved].sum(0)
        pull[:, labels[moved][0]] -= weight
        pull[:, live[group]] += weight
        labels[moved] = live[group]
    first_fellow = (labels[:, None] == labels).argmax(1)
    return np.unique(first_fellow, return_inverse=True)[1]


def _probability(partitions: np.ndarray, members: np.ndarray) -> np.ndarray:
    counts: dict[bytes, int] = {}
    for labels in partitions:
        for group in labels == np.unique(labels)[:, None]:
            counts[group.tobytes()] = counts.get(group.tobytes(), 0) + 1
    return np.array([counts.get(group.tobytes(), 0) for group in members]) / len(partitions)


def _links(sample: Sample, mean: np.ndarray, membership: np.ndarray, names: np.ndarray) -> Columns:
    """mean: (pair,) strengths."""
    problem, nodes = sample.problem, text(sample.table.nodes)
    ends = problem.ends
    first, second = _distinct(*np.sort(membership[ends], 0))
    first, second = first[first != second], second[first != second]
    figures = np.empty((len(_LINK_HEADINGS), len(first)))
    best = np.empty(len(first), int)
    for link, sides in enumerate(zip(first, second, strict=True)):
        pairs = problem.between(*(membership == side for side in sides))
        tie = Tie.of(*tie_draws(sample.draws, problem, pairs))
        figures[:, link] = tie.probability, tie.strength, tie.low, tie.high
        best[link] = pairs[mean[pairs].argmax()]
    best_a, best_b = np.where(membership[ends[0, best]] == first, ends[:, best], ends[::-1, best])
    columns = {"a": names[first], "b": names[second], **dict(zip(_LINK_HEADINGS, figures, strict=True))}
    columns |= {"best_a": nodes[best_a], "best_b": nodes[best_b], "best_strength": mean[best]}
    return largest_first(Columns(columns), "strength")


def _ties(problem: GraphProblem, draws: GraphParameters, membership: np.ndarray) -> np.ndarray:
    ties, ends = np.zeros((problem.nodes, membership.max() + 1)), problem.ends
    for node, group in _distinct(ends.ravel(), membership[ends[::-1].ravel()]).T:
        pairs = problem.between([node], membership == group)
        ties[node, group] = draws.any_open(pairs).mean(0) @ problem.kind_shares
    return ties


def _distinct(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(2, distinct) the different pairs of numbers, in order."""
    width = second.max() + 1
    return np.array(np.divmod(np.unique(first * width + second), width))
