"""What the terminal and the page say of an atlas."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import shapely

from wast_gpu.data.text import count
from wast_gpu.models.atlas.problem import LEVEL, SLOPE
from wast_gpu.models.atlas.results.fit import fit_by_place
from wast_gpu.models.atlas.results.geojson import layers
from wast_gpu.models.atlas.results.maps import DOUBTFUL, Maps
from wast_gpu.models.atlas.results.payload import payload
from wast_gpu.models.atlas.results.posterior import AtlasPosterior
from wast_gpu.report.figures.gallery import Drawers
from wast_gpu.report.network import exports
from wast_gpu.report.network.edges import pair_names
from wast_gpu.report.page import methods
from wast_gpu.report.page.listings import column, mixing, pick
from wast_gpu.report.page.section import Section
from wast_gpu.report.view import View
from wast_gpu.stats.columns import text
from wast_gpu.words import one_line, series

NAMED = 3  # edges in a sentence


class AtlasView(View):
    posterior: AtlasPosterior
    heading = "The dialect areas"
    package = __package__

    @cached_property
    def maps(self) -> Maps:
        return Maps(self.posterior)

    @cached_property
    def sections(self) -> dict[str, Section]:  # type: ignore[override]
        posterior, edges = self.posterior, self.posterior.edges
        members, markers = (
            table.take(table["areas"] == posterior.division + 2)
            for table in (posterior.areas, posterior.area_traits)
        )
        waiting = {(row["a"], row["b"]) for row in posterior.unsettled}
        unsettled = np.array([pair in waiting for pair in zip(edges["a"], edges["b"], strict=True)])
        area = ("area", "Area", "whole")
        return {
            "map": Section(
                "The map",
                scripts=("atlas.js",),
                styles=("atlas.css",),
                data={"atlas": payload(self.maps)},
                context={"maps": self.maps, "doubtful": DOUBTFUL},
            ),
            "areas": Section(
                "Areas",
                "Which places belong together, and what they share",
                tables={
                    "members": pick(members, ("node", "Place", "text"), area, ("support", "Support", "bar")),
                    "markers": pick(
                        markers,
                        ("trait", "Trait", "link"),
                        area,
                        ("inside", "Share inside", "bar"),
                        ("outside", "Share outside", "bar"),
                    ),
                },
                rows=12,
            ),
            "neighbours": Section(
                "Edges",
                "Each pair's strength, with its interval",
                tables={
                    "edges": [
                        column("Edge", "text", text(pair_names(edges))),
                        column(
                            "Strength",
                            "bar",
                            edges["strength"],
                            low=edges["strength_low"],
                            high=edges["strength_high"],
                        ),
                        column("Error", "fine", edges["error"]),
                        *mixing(edges, unsettled, posterior.diagnostics.bar),
                    ]
                },
                rows=12,
            ),
        }

    def _edges(self, edges: np.ndarray) -> list[tuple[str, float]]:
        names = self.posterior.model.feature_names(self.posterior.nodes, edges)
        return list(zip(names, self.maps.strength[edges].tolist(), strict=True))

    def headline(self) -> list[str]:
        """From the edges alone, so that a run with `report=false` need not find its areas."""
        order = np.argsort(self.maps.strength, kind="stable")
        lines = []
        for title, edges in (("strongest", order[::-1][:5]), ("weakest", order[:5])):
            lines += [f"The {title} edges between neighbours", "  strength  edge"]
            lines += [f"  {strength:8.2f}  {one_line(name)}" for name, strength in self._edges(edges)]
        return lines

    def _areas(self, division: int) -> list[str]:
        """The largest first."""
        sizes = np.bincount(self.posterior.divisions.area[division])
        centres = [self.posterior.nodes[node] for node in self.maps.centres[division]]
        order = np.argsort(-sizes, kind="stable")
        return [f"{centres[area]} ({count(int(sizes[area]), 'place')})" for area in order]

    def lead(self) -> str:
        areas = self._areas(self.posterior.division)
        which = "they lie" if len(areas) <= NAMED else "the largest lie"
        return f"When the atlas is divided into {len(areas)} areas, {which} round {series(areas[:NAMED])}."

    def findings(self) -> list[str]:
        def named(edges: np.ndarray) -> str:
            return series([f"{name} ({strength:.2f})" for name, strength in self._edges(edges[:NAMED])])

        order = np.argsort(self.maps.strength, kind="stable")
        touching = order[~shapely.is_empty(self.maps.cells.borders[order])]
        found = [self.lead(), f"The strongest ties are {named(order[::-1])}."]
        if len(touching):
            found.append(f"Of the places whose cells touch, the weakest ties are {named(touching)}.")
        return found

    def cautions(self) -> list[str]:
        doubtful = int((self.posterior.divisions.support[self.posterior.division] < DOUBTFUL).sum())
        return [
            "The number of areas is your choice and not a finding. Even a smooth continuum can be divided, "
            "so look at the barriers to see which borders are sharp.",
            *[f"The area of {count(doubtful, 'place')} is in doubt. The map draws such places pale."]
            * bool(doubtful),
            "Only neighbours can have an edge. A trait that jumped to a distant place counts as having "
            "another source there.",
        ]

    def model_in_words(self) -> Iterator[str]:
        pairs = count(self.problem.pairs, "pair")
        among = "given routes" if self.posterior.table.routes is not None else "Delaunay triangulation"
        yield (
            f"We fitted atlas waves, in which a trait has one or more sources and spreads from them along "
            f"the edges that are open to it. The edges were the {pairs} of places in the {among}."
        )
        others = [
            f"an edge's log rate ~ Normal(α + β × its centred log distance, sd {self.problem.spread:g})",
            *(f"{name} ~ Normal({mean:g}, sd {sd:g})" for name, (mean, sd) in (("α", LEVEL), ("β", SLOPE))),
            *["the shares of three classes of traits ~ Dirichlet(1, 1, 1)"] * self.problem.classes,
        ]
        yield from methods.priors(self.posterior, others)
        yield (
            "We found the areas by average linkage on minus the logarithm of the chance that open edges join "
            "two places."
        )

    def figures(self) -> Drawers:
        own = {"areas": self.maps.areas, "barriers": self.maps.barrier_map, "ties": self.maps.tie_map}
        return own | super().figures() | {"fit_by_node": partial(fit_by_place, self.posterior)}

    def graph(self) -> Any:
        return exports.as_graph(self.posterior)

    def exports(self) -> dict[str, str | bytes | None]:
        network = {
            "network.graphml": exports.graphml(self.posterior),
            "network.geojson": exports.geojson(self.posterior),
        }
        return network | layers(self.posterior, self.maps.cells)
