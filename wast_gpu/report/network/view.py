"""The view that both wave models start from."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from wast_gpu.data.table import LOST, NEVER
from wast_gpu.network.posterior import NetworkPosterior
from wast_gpu.report.drawing import style
from wast_gpu.report.drawing.coast import coast_folder
from wast_gpu.report.drawing.scene import Scene
from wast_gpu.report.figures import matrices, networks
from wast_gpu.report.figures.axes import NodeAxis
from wast_gpu.report.figures.gallery import Drawers
from wast_gpu.report.figures.nodes import node_roles
from wast_gpu.report.network import distances, exports, listings, opening, settled, sure
from wast_gpu.report.network.edges import pair_names
from wast_gpu.report.network.payload import payload
from wast_gpu.report.page.listings import Column
from wast_gpu.report.page.section import Section
from wast_gpu.report.view import SHOWN, View
from wast_gpu.stats.diagnostics import JUDGED_STRENGTH
from wast_gpu.words import figure, one_line, series


class NetworkView(View):
    """A wave model may add the sentences `length_note` and `parameters_note` to its `context`."""

    posterior: NetworkPosterior
    heading = "The contact network"
    references = (
        "Kalyan, S. and François, A. (2018). Freeing the Comparative Method from the tree model: a framework "
        "for Historical Glottometry. <i>Senri Ethnological Studies</i> 98, 59–89.",
    )

    @cached_property
    def sections(self) -> dict[str, Section | str]:  # type: ignore[override]
        posterior = self.posterior
        found: dict[str, Section | str] = {"network": self._stage()}
        if settled.partly_settled(posterior):
            found["settled"] = settled.section(posterior)
        return found | {
            "edges": Section(
                "Edges",
                "Each pair's strength, with its interval",
                tables=listings.edge_tables(posterior),
                rows=12,
            ),
            "groups": Section(
                "Groups",
                "Which nodes belong together, and how surely",
                tables=listings.group_tables(posterior),
                rows=12,
            ),
            "flows": Section(
                "Flows",
                "Where traits begin, and which nodes hand them on",
                tables=listings.flow_tables(posterior),
            ),
            "sources": Section(
                "Traits",
                "Where each trait began, and the cells that are in doubt",
                tables=self.trait_tables(),
            ),
            "pairs": Section("Matrix", "The two pictures of the WaST paper"),
        }

    def _stage(self) -> Section:
        mapped = set(self.scenes["map"].nodes if "map" in self.scenes else ())
        return Section(
            "The network",
            "The edges drawn, with the traits that crossed each",
            scripts=("drawing.js", "traits.js", "edges.js", "reach.js", "stage.js"),
            data=payload(self.posterior, self.scenes, self.bands, self.fonts),
            context={
                "scenes": self.scenes,
                "bands": self.bands,
                "band_colour": style.printed(style.BAND),
                "cut": style.look().cut,
                "unmapped": [name for node, name in enumerate(self.posterior.nodes) if node not in mapped],
                "coastlines": coast_folder() is not None,
                "marked": bool(np.isin(self.problem.cells, (LOST, NEVER)).any()),
            },
        )

    def trait_tables(self) -> dict[str, list[Column]]:
        return listings.trait_tables(self.posterior)

    @cached_property
    def scenes(self) -> dict[str, Scene]:
        return networks.lay_out(self.posterior)

    @cached_property
    def bands(self) -> list[sure.Band]:
        return sure.bands(self.posterior)

    def node_axis(self) -> NodeAxis:
        return NodeAxis(self.posterior.nodes, self.posterior.groups.membership)

    def headline(self) -> list[str]:
        posterior = self.posterior
        clear = int((posterior.edges["strength"] >= JUDGED_STRENGTH).sum())
        edges = posterior.edges.take(slice(min(max(clear, 3), SHOWN)))
        unsettled = {(row["a"], row["b"]) for row in posterior.unsettled}
        # Names come last, where wide and combining characters cannot upset the columns.
        lines = ["The strongest edges", "  strength  90% interval  probability  edge"]
        for row, name in zip(edges, pair_names(edges), strict=True):
            interval = f"{row['strength_low']:.2f} to {row['strength_high']:.2f}"
            flag = "  (not settled)" if (row["a"], row["b"]) in unsettled else ""
            lines.append(
                f"  {row['strength']:8.2f}  {interval}  {row['probability']:11.2f}  {one_line(name)}{flag}"
            )
        return lines + settled.lines(posterior)

    def lead(self) -> str:
        return opening.lead(self.posterior)

    def findings(self) -> list[str]:
        return opening.findings(self.posterior)

    def cautions(self) -> list[str]:
        return opening.cautions(self.posterior)

    def allowing(self) -> str:
        """For Methods: the traits that need not be waves."""
        others = " or ".join(name for name in ("inherited", "parallel") if getattr(self.problem, name) != 0)
        return f", allowing for traits that are {others}" if others else ""

    def type_sizes(self) -> str:
        """For Methods: the trait types, with the number of traits in each."""
        kinds, kind = self.problem.kinds, self.problem.kind
        return series([f"{name} ({(kind == index).sum():,})" for index, name in enumerate(kinds)], 10)

    def graph_priors(self) -> list[str]:
        problem = self.problem
        length = (
            f"Uniform(0, {problem.length_max:g})"
            if problem.length_max
            else f"Exp(mean {problem.length_mean:g})"
        )
        far = ", both raised by distance at the rates λ and κ" * (problem.distance is not None)
        only = f", where only {problem.may_join.sum():,} given pairs of the {problem.pairs:,} could be edges"
        return [
            f"a cost of θ = {figure(problem.theta)} per edge in a network's log probability"
            + only * (problem.allowed is not None),
            f"lengths ~ {length}{far}",
        ]

    def figures(self) -> Drawers:
        posterior, nodes = self.posterior, self.node_axis()
        drawers: Drawers = {
            name: partial(networks.by_strength, posterior, scene, self.bands)
            for name, scene in self.scenes.items()
        }
        if settled.partly_settled(posterior):
            drawers["settled"] = partial(settled.figure, posterior, self.scenes["network"])
        if len(posterior.groups.names) > 1:
            drawers["group_links"] = partial(networks.between_groups, posterior)
        drawers |= {
            "groups": partial(matrices.together, posterior, nodes),
            "matrix": partial(matrices.edge_matrix, posterior, nodes),
            "network_by_probability": partial(networks.by_probability, posterior, self.scenes["network"]),
            "reach": partial(matrices.reach, posterior, nodes),
            "nodes": partial(node_roles, posterior, nodes),
        }
        return drawers | super().figures()

    def graph(self) -> Any:
        return exports.as_graph(self.posterior)

    def exports(self) -> dict[str, str | bytes | None]:
        return {
            "network.graphml": exports.graphml(self.posterior),
            "network.geojson": exports.geojson(self.posterior),
            "distances.csv": distances.as_csv(self.posterior),
            "distances.nex": distances.as_nexus(self.posterior),
        }

    def listings(self) -> dict[str, list[Column]]:
        return super().listings() | listings.misfit_tables(self.posterior)
