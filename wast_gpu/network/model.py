"""The parts of `Model` that wave models fill in alike."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from operator import attrgetter, methodcaller
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import csr_array

from wast_gpu.base.model import Model, Parameter
from wast_gpu.base.settings import ModelSettings
from wast_gpu.data.table import Table
from wast_gpu.network import sums
from wast_gpu.network.edge_posterior import EdgePosterior
from wast_gpu.network.edges import strength_blocks
from wast_gpu.network.histories import Histories
from wast_gpu.network.posterior import NetworkPosterior
from wast_gpu.network.state import SPARSE_FROM
from wast_gpu.network.tracing import trace
from wast_gpu.stats.sample import Sample
from wast_gpu.stats.spacing import spaced


class EdgeModel(Model):
    """Its problem is an `EdgeProblem`, its draws are `EdgeParameters`, and it is judged on strengths."""

    feature = "edge"
    Posterior: ClassVar[Any] = EdgePosterior
    files: ClassVar[tuple[str, ...]] = ("edges.csv", "network.graphml", "network.geojson")

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {"length": (self.problem.pairs,)}

    def features(self, draws: Any, which: Any = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        return strength_blocks(draws, self.problem, which)

    def feature_names(self, nodes: Sequence[str], which: np.ndarray) -> list[str]:
        return [f"{nodes[a]}–{nodes[b]}" for a, b in self.problem.ends[:, which].T]

    def trait_types(self) -> tuple[tuple[str, ...], np.ndarray]:
        return self.problem.kinds, self.problem.kind


class NetworkModel(EdgeModel):
    """Its problem is a `GraphProblem`, its draws are `GraphParameters`, and its states add patterns."""

    Posterior = NetworkPosterior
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

    @classmethod
    def uses(cls, table: Table, settings: ModelSettings) -> tuple[str, ...]:
        fields = ["routes", *super().uses(table, settings)]
        if settings.geography:
            fields.append("route_cost")
        elif table.cost is not None and np.isinf(table.cost).any():
            fields.append("cost")
        return tuple(fields)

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
        return [
            *found,
            Parameter("edges", "edges", "number of edges, however weak", value=methodcaller("edge_count")),
        ]

    def shapes(self) -> dict[str, tuple[int, ...]]:
        pairs, traits = self.problem.pairs, self.problem.traits
        return super().shapes() | {"source": (traits,), "pattern": (traits, (pairs + 7) // 8)}

    def bytes_of(self, arrays: Any) -> int:
        if arrays is self.Draws:
            return super().bytes_of(arrays)
        return self.bytes_of(self.Draws) + self.problem.traits * ((self.problem.pairs + 7) // 8 + 8)

    def check_saved(self, states: Any) -> None:
        if not np.isin(states.source, range(self.problem.nodes)).all():
            raise ValueError("a source is not a node")

    def kept_bytes(self) -> int:
        """A sparse draw takes 12 bytes an edge. This allows each node twice the 6 edges that it expects."""
        whole, problem = self.bytes_of(self.Draws), self.problem
        return whole if problem.pairs < SPARSE_FROM else whole - 8 * problem.pairs + 12 * 6 * problem.nodes

    def row_cost(self, draws: Any) -> float:
        return max(self.problem.nodes * spaced(draws, 16).edge_count().mean() / 500, 0.2)
