"""The summaries of the edges' strengths, which every wave model has."""

from functools import cached_property
from typing import Any

import numpy as np

from wast_gpu.data.text import quote
from wast_gpu.errors import InputError
from wast_gpu.network.edges import pair_draws, strength_blocks, summarise_pairs, tie_draws
from wast_gpu.stats.columns import Columns, largest_first, pair_names
from wast_gpu.stats.layout import Dataset
from wast_gpu.stats.posterior import Posterior
from wast_gpu.stats.tie import NamedGroups, Side, Tie, sides

MOST_ROWS = 20_000_000  # of `edge_draws`, at 48 bytes each


class EdgePosterior(Posterior):
    """The posterior of the edges of a wave model, be they among all pairs of nodes or a list of them."""

    def _own_summary(self) -> dict[str, Any]:
        return {
            "max_error": self._pairs["error"].max(),
            "time_unit": self.problem.time_unit,
            "unsettled": list(zip(self._waiting["a"], self._waiting["b"], strict=True)),
        }

    def _own_draws(self) -> Dataset:
        return pair_draws(self.sample)

    @cached_property
    def _pairs(self) -> Columns:
        return summarise_pairs(self.sample)

    @property
    def _waiting(self) -> Columns:
        return self._pairs.take(self.diagnostics.pairs[~self.diagnostics.settled])

    @cached_property
    def edges(self) -> Columns:
        """Every pair that may be an edge, the strongest first, as in `edges.csv`.

        Examples
        --------
        >>> posterior.edges.headings[:6]
        ('a', 'b', 'probability', 'strength', 'strength_low', 'strength_high')
        """
        return largest_first(self._pairs, "strength")

    @cached_property
    def unsettled(self) -> Columns:
        """The rows of `edges` that keep the run from converging.

        Examples
        --------
        >>> posterior.unsettled.headings == posterior.edges.headings
        True
        """
        return largest_first(self._waiting, "strength")

    def matrix(self, column: str = "strength") -> np.ndarray:
        """A column of `edges` as a symmetric matrix.

        Parameters
        ----------
        column : str
            The heading of a numeric column.

        Returns
        -------
        numpy.ndarray
            (node, node) in the order of `nodes`. It is 0 on the diagonal, and where no edge may be.

        Examples
        --------
        >>> posterior.matrix("probability").shape
        (5, 5)
        """
        return self.problem.square(self._pairs[column])

    def strength_draws(self, pairs: np.ndarray | None = None) -> np.ndarray:
        """The draws of the strengths as a bare array. `edge_draws` gives them with their labels.

        Parameters
        ----------
        pairs : array of int, optional
            Their numbers in `problem.ends`, which is not the order of `edges`. By default, all of them.

        Returns
        -------
        numpy.ndarray
            (pair, chain, draw).

        Examples
        --------
        >>> posterior.strength_draws([0, 3]).shape
        (2, 2, 30)
        """
        chosen = None if pairs is None else np.asarray(pairs, int)
        blocks = [block for _, block in strength_blocks(self.sample.draws, self.problem, chosen)]
        return np.concatenate([np.empty((0, *self.sample.draws.log_score.shape)), *blocks])

    def edge_draws(self, least: float = 0.0) -> Columns:
        """The draws of the strengths, as a table with a row for each pair in each draw of each chain.

        Parameters
        ----------
        least : float
            Leaves out the pairs whose mean strength is less than this.

        Returns
        -------
        Columns
            `chain` and `draw`, which count from 0 as in `posterior.nc`; the `pair`, with its nodes `a` and
            `b`; and `strength`, which is 0 where there is no edge. The pairs are in the order of `edges`.

        Examples
        --------
        >>> draws = posterior.edge_draws()
        >>> draws.headings
        ('chain', 'draw', 'pair', 'a', 'b', 'strength')
        >>> strongest = draws["strength"][draws["pair"] == draws["pair"][0]]
        >>> bool(abs(strongest.mean() - posterior.edges["strength"][0]) < 1e-12)
        True
        """
        mean, each = self._pairs["strength"], self.sample.draws.log_score.size
        pairs = np.argsort(-mean, kind="stable")[: (mean >= least).sum()]
        if len(pairs) * each > MOST_ROWS:
            raise InputError(
                f"{len(pairs):,} pairs in {each:,} draws would make too large a table. Leave out the weak "
                f"pairs with a higher {quote('least')}, as in edge_draws(least={max(2 * least, 0.05):g})."
            )
        strength = self.strength_draws(pairs)
        pair, chain, draw = np.indices(strength.shape, np.int32).reshape(3, -1)
        names = pair_names(self.nodes, self.problem.ends[:, pairs])
        names = {"pair": names["a"] + "–" + names["b"]} | names
        labels = {"chain": chain, "draw": draw} | {heading: each[pair] for heading, each in names.items()}
        return Columns(labels | {"strength": strength.ravel()})

    def tie(self, a: Side, b: Side) -> Tie:
        """How surely and how strongly two sets of nodes are joined by edges that run directly between them.

        Parameters
        ----------
        a, b : str or list of str
            Each is a node, a group, or a list of those. A group is one that the table of nodes names, or
            one that the run has found, such as "group 1". The two sides must not share a node.

        Returns
        -------
        Tie
            Its `probability` is the chance that some edge joins the sides, and its `strength` is the chance
            that at least one such edge is open to a trait. `low` and `high` are the ends of the strength's
            90% interval, and `draws` holds its (chain, draw) draws.

        Examples
        --------
        >>> tie = posterior.tie(["Aŋa", "Bö"], ["Du", "Ek"])
        >>> 0 <= tie.low <= tie.high <= 1 and tie.strength <= tie.probability
        True
        >>> stronger = posterior.tie("Aŋa", "Bö").draws > tie.draws
        >>> bool(stronger.mean() > 0.5)
        True
        """
        pairs = self.problem.between(*sides(self.table, a, b, self.named_groups))
        strength, exists = tie_draws(self.sample.draws, self.problem, pairs)
        # The classes' shares may miss 1 by a rounding error, and no edge must give exactly 0.
        return Tie.of(np.where(exists, strength.clip(0, 1), 0), exists)

    def named_groups(self) -> NamedGroups:
        """The numbers of the nodes in each group that the run has found, by the name that `tie` takes."""
        return {}

    def node_columns(self) -> dict[str, np.ndarray]:
        """The (node,) findings that the nodes carry in GraphML, GeoJSON and networkx."""
        return {}

    def core_tables(self) -> dict[str, Columns]:
        return {"edges": self.edges}
