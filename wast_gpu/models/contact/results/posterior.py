"""The summaries of a tree with contact."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wast_gpu.data.table import PRESENT
from wast_gpu.models.contact.results.links import SURE, Link, Linker, between
from wast_gpu.models.contact.results.loans import borrowed_ones, carried_along
from wast_gpu.models.contact.results.names import lineage_names, named_groups
from wast_gpu.models.contact.state import EMPTY, Draws, by_pair, held
from wast_gpu.stats.columns import Columns, largest_first, text
from wast_gpu.stats.diagnostics import feature_mixing
from wast_gpu.stats.layout import DRAW, Dataset
from wast_gpu.stats.parameters import INTERVAL
from wast_gpu.stats.posterior import Posterior
from wast_gpu.stats.spacing import affordable, evenly, spaced
from wast_gpu.stats.tie import Side, Tie, sides
from wast_gpu.trees import newick
from wast_gpu.trees.shape import listed_members

LISTED, LISTED_LOAN = 0.01, 0.05  # the least probability of a contact, and of a loan, that is listed
MOST_GROUPS = 40  # with more than this, the links between the user's groups are not looked for


@dataclass(frozen=True, eq=False)
class Carried:
    """A link with its loans. chance: (trait,). traits, low, high: their number, with its 90% interval."""

    link: Link
    chance: np.ndarray
    traits: float
    low: float
    high: float


class ContactPosterior(Posterior):
    """Adds `contacts`, `links`, `loans` and `tie` to what every model gives."""

    @cached_property
    def names(self) -> list[str]:
        """Of the lineages, for sentences."""
        return lineage_names(self.problem, self.table)

    def _members(self, sets: Any) -> np.ndarray:
        return text(listed_members(self.nodes, inside) for inside in sets)

    @cached_property
    def listed(self) -> np.ndarray:
        """The pair of each row of `contacts`."""
        draws = self.sample.draws
        pairs = np.union1d(np.flatnonzero(held(draws).mean(0) >= LISTED), self.diagnostics.pairs)
        pairs = pairs[pairs != EMPTY]
        traits = np.bincount(draws.pair.ravel(), draws.carried.ravel(), self.problem.vertices**2)
        return pairs[np.argsort(-traits[pairs], kind="stable")]

    @cached_property
    def contacts(self) -> Columns:
        """Each contact that is judged or has a probability of 0.01, by the traits that it carried."""
        draws, vertices = self.sample.draws, self.problem.vertices
        donor, recipient = np.divmod(self.listed, vertices)
        probability = held(draws).mean(0)
        figures = [np.empty((6, 0))]
        for pairs, present in self.model.features(draws, self.listed):
            carried = by_pair(draws, pairs, draws.carried)
            figures.append(
                np.r_[[carried.mean((1, 2))], np.quantile(carried, INTERVAL, (1, 2)), feature_mixing(present)]
            )
        traits, low, high, rhat, ess, error = np.concatenate(figures, 1)
        return Columns(
            {
                "donor": self._members(self.problem.members[donor]),
                "recipient": self._members(self.problem.members[recipient]),
                "probability": probability[self.listed],
                "reverse": probability[recipient * vertices + donor],
                "traits": traits,
                "traits_low": low,
                "traits_high": high,
                "error": error,
                "rhat": rhat,
                "ess": ess,
            }
        )

    def _few_draws(self, work: float, most: int) -> int:
        """How many draws to score, where one costs as much as `work` contacts' prunings."""
        return affordable(3e7, (work + 50) * (self.problem.traits + 500), 32, most)

    @cached_property
    def _scored(self) -> Draws:
        return spaced(self.sample.draws, self._few_draws(2 * self.problem.nodes, 200))

    @cached_property
    def _linker(self) -> Linker:
        return Linker(self.problem, self.sample.draws)

    @cached_property
    def _links(self) -> list[Link]:
        return self._linker.in_the_tree()

    @property
    def sure_contact(self) -> bool:
        """Whether some link between two parts of the tree has a probability of 0.9."""
        return any(link.probability >= SURE for link in self._links)

    @cached_property
    def carried(self) -> tuple[list[Carried], list[Carried]]:
        """The links in the tree, and those between the user's groups, each with the strongest first."""
        groups = list(named_groups(self.table).values())
        links = [*self._links, *self._linker.between_groups(groups if len(groups) <= MOST_GROUPS else [])]
        chances, counts = carried_along(self.model, self._scored, [link.pairs for link in links])
        found = [
            Carried(link, chance, count.mean(), *np.quantile(count, INTERVAL))
            for link, chance, count in zip(links, chances, counts, strict=True)
        ]
        found.sort(key=lambda each: -each.traits)
        return [each for each in found if each.link.ends], [each for each in found if not each.link.ends]

    @cached_property
    def links(self) -> Columns:
        """Contacts added up with their alternatives, where that makes them likelier than not."""
        found = self.carried[0]
        return Columns(
            {
                "donor": self._members(each.link.donor for each in found),
                "recipient": self._members(each.link.recipient for each in found),
                "probability": np.array([each.link.probability for each in found]),
                "direction": np.array([each.link.direction for each in found]),
                "traits": np.array([each.traits for each in found]),
                "traits_low": np.array([each.low for each in found]),
                "traits_high": np.array([each.high for each in found]),
            }
        )

    @cached_property
    def origins(self) -> np.ndarray:
        """(donor, one) the chance that each 1 of the table, row by row, was borrowed from each lineage."""
        return borrowed_ones(self.model, self._scored)

    @cached_property
    def loans(self) -> Columns:
        """Each 1 that is borrowed with a probability of 0.05 or more, the likeliest first."""
        probability = self.origins.sum(0, dtype=float).clip(0, 1)
        kept = probability >= LISTED_LOAN
        trait, node = (index[kept] for index in np.nonzero(self.problem.cells == PRESENT))
        traits, nodes = text(self.table.traits)[trait], text(self.nodes)[node]
        columns = {
            "trait": traits,
            "node": nodes,
            "probability": probability[kept],
            "donor": self._members(self.problem.members)[self.origins[:, kept].argmax(0)],
            "word": text(self.table.words.get(a, {}).get(b, "") for a, b in zip(traits, nodes, strict=True)),
        }
        return largest_first(Columns(columns), "probability")

    def tie(self, a: Side, b: Side) -> Tie:
        """The contacts from one part of the tree to another.

        Parameters
        ----------
        a, b
            The donors and the recipients. Each is a node, a list of nodes, a group of the table, or a clade
            that the tree's file names. A contact counts if its donor lies wholly within `a` and its recipient
            wholly within `b`.

        Returns
        -------
        Tie
            Its strength is the number of the table's traits that went that way, in up to 400 of the draws.
            Its probability counts any contact, however faint, so read the two together.

        Examples
        --------
        >>> cells = np.uint8([[1, 1, 0], [0, 1, 1], [0, 0, 1], [1, 0, 0]])
        >>> table = wast_gpu.Table(cells, tuple("ABC"), tuple("wxyz"), tree=np.array([3, 3, 4, 4, -1]))
        >>> fitted = wast_gpu.fit(table, model="contact", sampler={"sweeps": 20}, progress=False)
        >>> 0 <= fitted.tie(["A", "B"], "C").probability <= 1
        True
        """

        def clades() -> dict[str, np.ndarray]:
            labels = zip(self.table.tree_labels or (), self.problem.members, strict=False)
            return {
                label: np.flatnonzero(inside) for label, inside in labels if label not in ("", *self.nodes)
            }

        nodes = np.arange(self.problem.nodes)
        pairs = between(self.problem, *(np.isin(nodes, side) for side in sides(self.table, a, b, clades)))
        draws = self.sample.draws
        chains, each = draws.shape
        scored = draws[:, evenly(each, max(self._few_draws(0, 400) // chains, 1))]
        return Tie.of(
            carried_along(self.model, scored, [pairs])[1][0], np.isin(draws.pair, pairs).sum(-1) > 0
        )

    @cached_property
    def newick(self) -> str:
        """The tree as `tree.nwk` holds it, with the mean length of each branch."""
        labels = [
            *self.nodes,
            *(self.table.tree_labels or ())[len(self.nodes) :],
            *[""] * self.problem.vertices,
        ]
        written = [label and newick.quoted(label) for label in labels[: self.problem.vertices]]
        return newick.write(self.problem.parent, self.sample.draws.length.mean((0, 1)), written) + "\n"

    def _own_summary(self) -> dict[str, Any]:
        return {"sure_contact": self.sure_contact}

    def _own_draws(self) -> Dataset:
        draws, judged = self.sample.draws, self.diagnostics.pairs
        members = self._members(self.problem.members)
        ends = np.divmod(judged, self.problem.vertices)

        def by_contact(values: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
            return (*DRAW, "contact"), np.moveaxis(by_pair(draws, judged, values), 0, -1).astype(np.float32)

        return Dataset(
            {"contact": members[ends[0]] + " → " + members[ends[1]], "lineage": members[:-1]},
            {
                "weight": by_contact(draws.weight),
                "carried": by_contact(draws.carried),
                "length": ((*DRAW, "lineage"), draws.length.astype(np.float32)),
            },
        )

    def core_tables(self) -> dict[str, Columns]:
        return {"contacts": self.contacts, "links": self.links, "loans": self.loans}

    def core_files(self) -> dict[str, str]:
        return {"tree.nwk": self.newick}
