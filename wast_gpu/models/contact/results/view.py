"""What the terminal and the page say of a tree with contact."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wast_gpu.data.text import count
from wast_gpu.models.contact import problem as priors
from wast_gpu.models.contact.results import drawing, figures, payload
from wast_gpu.models.contact.results.links import FEW, LIKELY, SURE, Link
from wast_gpu.models.contact.results.names import UNNAMED, named_groups, whole_groups
from wast_gpu.models.contact.results.posterior import Carried, ContactPosterior
from wast_gpu.report.drawing import style
from wast_gpu.report.drawing.fonts import Fonts, choose_fonts
from wast_gpu.report.drawing.scene import Scene, map_scene
from wast_gpu.report.figures.axes import NodeAxis
from wast_gpu.report.page import methods
from wast_gpu.report.page.listings import LONGEST, Column, column, mixing, pick, words
from wast_gpu.report.page.section import Section
from wast_gpu.report.view import SHOWN, View
from wast_gpu.stats.columns import text
from wast_gpu.trees.shape import leaf_order, listed_members
from wast_gpu.words import one_line, percent

PACKAGE = "wast_gpu.models.contact.results"
CLOSE = 3  # branches between two lineages that count as close relatives
LIMITS = (
    "A contact between close relatives says that the tree is too simple there. The cause may be contact, a "
    "dialect chain or a wrong tree, and its direction is seldom known.",
    "The model finds heavy borrowing well and light borrowing poorly. It sees only loans between the table's "
    "own lineages, so a node may stand in for its ancestor, or for a relative that the table lacks.",
    "A heavy donor attracts false recipients, since the prior finds several light contacts likelier than one "
    "heavy one. See whether its lesser contacts remain with prior.loan_mean=0.05.",
    "Ancient languages attract false contacts, since they keep old words that all later ones have lost.",
)


def _about(traits: float) -> str:
    """With no more digits than such a number deserves."""
    return "about " + count(int(round(traits, -1) if traits > 50 else max(round(traits), 1)), "trait")


class ContactView(View):
    posterior: ContactPosterior
    heading, package = "The tree and the contacts", PACKAGE

    @cached_property
    def fonts(self) -> Fonts:
        return choose_fonts([*self.posterior.nodes, *style.look().labels.values(), "δ₂λ"])

    def node_axis(self) -> NodeAxis:
        """The nodes in the tree's order."""
        axis = NodeAxis(self.posterior.nodes, np.argsort(leaf_order(self.problem.parent)))
        axis.membership = np.zeros_like(axis.membership)
        return axis

    def _sides(self, each: Carried) -> list[str]:
        if each.link.ends:
            return [self.posterior.names[end] for end in each.link.ends]
        names = {inside.tobytes(): name for name, inside in named_groups(self.posterior.table).items()}
        return [names[side.tobytes()] for side in (each.link.donor, each.link.recipient)]

    def _title(self, each: Carried) -> str:
        return (" → " if each.link.directed else " – ").join(self._sides(each))

    def _clause(self, each: Carried) -> str:
        (donor, recipient), traits = self._sides(each), _about(each.traits)
        if not each.link.one_way:
            return f"{traits.capitalize()} passed between {donor} and {recipient}, but which way is not sure"
        donor = donor.replace(UNNAMED, UNNAMED.capitalize(), 1)
        if recipient.startswith(UNNAMED):
            return f"{donor} gave {traits} to {recipient}"
        return f"{donor} gave {recipient} {traits}" + ", and may have taken as many" * (
            not each.link.directed
        )

    def sentence(self, each: Carried) -> str:
        interval = f"90% interval {each.low:.0f} to {each.high:.0f}"
        return f"{self._clause(each)} ({interval}; probability {each.link.probability:.2f})."

    @cached_property
    def _main(self) -> list[Carried]:
        """The sure links: those between the user's groups, then between distant lineages, then the rest."""
        in_tree, between_groups = self.posterior.carried
        sure = [each for each in in_tree if each.link.probability >= SURE]
        groups = {frozenset(self._sides(each)) for each in between_groups}
        sure = [each for each in sure if frozenset(self._sides(each)) not in groups]
        return sorted([*between_groups, *sure], key=lambda each: (self._rank(each.link), -each.traits))

    def _rank(self, link: Link) -> int:
        if all(whole_groups(self.posterior.table, side) for side in (link.donor, link.recipient)):
            return 0
        return 1 if self.problem.steps[link.ends] > CLOSE else 2

    def lead(self) -> str:
        if not self.problem.contacts:
            return "This fit has descent alone, since model.contacts is false."
        if not self.posterior.sure_contact:
            return f"No contact between two parts of the tree has a probability of {SURE}."
        return " ".join(f"{self._clause(each)}." for each in self._main[:2])

    def _share(self) -> str:
        mean, low, high = (
            percent(self.posterior.summary["borrowed"][key]) for key in ("mean", "low", "high")
        )
        return f"The share of traits with a loan is {mean} (90% interval {low} to {high})."

    def findings(self) -> list[str]:
        found = list(map(self.sentence, self._main[:6])) if self.posterior.sure_contact else [self.lead()]
        return found + [self._share()] * self.problem.contacts

    def headline(self) -> list[str]:
        lines = [one_line(self.lead()), *[self._share()] * self.problem.contacts]
        if links := self.posterior.carried[0][:SHOWN]:
            lines += [
                "",
                "The strongest links (→ where the direction is sure)",
                "  probability  traits  link",
            ]
        return lines + [
            f"  {each.link.probability:11.2f}  {each.traits:6.0f}  {one_line(self._title(each))}"
            for each in links
        ]

    def cautions(self) -> list[str]:
        return [
            *LIMITS * self.problem.contacts,
            "Lengths count changes and are not dates.",
            *self.posterior.model.notes,
        ]

    def model_in_words(self) -> Iterator[str]:
        problem = self.problem
        source = "given" if self.posterior.sample.settings.get("data", {}).get("tree") else "fixed"
        yield (
            f"On a {source} tree, each trait is gained and lost at one of three rates (¼, 1 and 4), or is "
            "marginal: it changes at rate 1 and is often not the one recorded."
        )
        stated = [
            f"branch lengths ~ {priors.BRANCH_PRIOR}",
            f"log odds of a gain ~ Normal(h, sd {priors.GAIN_SD:g}, or {priors.ROOT_GAIN_SD:g} at the root)",
            "h ~ Normal({:g}, sd {:g})".format(*priors.LEVEL_PRIOR),
            "w ~ Dirichlet(1, 1, 1, 1)",
            "δ ~ Beta({:g}, {:g})".format(*priors.MISSED_PRIOR),
            "δ₂ ~ Beta({:g}, {:g})".format(*priors.MARGINAL_PRIOR),
        ]
        if problem.contacts:
            yield (
                "Any two lineages of which neither descends from the other may be in contact. A trait has at "
                "most one donor, which may give it to any number of its recipients."
            )
            distant = " - λ (z - 1), at the relative distance z" * (problem.distance is not None)
            stated.append(f"log odds of {-problem.usual_theta:.2f}{distant} for each contact")
            stated.append(f"its weight ~ Exp(mean {problem.loan_mean:g})")
        if problem.repeat is None:
            stated.append("log B ~ Normal({:g}, sd {:g})".format(*priors.REPEAT_PRIOR))
        yield from self.posterior.model.notes
        yield from methods.priors(self.posterior, stated)

    def _shown(self) -> dict[int, Carried]:
        links = enumerate(self.posterior.carried[0])
        return {number: each for number, each in links if each.link.probability >= (style.look().cut or 0)}

    @cached_property
    def _group(self) -> np.ndarray:
        """(node,) counted down the tree. Without the user's groups, all nodes are in one."""
        given = self.posterior.table.group or ("",) * self.problem.nodes
        names = list(dict.fromkeys(given[node] for node in leaf_order(self.problem.parent)))
        return np.array([names.index(name) for name in given])

    def _colours(self) -> list[str]:
        return [style.group_colour(group) for group in self._group]

    def _tree(self) -> drawing.TreeDrawing:
        return drawing.tree_drawing(self.problem, self.posterior.nodes, self._shown())

    @cached_property
    def _map(self) -> Scene | None:
        table = self.posterior.table
        names = [style.label(node) for node in table.nodes]
        return map_scene(names, np.zeros((len(names), len(names))), table.latitude, table.longitude)

    def figures(self) -> dict[str, Callable[[], Figure]]:
        own = {"contacts": lambda: figures.tree_figure(self._tree(), self._colours())}
        if scene := self._map:
            own["map"] = lambda: figures.map_figure(
                scene, drawing.map_arrows(scene, self._shown()), self._group
            )
        return own | super().figures()

    def graph(self) -> Any:
        """The contacts, from donor to recipient, with the columns of `contacts`."""
        import networkx

        graph = networkx.DiGraph()
        for row in self.posterior.contacts:
            graph.add_edge(row.pop("donor"), row.pop("recipient"), **row)
        return graph

    def _contact_tables(self) -> dict[str, list[Column]]:
        posterior, found = self.posterior, self.posterior.diagnostics
        contacts, pairs = posterior.contacts.take(slice(LONGEST)), posterior.listed[:LONGEST]
        donors, recipients = text(posterior.names)[np.array(np.divmod(pairs, self.problem.vertices))]
        traits = ("traits", "Traits", "whole"), ("traits_low", "5%", "whole"), ("traits_high", "95%", "whole")
        probability = ("probability", "Probability", "bar")
        return {
            "links": [
                column("Link", "link", text(map(self._title, posterior.carried[0]))),
                *pick(posterior.links, probability, ("direction", "This way round", "share"), *traits),
            ],
            "contacts": [
                column("Donor", "long", donors),
                column("Recipient", "long", recipients),
                *pick(contacts, probability, ("reverse", "Reverse", "share"), *traits[:1]),
                *mixing(contacts, np.isin(pairs, found.pairs[~found.settled]), found.bar),
            ],
        }

    def _loan_table(self) -> list[Column]:
        posterior, loans = self.posterior, self.posterior.loans.take(slice(LONGEST))
        members = (listed_members(posterior.nodes, inside) for inside in self.problem.members)
        names = dict(zip(members, posterior.names, strict=True))
        return [
            *pick(loans, ("trait", "Trait", "text")),
            *words(posterior.table, loans["trait"], loans["node"]),
            *pick(loans, ("node", "Node", "text"), ("probability", "Borrowed", "bar")),
            column("Likeliest donor", "long", text(names[donor] for donor in loans["donor"])),
        ]

    @cached_property
    def sections(self) -> dict[str, Section]:  # type: ignore[override]
        posterior, mapped = self.posterior, self._map
        scenes = {"tree": payload.tree_scene(self._tree())}
        unmapped = []
        if mapped:
            scenes["map"] = payload.map_scene(mapped, drawing.map_arrows(mapped, self._shown()))
            unmapped = [name for node, name in enumerate(posterior.nodes) if node not in mapped.nodes]
        data = {
            "scenes": scenes,
            "links": [payload.link(posterior, each, self.sentence(each)) for each in posterior.carried[0]],
            "nodes": payload.nodes(posterior, self._colours()),
            "loan": style.printed(figures.LOAN),
        }
        bars = {"sure": SURE, "likely": LIKELY, "few": FEW}
        first = Section(
            "The contacts",
            package=PACKAGE,
            scripts=("arrows.js",),
            styles=("arrows.css",),
            data={"contact": data},
            context={"mapped": bool(mapped), "unmapped": unmapped} | bars,
        )
        if not self.problem.contacts:
            return {"arrows": first}
        return {
            "arrows": first,
            "contacts": Section(
                "Who gave",
                "Each link and contact, with its probability",
                PACKAGE,
                tables=self._contact_tables(),
                rows=12,
                context=bars,
            ),
            "loans": Section(
                "Loans",
                "The traits that were borrowed",
                PACKAGE,
                tables={"loans": self._loan_table()},
                rows=12,
            ),
        }

    def context(self) -> dict[str, Any]:
        return {
            "parameters_note": "A change draws a trait's state afresh, and nearly always ends in its loss."
        }
