"""The groups of one graph. Nothing here is random, so all that varies between draws is the posterior's.

Each step looks only at the graph's edges, so the work follows the nodes times the edges.
"""

import numpy as np

from wast_gpu.stats.spectrum import two_largest

FAINT = 1e-3  # weaker edges tie nothing together
CONTRAST = 2.0  # how much better a clear group holds together than it is joined to a neighbour
_SUREST = 0.99  # the table can hardly tell stronger edges apart
_TINY = 1e-12


def partition(strength: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(node,) each node's group, and whether that group is a continuum, from (node, node) strengths.

    Modularity cuts any large network into pieces, even a uniform ring. So neighbouring pieces are joined
    again unless the boundary between them is clear, and a group that is made in that way is a continuum.
    """
    strength = np.where(strength > FAINT, strength, 0.0)
    weight = -np.log1p(-np.minimum(strength, _SUREST))  # a cut's edges are all shut with chance exp(-Σ)
    labels = modules(strength)
    parts = [
        each for label in range(labels.max() + 1) for each in _parts(weight, np.flatnonzero(labels == label))
    ]
    pieces = np.empty_like(labels)
    for number, (members, _) in enumerate(parts):
        pieces[members] = number
    group = _join_unclear(_between(weight, pieces), np.array([hold for _, hold in parts]))
    return group[pieces], (np.bincount(group) > 1)[group[pieces]]


def modules(weight: np.ndarray) -> np.ndarray:
    """(node,) numbers from 0: a partition whose modularity no merger and no move of one node would raise.

    Each step is the best that is open, so the result does not depend on the nodes' order, but for ties.
    """
    labels, degree = np.arange(len(weight)), weight.sum(1)
    if not degree.any():
        return labels
    while True:
        labels = _merge(_between(weight, labels))[labels]
        if not _move(weight, degree, labels):
            return labels
        labels = np.unique(labels, return_inverse=True)[1]


def _best(values: np.ndarray, places: np.ndarray, width: int) -> tuple[float, int, int]:
    """The largest of some entries of a flattened matrix, with the row and column of the first that has it."""
    if not len(values):
        return 0.0, 0, 0
    most = values[values.argmax()]
    return most, *divmod(min(places[values == most].tolist()), width)


def _between(weight: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(group, group) total weights. The diagonal counts each edge twice."""
    order = np.argsort(labels, kind="stable")
    starts = np.searchsorted(labels[order], np.arange(labels.max() + 1))
    return np.add.reduceat(np.add.reduceat(weight[order], starts)[:, order], starts, axis=1)


def _merge(link: np.ndarray) -> np.ndarray:
    """Joins the two groups whose link most exceeds what their degrees predict, for as long as any does."""
    degree, group = np.maximum(link.sum(1), _TINY), np.arange(len(link))
    total = degree.sum()
    np.fill_diagonal(link, 0)
    excess = link / np.outer(degree, degree)
    near, far = np.nonzero(link)
    while True:
        places = group[near] * len(link) + group[far]
        most, a, b = _best(excess.take(places), places, len(link))
        if most * total <= 1 + 1e-9:
            return np.unique(group, return_inverse=True)[1]
        row = (excess[a] * degree[a] + excess[b] * degree[b]) / (degree[a] + degree[b])
        row[a] = row[b] = 0
        excess[a], excess[:, a], excess[b], excess[:, b] = row, row, 0, 0
        degree[a], group[group == b] = degree[a] + degree[b], a


def _move(weight: np.ndarray, degree: np.ndarray, labels: np.ndarray) -> bool:
    """Moves nodes to other groups, in place, while that raises the modularity. Returns whether any moved."""
    own, total = np.arange(len(labels)), degree.sum()
    near, far = np.nonzero(weight)
    volume, moved = np.bincount(labels, degree), False
    pull = np.zeros((len(labels), len(volume)))
    np.add.at(pull, (near, labels[far]), weight[near, far])
    nodes = np.concatenate([near, own])
    while True:
        # Of the groups that a node has no edge to, the smallest is the best for it.
        groups = np.concatenate([labels[far], np.full(len(own), volume.argmin())])
        share = volume / total
        stay = pull[own, labels] - degree * share[labels] + degree**2 / total
        gain = pull[nodes, groups] - degree[nodes] * share[groups] - stay[nodes]
        most, node, group = _best(gain, nodes * len(volume) + groups, len(volume))
        if most <= 1e-9:
            return moved
        for which, sign in ((labels[node], -1), (group, 1)):
            pull[:, which] += sign * weight[node]
            volume[which] += sign * degree[node]
        labels[node], moved = group, True


def _join_unclear(link: np.ndarray, hold: np.ndarray) -> np.ndarray:
    """(piece,) groups. A boundary is clear if the piece on one side is CONTRAST times harder to cut in two.

    The least clear boundary goes first. What it leaves is no harder to cut than along that boundary.
    """
    group = np.arange(len(hold))
    np.fill_diagonal(link, 0)
    ends = np.array(np.nonzero(link))
    while True:
        rows, columns = group[ends]
        blur = link[rows, columns] / np.maximum(np.maximum(hold[rows], hold[columns]), _TINY)
        most, a, b = _best(blur, rows * len(link) + columns, len(link))
        if most * CONTRAST <= 1:
            return np.unique(group, return_inverse=True)[1]
        hold[a], group[group == b] = min(link[a, b], max(hold[a], hold[b])), a
        row = link[a] + link[b]
        row[a] = row[b] = 0
        link[a], link[:, a], link[b], link[:, b] = row, row, 0, 0


def _parts(weight: np.ndarray, members: np.ndarray) -> list[tuple[np.ndarray, float]]:
    """A module and the weight of its weakest cut, or those of its two sides if both are clear groups.

    In a large network modularity lumps small groups together, however tight they are.
    """
    hold, *sides = _weakest_cut(weight, members)
    # No side is that hard to cut unless it has the edges for it, and this spares most of the searches.
    if all(weight[side][:, side].sum() / 2 > CONTRAST * hold for side in sides):
        parts = [each for side in sides for each in _parts(weight, side)]
        if min(own for _, own in parts) > CONTRAST * hold:
            return parts
    return [(members, hold)]


def _weakest_cut(whole: np.ndarray, members: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The lightest cut with a third of the members on each side, and the sides, by the Fiedler vector."""
    weight = whole[members][:, members]
    count, degree = len(weight), weight.sum(1)
    if count < 4:
        return float(degree.min()), members[:0], members
    scale = np.maximum(degree, _TINY) ** -0.5
    order = np.argsort(scale * two_largest(scale[:, None] * weight * scale)[1][:, 0], kind="stable")
    # As each node crosses over, its edges to those still to come are cut, and those to the others mend.
    cuts = np.cumsum(degree[order] - 2 * np.tril(weight[order][:, order]).sum(1))
    third = -(-count // 3)
    size = third + int(cuts[third - 1 : count - third].argmin())
    return float(max(cuts[size - 1], 0)), members[order[:size]], members[order[size:]]
