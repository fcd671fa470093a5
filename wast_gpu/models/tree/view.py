"""What the terminal and the page say of a tree."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wast_gpu.data.text import count
from wast_gpu.models.tree.posterior import TreePosterior
from wast_gpu.report.drawing import style
from wast_gpu.report.drawing.fonts import Fonts, choose_fonts
from wast_gpu.report.figures.axes import NodeAxis
from wast_gpu.report.page import listings, methods
from wast_gpu.report.page.listings import LONGEST, Column, mixing, pick
from wast_gpu.report.page.section import Section
from wast_gpu.report.trees import figure
from wast_gpu.report.view import SHOWN, View
from wast_gpu.stats.columns import largest_first
from wast_gpu.trees.clades import numbers_of
from wast_gpu.trees.consensus import Consensus, consensus
from wast_gpu.trees.shape import clade_name
from wast_gpu.words import one_line, series


class TreeView(View):
    posterior: TreePosterior
    heading = "The family tree"
    references = (
        "Nicholls, G. K. and Gray, R. D. (2008). Dated ancestral trees from binary trait data and their "
        "application to the diversification of languages. <i>Journal of the Royal Statistical Society B</i> "
        "70(3), 545–566.",
    )

    @cached_property
    def sections(self) -> dict[str, Section]:  # type: ignore[override]
        return {
            "tree": Section("The tree", "The consensus of the trees that were drawn", __package__),
            "clades": Section(
                "Clades", "Every subgroup that has some support", __package__, tables=self._tables()
            ),
        }

    @cached_property
    def fonts(self) -> Fonts:
        groups, labels = self.posterior.table.group or (), style.look().labels.values()
        return choose_fonts([*self.posterior.nodes, *groups, *labels, "δγ≥"])

    def node_axis(self) -> NodeAxis:
        """The nodes in the tree's order."""
        axis = NodeAxis(self.posterior.nodes, np.argsort(self.posterior.consensus.leaf_order()))
        axis.membership = np.zeros_like(axis.membership)
        return axis

    def _unsettled(self) -> np.ndarray:
        """For each row of `clades`."""
        found = self.posterior.diagnostics
        unsettled = set(found.pairs[~found.settled])
        return np.array([number in unsettled for number in numbers_of(self.posterior.listed[1])])

    def _resolution(self) -> str:
        tree = self.posterior.consensus
        sure = int((tree.support[tree.nodes : -1] >= figure.SURE).sum())
        return (
            f"The consensus tree has {count(len(tree.clades), 'clade')} of a possible {tree.nodes - 2}, and "
            f"{sure} with a probability of {figure.SURE} or more."
        )

    def headline(self) -> list[str]:
        posterior = self.posterior
        chance, size, unsettled = posterior.clades["probability"], posterior.clades["size"], self._unsettled()
        lines = [
            self._resolution(),
            "",
            "The best supported clades, largest first",
            "  probability  size  clade",
        ]
        best = np.lexsort((-size, -chance.clip(max=figure.SURE)))[: min(SHOWN, len(posterior.nodes) - 2)]
        for row in best[np.argsort(-size[best], kind="stable")]:
            name = one_line(clade_name(posterior.nodes, posterior.listed[1][row]))[1:-1]
            flag = "  (not settled)" if unsettled[row] else ""
            lines.append(f"  {chance[row]:11.2f}  {size[row]:4}  {name}{flag}")
        return lines

    def findings(self) -> list[str]:
        posterior = self.posterior
        side, probability = posterior.found.first_split()
        parted = series([posterior.nodes[node] for node in np.flatnonzero(side)])
        found = [
            self._resolution(),
            f"The likeliest first split parts {parted} from the others, with probability {probability:.2f}.",
        ]
        if self.problem.parallel is None:
            share = "{mean:.1%} (90% interval {low:.1%} to {high:.1%})".format(
                **posterior.summary["parallel"]
            )
            found.append(f"The share of traits that ignore the tree is {share}.")
        return found

    def cautions(self) -> list[str]:
        doubts = [
            "The model assumes a tree, so it finds one even among dialects in contact, often with high "
            "support. The command wast analyse asks whether waves explain the table better.",
            "Lengths count losses and are not dates.",
        ]
        if self.posterior.found.first_split()[1] < figure.SURE:
            doubts.append(
                "The place of the root is uncertain, which lowers the support of the largest clades."
            )
        return [*doubts, *self.posterior.model.notes]

    def model_in_words(self) -> Iterator[str]:
        problem = self.problem
        rates = "one of three rates (¼, 1 and 4, with shares w)" if problem.classes else "a single rate"
        yield (
            "We fitted a stochastic Dollo model (Nicholls and Gray 2008) without a clock: each trait is born "
            f"once on a rooted tree, and is lost at {rates}."
        )
        noise = {"missed": "missed ones", "stray": "stray ones", "parallel": "traits that ignore the tree"}
        if allowed := [words for name, words in noise.items() if getattr(problem, name) != 0]:
            yield f"It allows for {series(allowed)}."
        yield from self.posterior.model.notes
        priors = ["uniform over rooted trees", f"branch lengths ~ {problem.branch_prior}"]
        yield from methods.priors(self.posterior, priors + ["w ~ Dirichlet(1, 1, 1)"] * problem.classes)

    def _drawn(self) -> Consensus:
        return consensus(self.posterior.found, style.look().cut or 0)

    def draw(self, axes: Axes, colours: Sequence[str] | None = None) -> None:
        """Draws the consensus tree on axes that are `height` inches high. colours: one for each node."""
        figure.draw_tree(axes, self._drawn(), self.posterior.nodes, colours)

    @property
    def height(self) -> float:
        return figure.height(self.problem.nodes)

    def _figure(self) -> Figure:
        return figure.tree_figure(self._drawn(), self.posterior.nodes, self.posterior.table.group)

    def figures(self) -> dict[str, Callable[[], Figure]]:
        return {"tree": self._figure} | super().figures()

    def graph(self) -> Any:
        """The consensus tree, with edges from parent to child. Its inner vertices are numbers, the root 0."""
        import networkx

        tree, graph = self.posterior.consensus, networkx.DiGraph()
        names = [*self.posterior.nodes, *reversed(range(len(tree.clades) + 1))]
        for name, support in zip(names, tree.support.tolist(), strict=True):
            graph.add_node(name, probability=support)
        for name, above, length in zip(names, tree.parent, tree.length.tolist(), strict=False):
            graph.add_edge(names[above], name, length=length)
        return graph

    def _tables(self) -> dict[str, list[Column]]:
        clades, traits = self.posterior.clades.take(slice(LONGEST)), self.posterior.traits
        unsettled = self._unsettled()[:LONGEST]
        off_tree = largest_first(traits.take(traits["parallel"] > 0.5), "parallel").take(slice(LONGEST))
        return {
            "clades": [
                *pick(clades, ("members", "Members", "long"), ("size", "Size", "whole")),
                *pick(clades, ("probability", "Probability", "bar"), ("error", "Error", "fine")),
                *pick(clades, ("unrooted", "With any root", "share")),
                *mixing(clades, unsettled, self.posterior.diagnostics.bar),
            ],
            "off_tree": listings.traits(self.posterior.table, off_tree, ("parallel", "Parallel", "bar")),
        }

    def context(self) -> dict[str, Any]:
        note = "A branch's length counts expected losses, so a long tree has replaced many of its traits."
        return {"parameters_note": note}
