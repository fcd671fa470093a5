"""The summaries of a fit of atlas waves."""

from functools import cached_property

import numpy as np

from wast_gpu.models.atlas.results.areas import Areas, find_areas, markers
from wast_gpu.models.atlas.results.check import sized_miss
from wast_gpu.network.edge_posterior import EdgePosterior
from wast_gpu.stats.check import Check, check_fit
from wast_gpu.stats.columns import Columns
from wast_gpu.stats.spacing import affordable, spaced
from wast_gpu.stats.tie import NamedGroups

FILES = ("areas.csv", "area_traits.csv", "cells.geojson", "borders.geojson")
PLACES_PER_AREA = 8  # a small atlas is first shown with fewer areas


class AtlasPosterior(EdgePosterior):
    @cached_property
    def divisions(self) -> Areas:
        """The areas as arrays."""
        draws = spaced(self.sample.draws, affordable(2e7, self.problem.nodes**2, 12, 40))
        each = zip(draws.shares, draws.strength_by_class(), strict=True)
        return find_areas(self.problem.nodes, self.problem.ends, each)

    @property
    def division(self) -> int:
        """The division into areas that the maps and `tie` use, unless the reader picks another."""
        return int(np.clip(self.problem.nodes // PLACES_PER_AREA - 2, 0, len(self.divisions.area) - 1))

    @cached_property
    def areas(self) -> Columns:
        """For each number of `areas` from 2 to 12 and each `node`, its `area` and its `support`."""
        return self.divisions.table(self.nodes)

    @cached_property
    def area_traits(self) -> Columns:
        """The traits that best mark each area, with their shares of the places `inside` and `outside` it."""
        return markers(self.table, self.divisions)

    @cached_property
    def check(self) -> Check:
        """Does the model fit, and how large is each miss?"""
        return check_fit(self.sample, describe=sized_miss)

    def named_groups(self) -> NamedGroups:
        area = self.divisions.area[self.division]
        return {f"area {number + 1}": np.flatnonzero(area == number) for number in range(area.max() + 1)}

    def node_columns(self) -> dict[str, np.ndarray]:
        found = self.divisions
        return {"area": found.area[self.division] + 1, "support": found.support[self.division]}

    def tables(self) -> dict[str, Columns]:
        return super().tables() | {"areas": self.areas, "area_traits": self.area_traits}
