"""The part of `Model` that both wave models fill in alike."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import csr_array

from wast_gpu.base.model import Model, Parameter
from wast_gpu.network import sums
from wast_gpu.network.edges import strength_blocks
from wast_gpu.network.histories import Histories
from wast_gpu.network.posterior import NetworkPosterior
from wast_gpu.network.tracing import trace
from wast_gpu.stats.sample import Sample
from wast_gpu.stats.spacing import spaced


class NetworkModel(Model):
    """Its problem is a `GraphProblem`, its draws are `GraphParameters`, and its states add patterns."""

    feature, Posterior = "edge", NetworkPosterior
    keys: ClassVar[tuple[str, ...]] = (
        *("model.mu", "model.inherited", "model.parallel", "model.geography"),
        *("prior.theta", "prior.length_mean", "prior.length_max", "prior.mu_mean"),
    )
    files: ClassVar[tuple[str, ...]] = (
        *("edges.csv", "traits.csv", "sources.csv", "origins.csv", "losses.csv", "unknowns.csv"),
        *("groups.csv", "group_members.csv", "group_links.csv", "group_sources.csv", "glottometry.csv"),
        *("flow_pairs.csv", "flow_edges.csv", "flow_nodes.csv", "distant_ties.csv"),
        *("crossings.csv", "settled_ties.csv"),
        *("network.graphml", "network.geojson", "distances.csv", "distances.nex"),
    )

    @abstractmethod
    def tally(self, state: Any, rng: np.random.Generator) -> csr_array:
        """What one state says of each trait's history, laid out as `network.sums` describes."""

    def tally_shape(self) -> tuple[int, int]:
        return sums.shape(self.problem)

    def histories(self, sample: Sample) -> Histories:
        return trace(sample)

    @abstractmethod
    def spread(self, draw: Any, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Counts of simulated waves: (node,) those born at each node, then (node, node) those of them that
        have come to each node, and those for which an open path leads there.
        """

    def parameter(self, name: str, symbol: str, meaning: str, field: str = "", **more: Any) -> Parameter:
        """One that is a field of the draws, with its prior from the problem."""
        prior = self.problem.priors.get(field or name)
        more.setdefault("value", attrgetter(field or name))
        return Parameter(name, symbol, meaning, prior, bool(prior), **more)

    def parameters(self) -> list[Parameter]:
        problem, own = self.problem, self.parameter
        found = [
            own(
                "inherited",
                "φ",
                "chance of inheritance: that a trait began in every node, unless it is parallel",
                judged=True,
            ),
            own("parallel", "ε", "share of traits that are parallel: they ignore the network", judged=True),
        ]
        if problem.inherited != 0:
            found.append(own("loss", "ρ", "chance that a node has lost an inherited trait"))
        if problem.distance is not None:
            found.append(own("distance_rarity", "λ", "how fast edges get rarer with distance", "thinning"))
            found.append(own("distance_stretch", "κ", "how fast edges get longer with distance", "stretch"))
        return [*found, Parameter("edges", "edges", "number of edges, however weak", value=_edges)]

    def shapes(self) -> dict[str, tuple[int, ...]]:
        pairs, traits = self.problem.pairs, self.problem.traits
        return {"length": (pairs,), "source": (traits,), "pattern": (traits, (pairs + 7) // 8)}

    def bytes_of(self, kind: Any) -> int:
        if kind is self.Draws:
            return super().bytes_of(kind)
        return self.bytes_of(self.Draws) + self.problem.traits * ((self.problem.pairs + 7) // 8 + 8)

    def check_saved(self, states: Any) -> None:
        if not np.isin(states.source, range(self.problem.nodes)).all():
            raise ValueError("a source is not a node")

    def features(self, draws: Any, which: Any = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        return strength_blocks(draws, self.problem, which)

    def feature_names(self, nodes: Sequence[str], which: np.ndarray) -> list[str]:
        return [f"{nodes[a]}–{nodes[b]}" for a, b in self.problem.ends[:, which].T]

    def trait_types(self) -> tuple[tuple[str, ...], np.ndarray]:
        return self.problem.kinds, self.problem.kind

    def row_cost(self, draws: Any) -> float:
        return max(self.problem.nodes * _edges(spaced(draws, 16)).mean() / 500, 0.2)


def _edges(draws: Any) -> np.ndarray:
    return np.isfinite(draws.length).sum(-1)
