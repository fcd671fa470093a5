"""What a drawing must show however weak it is: the edges that are sure, and the ties that no one edge is.

An edge or a tie is sure if the low end of its 90% interval is FAINTEST or more.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from wast_gpu.network.posterior import NetworkPosterior
from wast_gpu.report.drawing.scene import FAINTEST, Scene, threshold
from wast_gpu.report.network.edges import unsettled_matrix
from wast_gpu.stats.tie import Tie
from wast_gpu.words import series

FORKS = 3  # the most nodes that a band goes to at each end


@dataclass(frozen=True)
class Band:
    """A sure tie between two sets of nodes, none of whose edges is sure.

    weights: (2, node) for each side, the summed strength of each node's edges to the other side.
    """

    name: str
    tie: Tie
    weights: np.ndarray

    def curves(self, scene: Scene) -> np.ndarray:
        """(curve, 3, 2) the start, control and end of a curve from each of its main nodes to its middle."""
        weights = self.weights[:, scene.nodes]
        if not weights.any(1).all():
            return np.empty((0, 3, 2))
        best = np.argsort(-weights, kind="stable")[:, :FORKS]
        forks = [nodes[side[nodes] >= side.max() / 2] for side, nodes in zip(weights, best, strict=True)]
        centres = [scene.points[nodes].mean(0) for nodes in forks]
        middle = np.mean(centres, 0)
        return np.array(
            [
                [point, (centre + middle) / 2, middle]
                for nodes, centre in zip(forks, centres, strict=True)
                for point in scene.points[nodes]
            ]
        )


def sure_edges(posterior: NetworkPosterior) -> np.ndarray:
    """(node, node) booleans."""
    return (posterior.matrix("strength_low") >= FAINTEST) & ~unsettled_matrix(posterior)


def bands(posterior: NetworkPosterior) -> list[Band]:
    """Those between two groups, and then those to a part of a group that would be drawn as cut off."""
    strength, cored = posterior.matrix("strength"), posterior.matrix("strength_low") >= FAINTEST
    groups, nodes = posterior.groups, np.array(posterior.nodes, object)
    drawn = cored | (strength >= threshold(strength))

    def band(name: str, one: np.ndarray, other: np.ndarray) -> Band | None:
        across = np.ix_(one, other)
        # A tie is no stronger than the sum of its edges.
        if cored[across].any() or strength[across].sum() < FAINTEST:
            return None
        tie = posterior.tie(list(nodes[one]), list(nodes[other]))
        weights = np.stack([one * strength[:, other].sum(1), other * strength[:, one].sum(1)])
        return Band(name, tie, weights) if tie.low >= FAINTEST else None

    def within(inside: np.ndarray, rest: str) -> Iterator[Band | None]:
        """Takes the parts that the drawn edges make, the smallest first, and merges each into its closest."""
        part = np.full(len(nodes), -1)
        part[inside] = connected_components(drawn[np.ix_(inside, inside)])[1]
        for _ in range(part.max()):
            numbers, sizes = np.unique(part[inside], return_counts=True)
            one = part == numbers[sizes.argmin()]
            other = inside & ~one
            yield band(f"{series(list(nodes[one]), 4)} – {rest}", one, other)
            part[one] = part[other][strength[np.ix_(one, other)].sum(0).argmax()]

    members = {name: groups.membership == number for number, name in enumerate(groups.names)}
    links = groups.links.take(groups.links["strength_low"] >= FAINTEST)
    found = [band(f"{link['a']} – {link['b']}", members[link["a"]], members[link["b"]]) for link in links]
    for name, inside in members.items():
        found += within(inside, f"the rest of {name}" if len(members) > 1 else "the other nodes")
    return [each for each in found if each]
