"""The summaries of a sample of trees."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from wast_gpu.base.recording import Recording
from wast_gpu.network.floor import log_parallel
from wast_gpu.stats.columns import Columns, text
from wast_gpu.stats.diagnostics import feature_mixing
from wast_gpu.stats.layout import DRAW, Dataset
from wast_gpu.stats.posterior import Posterior
from wast_gpu.stats.spacing import affordable, spaced
from wast_gpu.trees import newick
from wast_gpu.trees.clades import Clades, members_of, numbers_of, presence
from wast_gpu.trees.consensus import Consensus, consensus
from wast_gpu.trees.shape import listed_members

LISTED = 0.01  # the least probability of a clade that is listed without being judged
MOST_TREES = 1000  # in trees.nex


class TreePosterior(Posterior):
    """Adds `clades`, `consensus`, `newick` and `traits` to what every model gives."""

    @cached_property
    def found(self) -> Clades:
        """Every clade of every draw."""
        return Clades.of(self.sample.draws)

    @cached_property
    def listed(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows of `clades`: their indices in `found`, and (clade, node) whether each node is in each."""
        found, judged = self.found, members_of(self.diagnostics.pairs, len(self.nodes))
        least = presence(found.trees, judged).mean(-1).max(-1).min()
        rows = np.flatnonzero((found.probability >= LISTED) | (found.highest >= least))
        inside = found.members(rows)
        order = np.lexsort((inside.argmax(-1), -inside.sum(-1), -found.probability[rows]))
        return rows[order], inside[order]

    @cached_property
    def clades(self) -> Columns:
        """Each clade that is judged or has a probability of 0.01, the likeliest first."""
        rows, inside = self.listed
        blocks = self.model.features(self.sample.draws, numbers_of(inside))
        rhat, ess, error = np.concatenate([feature_mixing(values)[:3] for _, values in blocks], axis=1)
        # Wherever the root is, it leaves a clade on one side of a branch or the other.
        sides = presence(self.sample.draws, np.r_[inside, ~inside]).reshape(2, len(rows), -1)
        lone = (~inside).sum(-1) == 1
        return Columns(
            {
                "members": text(listed_members(self.nodes, clade) for clade in inside),
                "size": inside.sum(-1),
                "probability": self.found.probability[rows],
                "error": error,
                "rhat": rhat,
                "ess": ess,
                "unrooted": np.where(lone, 1.0, sides.any(0).mean(-1)),
                "length": self.found.length[rows],
            }
        )

    @cached_property
    def consensus(self) -> Consensus:
        """The majority-rule consensus tree."""
        return consensus(self.found)

    @cached_property
    def newick(self) -> str:
        """The consensus tree as `tree.nwk` holds it, with each clade's probability as its label."""
        tree = self.consensus
        labels = [*map(newick.quoted, self.nodes), *(f"{p:.3f}" for p in tree.support[tree.nodes : -1]), ""]
        return newick.write(tree.parent, tree.length, labels) + "\n"

    @cached_property
    def traits(self) -> Columns:
        """Each trait's probability of `descent` on the tree, and of being `parallel`."""
        problem = self.problem
        draws = spaced(self.sample.draws, affordable(4e7, problem.cells.size, 32, 256))
        # A recording rule divides both classes alike.
        log_row = type(self.model)(replace(problem, recording=Recording())).log_rows(draws)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_share = np.log(draws.parallel)[:, None] + log_parallel(problem.cells) - log_row
        parallel = np.exp(log_share).mean(0).clip(0, 1)
        return Columns({"trait": text(self.table.traits), "descent": 1 - parallel, "parallel": parallel})

    def _own_summary(self) -> dict[str, Any]:
        found = self.diagnostics
        unsettled = members_of(found.pairs[~found.settled], len(self.nodes))
        return {"unsettled": [listed_members(self.nodes, clade) for clade in unsettled]}

    def _own_draws(self) -> Dataset:
        draws, judged = self.sample.draws, members_of(self.diagnostics.pairs, len(self.nodes))
        return Dataset(
            {
                "clade": text(listed_members(self.nodes, clade) for clade in judged),
                "node": text(self.nodes),
            },
            {
                "has_clade": ((*DRAW, "clade"), np.moveaxis(presence(draws, judged), 0, -1)),
                "leaf_length": ((*DRAW, "node"), draws.length[..., : len(self.nodes)].astype(np.float32)),
            },
        )

    def core_tables(self) -> dict[str, Columns]:
        return {"clades": self.clades}

    def core_files(self) -> dict[str, str]:
        draws = spaced(self.sample.draws, MOST_TREES)
        return {"tree.nwk": self.newick, "trees.nex": newick.nexus(self.nodes, draws.parent, draws.length)}

    def tables(self) -> dict[str, Columns]:
        return super().tables() | {"traits": self.traits}
