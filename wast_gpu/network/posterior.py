"""The summaries of a sample of graphs."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from wast_gpu.data.text import listing, quote
from wast_gpu.errors import InputError
from wast_gpu.network import trait_tables
from wast_gpu.network.edge_posterior import EdgePosterior
from wast_gpu.network.flows import Flows, measure_flows
from wast_gpu.network.glottometry import glottometry
from wast_gpu.network.groups import Groups, find_groups
from wast_gpu.network.histories import Histories
from wast_gpu.network.settled import SettledTies, settled_ties
from wast_gpu.network.ties import distant_ties
from wast_gpu.stats.check import Check, check_fit
from wast_gpu.stats.columns import Columns
from wast_gpu.stats.tie import NamedGroups


class NetworkPosterior(EdgePosterior):
    """The posterior of a wave model."""

    timed: ClassVar[bool] = True  # whether traits have ages

    @cached_property
    def settled_ties(self) -> SettledTies:
        """The ties between groups that have settled, although some edge in them has not."""
        return settled_ties(self.sample, self.diagnostics, self.groups, self.matrix())

    @cached_property
    def histories(self) -> Histories:
        return self.sample.model.histories(self.sample)

    @cached_property
    def traits(self) -> Columns:
        """Each trait's chance of being a wave, inherited or parallel."""
        return trait_tables.classes(self.table, self.histories)

    @cached_property
    def sources(self) -> Columns:
        """Each node's chance of being each trait's source, given that the trait is a wave."""
        return trait_tables.sources(self.table, self.histories)

    @cached_property
    def group_sources(self) -> Columns:
        """The same for each group."""
        return trait_tables.group_sources(self.table, self.histories, self.groups)

    @cached_property
    def origins(self) -> Columns:
        """Each trait's likeliest source and group, its age, and where it was probably lost."""
        return trait_tables.origins(self.table, self.histories, self.groups, self.timed)

    @cached_property
    def losses(self) -> Columns:
        return trait_tables.losses(self.table, self.histories)

    @cached_property
    def unknowns(self) -> Columns:
        """Each unknown cell's chance of being a 1."""
        return trait_tables.unknowns(self.table, self.histories)

    @cached_property
    def crossings(self) -> Columns:
        """The traits that may have crossed each edge, with the `probability` that they did."""
        return trait_tables.crossings(self.table, self.histories)

    def reach(self, node: str | None = None) -> np.ndarray:
        """The chance that a wave born at one node has reached another, by any route.

        Parameters
        ----------
        node
            The name of the node where the wave is born. By default, each node in turn.

        Returns
        -------
        numpy.ndarray
            (node,) in the order of `nodes`; without `node`, (source, node).

        Examples
        --------
        >>> dict(zip(posterior.nodes, posterior.reach("Mota")))  # doctest: +SKIP
        """
        if node is None:
            return self.flows.reach
        if node not in self.nodes:
            raise InputError(f"{quote(str(node))} is not one of the nodes: {listing(self.nodes)}.")
        return self.flows.reach[self.nodes.index(node)]

    @cached_property
    def groups(self) -> Groups:
        return find_groups(self.sample)

    @cached_property
    def flows(self) -> Flows:
        return measure_flows(self.sample, self.histories)

    @cached_property
    def check(self) -> Check:
        """Does the model fit?"""
        return check_fit(self.sample, self.histories)

    @cached_property
    def glottometry(self) -> Columns:
        return glottometry(self.table, self.groups, self.histories.wave)

    @cached_property
    def distant_ties(self) -> Columns | None:
        """The ties that are stronger than distance suggests, when geography is in the prior."""
        return distant_ties(self.sample)

    def named_groups(self) -> NamedGroups:
        groups = self.groups
        return {name: np.flatnonzero(groups.membership == place) for place, name in enumerate(groups.names)}

    def node_columns(self) -> dict[str, np.ndarray]:
        roles = {name: getattr(self.histories, name) for name in ("born", "crossroads")}
        return {"group": self.groups.membership + 1} | roles

    def core_tables(self) -> dict[str, Columns]:
        return {"edges": self.edges, "traits": self.traits, "sources": self.sources}

    def tables(self) -> dict[str, Columns]:
        tables = super().tables() | {
            "groups": self.groups.table,
            "group_members": self.groups.members,
            "group_links": self.groups.links,
            "group_sources": self.group_sources,
            "flow_pairs": self.flows.pairs,
            "flow_edges": self.flows.edges,
            "flow_nodes": self.flows.nodes,
            "crossings": self.crossings,
            "origins": self.origins,
            "losses": self.losses,
            "unknowns": self.unknowns,
            "glottometry": self.glottometry,
        }
        if len(self.settled_ties.table):
            tables["settled_ties"] = self.settled_ties.table
        return tables if self.distant_ties is None else tables | {"distant_ties": self.distant_ties}
