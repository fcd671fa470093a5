"""What the page says of finished waves: their missed and stray cells, and why they have no ages."""

from collections.abc import Iterator
from typing import Any

from wast_gpu.models.finished.problem import RESISTANCE
from wast_gpu.models.finished.summaries.posterior import FinishedPosterior
from wast_gpu.report.network.listings import cell_listing
from wast_gpu.report.network.view import NetworkView
from wast_gpu.report.page import methods
from wast_gpu.report.page.listings import Column
from wast_gpu.stats.columns import Columns
from wast_gpu.words import series


class FinishedView(NetworkView):
    posterior: FinishedPosterior

    def _probable(self) -> list[Columns]:
        """The cells that were probably missed, and those that are probably stray."""
        doubtful = self.posterior.missed, self.posterior.stray
        return [cells.take(cells["probability"].round(6) >= 0.5) for cells in doubtful]

    def findings(self) -> list[str]:
        missed, stray = map(len, self._probable())
        parts = [f"{missed:,} of the zeros probably {_verb(missed, 'lie')} within a wave's reach"] * (
            missed > 0
        )
        parts += [f"{stray:,} of the ones probably {_verb(stray, 'lie')} outside the reach"] * (stray > 0)
        found = (
            f"In the table, {series(parts)}. They are candidates for a loss, a loan or a slip in the coding."
        )
        return super().findings() + [found] * bool(parts)

    def cautions(self) -> list[str]:
        scale = "These strengths rank the edges much as those of timed waves do, but are not on their scale."
        return [*self.posterior.model.notes, *super().cautions(), scale]

    def model_in_words(self) -> Iterator[str]:
        problem = self.problem
        yield (
            "We fitted the wave model of Clarté's WaST in the limit where every wave has run its course"
            f"{self.allowing()}."
        )
        if problem.classes:
            resistances = series([f"{resistance:g}" for resistance in RESISTANCE])
            yield f"Each wave falls in one of three classes, which multiply the lengths by {resistances}."
        noise = ["missing from a node that it reached"] * (problem.missed != 0)
        noise += ["present at a node that it did not reach"] * (problem.stray != 0)
        if noise:
            yield f"A trait may be {', or '.join(noise)}."
        if len(problem.kinds) > 1:
            own = ", each with its own shares of the classes" * problem.classes
            yield f"The trait types {self.type_sizes()} share one network{own}."
        if not problem.births:
            yield "Every node is as likely as any other to be a source."
        others = self.graph_priors()
        if problem.classes:
            others.append(f"the shares of the classes ~ Dirichlet({problem.shares_prior:g} each)")
        if problem.births:
            others.append(f"the nodes' shares of the sources ~ Dirichlet({problem.births_prior:g} each)")
        yield from methods.priors(self.posterior, others)

    def trait_tables(self) -> dict[str, list[Column]]:
        posterior = self.posterior
        missed, stray = self._probable()
        return super().trait_tables() | {
            "missed": cell_listing(posterior, missed, "Chance that the wave came here"),
            "stray": cell_listing(posterior, stray, "Chance that the wave never came here"),
        }

    def context(self) -> dict[str, Any]:
        rate = "Only μ times a length matters, so the scale of μ comes from the priors."
        notes = {
            "length_note": "Length is how much the edge resists a trait. It is not a time.",
            "parameters_note": rate * (self.problem.mu is None),
        }
        return super().context() | notes


def _verb(subjects: int, verb: str) -> str:
    return verb + "s" * (subjects == 1)
