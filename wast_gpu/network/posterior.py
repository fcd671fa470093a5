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
    """The posterior of a wave model whose network is inferred. docs/summaries.md defines each summary."""

    timed: ClassVar[bool] = True  # whether traits have ages

    @cached_property
    def settled_ties(self) -> SettledTies:
        """The ties between groups that have settled, although some edge in them has not.

        Examples
        --------
        >>> posterior.settled_ties.table.headings[:3]
        ('a', 'b', 'strength')
        """
        return settled_ties(self.sample, self.diagnostics, self.groups, self.matrix())

    @cached_property
    def histories(self) -> Histories:
        """What the run says of each trait, as the arrays behind the tables of traits.

        Examples
        --------
        >>> posterior.histories.source.shape  # (trait, node)
        (24, 5)
        """
        return self.sample.model.histories(self.sample)

    @cached_property
    def traits(self) -> Columns:
        """Each trait's chance of being a wave, inherited or parallel.

        Examples
        --------
        >>> posterior.traits.headings
        ('trait', 'wave', 'inherited', 'parallel')
        """
        return trait_tables.classes(self.table, self.histories)

    @cached_property
    def sources(self) -> Columns:
        """Each node's chance of being each trait's source, given that the trait is a wave.

        Examples
        --------
        >>> posterior.sources.headings == ('trait', *posterior.nodes)
        True
        """
        return trait_tables.sources(self.table, self.histories)

    @cached_property
    def group_sources(self) -> Columns:
        """Each group's chance of holding each trait's source, given that the trait is a wave.

        Examples
        --------
        >>> posterior.group_sources.headings[:2]
        ('trait', 'group 1')
        """
        return trait_tables.group_sources(self.table, self.histories, self.groups)

    @cached_property
    def origins(self) -> Columns:
        """Each trait's likeliest source and group, its age, and where it was probably lost.

        Examples
        --------
        >>> posterior.origins.headings[:4]
        ('trait', 'wave', 'source', 'source_probability')
        """
        return trait_tables.origins(self.table, self.histories, self.groups, self.timed)

    @cached_property
    def losses(self) -> Columns:
        """Where a trait, if it is a wave, arrived and was lost with a chance of 0.05 or more.

        Examples
        --------
        >>> posterior.losses.headings
        ('trait', 'node', 'probability', 'error')
        """
        return trait_tables.losses(self.table, self.histories)

    @cached_property
    def unknowns(self) -> Columns:
        """Each unknown cell's chance of being a 1.

        Examples
        --------
        >>> len(posterior.unknowns)  # every cell of this table is known
        0
        """
        return trait_tables.unknowns(self.table, self.histories)

    @cached_property
    def crossings(self) -> Columns:
        """The traits that may have crossed each edge, with the `probability` that they did.

        Examples
        --------
        >>> posterior.crossings.headings[:4]
        ('a', 'b', 'trait', 'probability')
        """
        return trait_tables.crossings(self.table, self.histories)

    def reach(self, node: str | None = None) -> np.ndarray:
        """The chance that a wave born at one node has reached another, by any route.

        Parameters
        ----------
        node : str, optional
            The name of the node where the wave is born. By default, each node in turn.

        Returns
        -------
        numpy.ndarray
            (node,) in the order of `nodes`; without `node`, (source, node).

        Examples
        --------
        >>> reach = dict(zip(posterior.nodes, posterior.reach("Aŋa").tolist()))
        >>> reach["Bö"] > reach["Ek"]
        True
        """
        if node is None:
            return self.flows.reach
        if node not in self.nodes:
            raise InputError(f"{quote(str(node))} is not one of the nodes: {listing(self.nodes)}.")
        return self.flows.reach[self.nodes.index(node)]

    @cached_property
    def groups(self) -> Groups:
        """The groups that the nodes fall into, with their `members` and the `links` between them.

        Examples
        --------
        >>> posterior.groups.members.headings
        ('node', 'group', 'support')
        """
        return find_groups(self.sample)

    @cached_property
    def flows(self) -> Flows:
        """Where traits go: between `pairs` of nodes, along `edges`, and through `nodes`.

        Examples
        --------
        >>> posterior.flows.nodes.headings[:5]
        ('node', 'born', 'received', 'relayed', 'crossroads')
        """
        return measure_flows(self.sample, self.histories)

    @cached_property
    def check(self) -> Check:
        """The posterior predictive check. Its `traits` also have their chances of being waves.

        Examples
        --------
        >>> 'wave' in posterior.check.traits
        True
        """
        return check_fit(self.sample, self.histories)

    @cached_property
    def glottometry(self) -> Columns:
        """Each set of nodes that alone has some trait, with its figures from historical glottometry.

        Examples
        --------
        >>> posterior.glottometry.headings[:3]
        ('members', 'size', 'exclusive')
        """
        return glottometry(self.table, self.groups, self.histories.wave)

    @cached_property
    def distant_ties(self) -> Columns | None:
        """The ties that are stronger than distance suggests, when geography is in the prior.

        Examples
        --------
        >>> posterior.distant_ties is None  # this run has no geography
        True
        """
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
