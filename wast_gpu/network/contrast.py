"""Runs on the same nodes, side by side: what holds in all of them, and where they differ."""

from collections.abc import Mapping
from functools import cached_property
from html import escape
from itertools import combinations

import numpy as np

from wast_gpu.base.pairs import by_pair
from wast_gpu.data.text import count, listing
from wast_gpu.errors import InputError
from wast_gpu.network.edge_posterior import EdgePosterior
from wast_gpu.network.edges import strength_blocks
from wast_gpu.stats.columns import Columns, pair_names, text
from wast_gpu.stats.diagnostics import JUDGED_STRENGTH
from wast_gpu.stats.posterior import Posterior
from wast_gpu.stats.spacing import spaced
from wast_gpu.words import series

DRAWS = 2000  # of each run
MARGIN = 0.05  # a smaller difference in strength is of no interest
DOUBT = 0.05  # the chance of a false difference that all the comparisons share
NAMED = 5  # edges in a sentence


class Contrast:
    """Runs on the same nodes, as `wast_gpu.contrast` gives them.

    Attributes
    ----------
    table : Columns
        Each pair's strength in each run, as in `contrast.csv`.
    shared, different : Columns
        The edges that are clearly there in every run, and those on which two runs clearly differ.
    verdict : str
        The same in words, with whatever should make the reader wary.
    """

    def __init__(self, runs: Mapping[str, Posterior]) -> None:
        self.runs = _checked(runs)
        self.nodes = next(iter(runs.values())).nodes
        # Where each of the first run's nodes stands in each run.
        self._places = [np.array([run.nodes.index(node) for node in self.nodes]) for run in runs.values()]
        listed = self._aligned([run.problem.pair_number for run in self.runs.values()]) >= 0
        ends = np.array(np.nonzero(np.triu(listed.any(0))))
        strength = self._aligned([run.matrix() for run in self.runs.values()])[:, *ends]
        self.ends = ends[:, np.argsort(-strength.max(0), kind="stable")]

    def _aligned(self, matrices: list[np.ndarray]) -> np.ndarray:
        return np.array([each[np.ix_(at, at)] for each, at in zip(matrices, self._places, strict=True)])

    def column(self, heading: str) -> np.ndarray:
        """(run, pair) a column of each run's `edges`, which is 0 where a run has no such pair."""
        return self._aligned([run.matrix(heading) for run in self.runs.values()])[:, *self.ends]

    @cached_property
    def _draws(self) -> list[list[np.ndarray]]:
        """For each run and pair, the sorted draws of its strength."""
        found = []
        for run, at in zip(self.runs.values(), self._places, strict=True):
            numbers = run.problem.pair_number[*at[self.ends]]
            by_number = {-1: np.zeros(1, np.float32)}
            for block, values in strength_blocks(spaced(run.sample.draws, DRAWS), run.problem):
                by_number.update(zip(block.tolist(), np.sort(values.astype(np.float32)), strict=True))
            found.append([by_number[number] for number in numbers])
        return found

    def _above(self, one: int, other: int, pairs: np.ndarray, margin: float = 0.0) -> np.ndarray:
        """The chance that a draw of one run exceeds an independent draw of another by over `margin`."""
        ours, theirs = self._draws[one], self._draws[other]
        return np.array([theirs[at].searchsorted(ours[at] - margin).mean() / len(theirs[at]) for at in pairs])

    @cached_property
    def table(self) -> Columns:
        pairs, runs = np.arange(self.ends.shape[1]), len(self.runs)
        columns = {end: np.repeat(names, runs) for end, names in pair_names(self.nodes, self.ends).items()}
        columns["run"] = np.tile(text(self.runs), len(pairs))
        for heading in ("strength", "strength_low", "strength_high"):
            columns[heading] = self.column(heading).T.ravel()
        differs = [np.full(len(pairs), np.nan), *(self._above(run, 0, pairs) for run in range(1, runs))]
        return Columns(columns | {"differs": np.transpose(differs).ravel()})

    @cached_property
    def shared(self) -> Columns:
        least = self.column("strength_low").min(0)
        pairs = np.argsort(-least, kind="stable")[: (least >= JUDGED_STRENGTH).sum()]
        return Columns(pair_names(self.nodes, self.ends[:, pairs]) | {"least": least[pairs]})

    @cached_property
    def comparable(self) -> list[tuple[int, int]]:
        """The pairs of runs whose strengths are on one scale, since they are of one model."""
        models = [type(run.model) for run in self.runs.values()]
        return [
            (one, other) for one, other in combinations(range(len(models)), 2) if models[one] is models[other]
        ]

    @cached_property
    def different(self) -> Columns:
        """Each edge once, with the two runs that are furthest apart on it. The largest gap comes first."""
        strength, names = self.column("strength"), text(self.runs)
        judged = np.flatnonzero(strength.max(0) >= JUDGED_STRENGTH)
        sure = 1 - DOUBT / max(len(judged) * len(self.comparable), 1)
        found: dict[int, tuple[float, int, int]] = {}
        for one, other in self.comparable + [runs[::-1] for runs in self.comparable]:
            for pair in judged[self._above(one, other, judged, MARGIN) >= sure].tolist():
                gap = (strength[one, pair] - strength[other, pair], one, other)
                found[pair] = max(found.get(pair, gap), gap)
        pairs = np.array(sorted(found, key=found.__getitem__, reverse=True), int)
        stronger, weaker = np.array([found[pair][1:] for pair in pairs], int).reshape(-1, 2).T
        columns = {
            "stronger_in": names[stronger],
            "stronger": strength[stronger, pairs],
            "weaker_in": names[weaker],
            "weaker": strength[weaker, pairs],
        }
        return Columns(pair_names(self.nodes, self.ends[:, pairs]) | columns)

    @cached_property
    def groups(self) -> np.ndarray:
        """(run, node) the number of each node's group or area, as that run's own page gives it."""
        found = np.ones((len(self.runs), len(self.nodes)), int)
        for own, run in zip(found, self.runs.values(), strict=True):
            for number, members in enumerate(run.named_groups().values(), 1):
                own[members] = number
        return np.take_along_axis(found, np.array(self._places), 1)

    def findings(self) -> list[str]:
        def named(edges: Columns) -> str:
            return series([f"{row['a']}–{row['b']}" for row in edges], NAMED)

        every = "both runs" if len(self.runs) == 2 else f"all {len(self.runs)} runs"
        shared = f"no edge is clearly there in {every}"
        if len(self.shared):
            verb = "is" if len(self.shared) == 1 else "are"
            shared = (
                f"{count(len(self.shared), 'edge')} {verb} clearly there in {every} ({named(self.shared)})"
            )
        if len(self.different):
            different = f", but the runs clearly differ on {named(self.different)}"
        else:
            different = ", and no edge's strength clearly differs between them" * bool(self.comparable)
        together = np.array([by_pair(own[:, None] == own) for own in self.groups])
        always, ever = int(together.all(0).sum()), int(together.any(0).sum())
        groups = f"The groups are the same in {every}."
        if always < ever:
            groups = (
                f"The groups are not the same: of the {count(ever, 'pair')} of nodes that share a group "
                f"in some run, {always:,} share one in every run."
            )
        return [f"{shared[0].upper()}{shared[1:]}{different}.", groups]

    def cautions(self) -> list[str]:
        found = []
        if waiting := [name for name, run in self.runs.items() if not run.converged]:
            found.append(
                f"{series(waiting)} {'has' if len(waiting) == 1 else 'have'} not converged, so neither an "
                "agreement nor a difference can be reported yet."
            )
        if len(titles := list(dict.fromkeys(run.model.title for run in self.runs.values()))) > 1:
            found.append(
                f"The strengths of {series(titles)} are not on one scale, so a difference is looked for only "
                "between runs of one model. Between models, compare the order of the edges."
            )
        return found

    @property
    def verdict(self) -> str:
        return " ".join([*self.cautions(), *self.findings()])

    def __repr__(self) -> str:
        return f"{self.table}\n\n{self.verdict}"

    def _repr_html_(self) -> str:
        return (
            f'<p class="tex2jax_ignore mathjax_ignore">{escape(self.verdict)}</p>{self.table._repr_html_()}'
        )


def _checked(runs: Mapping[str, Posterior]) -> dict[str, EdgePosterior]:
    if len(runs) < 2:
        raise InputError("A contrast needs at least two runs.")
    checked = {}
    first, nodes = next((name, set(run.nodes)) for name, run in runs.items())
    for name, run in runs.items():
        if not isinstance(run, EdgePosterior):
            raise InputError(f"{name} is a fit of {run.model.title}, which has no edges to contrast.")
        if odd := sorted(nodes ^ set(run.nodes)):
            raise InputError(
                f"{first} and {name} are not on the same nodes: only one of them has {listing(odd)}. "
                "Fit them again with the same data.keep_nodes."
            )
        checked[name] = run
    return checked
