"""The answer to "tree or wave?", with the fits behind it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from wast_gpu.data.sets import LABELS, own_column
from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.stats.columns import Columns, text
from wast_gpu.stats.heldout import lossless
from wast_gpu.stats.heldout.folds import FOLDS
from wast_gpu.stats.heldout.lead import Lead, Prediction, error_over_sets
from wast_gpu.stats.heldout.verdict import (
    UNDECIDED,
    WAVE,
    Verdict,
    constant_rows,
    judge,
    priors_lead,
    without_constant_rows,
)
from wast_gpu.stats.posterior import Posterior
from wast_gpu.stats.summary import plain

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Entrant:
    """A model besides the waves and the tree.

    posterior: None until it has been sampled. prediction: None until its folds have warmed up.
    account: what its win would mean, such as "contact". settled: as in `Analysis`, of its lead over the tree.
    """

    posterior: Posterior | None
    prediction: Prediction | None
    account: str
    settled: bool


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Finished waves, a tree and a tree with contact, fitted to one table and compared on held-out traits.

    `wast_gpu.analyse` returns one. `best` is the answer among all the models, and `verdict` is that between
    the waves and the plain tree.

    Attributes
    ----------
    finished, tree : Posterior
        The fits of the waves and of the tree to all the traits.
    held_out : Lead
        The comparison of those two in full. A positive lead favours waves.
    settled : bool
        Whether a longer run would leave that lead much as it is.
    cpu_seconds, wall_seconds : float
        The time that the held-out traits took.
    others : dict of Entrant
        The further models, by name.
    left_out : tuple of str
        A sentence on each model that could not take part.

    Examples
    --------
    >>> import wast_gpu
    >>> clades = [[1, 1, 0, 0], [0, 0, 1, 1]] * 10
    >>> keys = {"model": {"contacts": False}, "sampler": {"sweeps": 20}, "progress": False}
    >>> found = wast_gpu.analyse(clades, **keys)
    >>> found.verdict, found.summary["doubt"]
    ('undecided', 'treelike')
    >>> found.traits.headings
    ('trait', 'set', 'fold', 'ones', 'finished', 'tree', 'lead')
    """

    finished: Posterior
    tree: Posterior
    held_out: Lead
    settled: bool
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0
    others: dict[str, Entrant] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()

    def __repr__(self) -> str:
        best = f"; the best of all is {self.best}" * bool(self.others)
        lead = f"{self.lead:.1f} ± {self.lead_error:.1f}"
        return f"<Analysis: {self.verdict}, with a lead of waves of {lead}{best}>"

    @property
    def verdict(self) -> str:
        """Between the waves and the plain tree: one of "wave", "tree" and "undecided"."""
        return self.of_two.answer

    @property
    def best(self) -> str:
        """Among all the models: one of "wave", "tree", "contact" and "undecided"."""
        return UNDECIDED if self.waiting else self.of_all.answer

    @property
    def contact(self) -> Posterior | None:
        """The fit of the tree with contact, if there is one."""
        return self.posteriors.get("contact")

    @property
    def waiting(self) -> list[str]:
        """The further models that there was no time to judge."""
        return [name for name in self.others if name not in self.predictions]

    @cached_property
    def predictions(self) -> dict[str, Prediction]:
        """Each model's held-out traits, by its name."""
        others = {name: each.prediction for name, each in self.others.items() if each.prediction}
        return {"finished": self.held_out.first, "tree": self.held_out.second} | others

    @property
    def accounts(self) -> dict[str, str]:
        """What each model's win would mean."""
        return {"finished": WAVE, "tree": "tree"} | {name: each.account for name, each in self.others.items()}

    @cached_property
    def of_two(self) -> Verdict:
        """The grounds of `verdict`."""
        return judge(self.finished.table.cells, self._two, self.accounts, self.held_out.ripe, self._lossless)

    @cached_property
    def of_all(self) -> Verdict:
        """The grounds of `best`, among the models that have been judged."""
        return judge(
            self.finished.table.cells, self.predictions, self.accounts, self.held_out.ripe, self._lossless
        )

    @cached_property
    def _lossless(self) -> Prediction | None:
        waves = self.held_out.first
        return (
            lossless.predict(self.finished.table.cells, waves.fold, waves.sets)
            if self.held_out.ripe
            else None
        )

    @property
    def _two(self) -> dict[str, Prediction]:
        return {name: self.predictions[name] for name in ("finished", "tree")}

    def needs_constant_rows(self, found: Verdict) -> bool:
        """Whether the answer of `of_two` or `of_all` is lost without the traits that every node has."""
        cells = self.finished.table.cells
        if found.doubt or not constant_rows(cells).any():
            return False
        predictions = self._two if found is self.of_two else self.predictions
        without = without_constant_rows(cells, predictions, self.accounts, self._lossless)
        return without is None or without.answer != found.answer

    @property
    def leads(self) -> dict[str, dict[str, float]]:
        """Each model's `lead` over the plain tree, in nats, and its `error`."""
        found = {name: Lead(each, self.held_out.second) for name, each in self.predictions.items()}
        figures = {name: {"lead": lead.value, "error": lead.error} for name, lead in found.items()}
        return figures | {"tree": {"lead": 0.0, "error": 0.0}}

    @property
    def lead(self) -> float:
        """The lead of waves, in nats over all traits."""
        return self.held_out.value

    @property
    def lead_error(self) -> float:
        """Its standard error over the sets of traits, with the Monte Carlo error."""
        return self.held_out.error

    @property
    def posteriors(self) -> dict[str, Posterior]:
        """Each model's fit to all the traits, by its name."""
        others = {name: each.posterior for name, each in self.others.items() if each.posterior}
        return {"finished": self.finished, "tree": self.tree} | others

    @property
    def fits(self) -> dict[str, bool | None]:
        """Whether each model passes the check of fit, or None where `report=false` skipped it."""
        return {
            name: not fit.check.flagged if fit.checks_fit else None for name, fit in self.posteriors.items()
        }

    @property
    def set_column(self) -> str | None:
        """The description column whose traits were held out together, if any."""
        table = self.finished.table
        column = self.finished.sample.settings["data"]["sets"] or own_column(table)
        return None if column == LABELS and column not in table.descriptions else column

    @cached_property
    def traits(self) -> Columns:
        """Each trait's held-out log probability under each model, and the lead of waves."""
        table, found, column = self.finished.table, self.held_out, self.set_column
        return Columns(
            {
                "trait": text(table.traits),
                "set": text(table.descriptions[column] if column else table.traits),
                "fold": found.first.fold + 1,
                "ones": (table.cells == PRESENT).sum(1),
                "finished": found.first.pointwise,
                "tree": found.second.pointwise,
                "lead": found.by_trait,
                **{
                    name: self.predictions[name].pointwise for name in self.predictions if name in self.others
                },
            }
        )

    @cached_property
    def nodes(self) -> Columns:
        """Each node's part of the lead, with its error over the sets of traits. The parts add up to it.

        A trait's lead is shared equally among the nodes that have it or, if most do, those that lack it.
        """
        shares = self._shares
        return Columns({"node": text(self.finished.nodes), **self._summed(shares.T)})

    @cached_property
    def groups(self) -> Columns | None:
        """The same for the groups that the user gave, if there are any."""
        group = text(self.finished.table.group or ())
        names = [name for name in dict.fromkeys(group) if name]
        parts = np.array([self._shares[:, group == name].sum(1) for name in names])
        return Columns({"group": text(names), **self._summed(parts)}) if len(names) > 1 else None

    @cached_property
    def _shares(self) -> np.ndarray:
        cells = self.finished.table.cells
        has = cells == PRESENT
        lacks = ~has & (cells != UNKNOWN)
        marked = np.where(((lacks.sum(1) < has.sum(1)) & lacks.any(1))[:, None], lacks, has)
        return marked * (self.held_out.by_trait / marked.sum(1))[:, None]

    def _summed(self, parts: np.ndarray) -> dict[str, np.ndarray]:
        errors = [error_over_sets(part, self.held_out.first.sets) for part in parts]
        return {"lead": parts.sum(1), "error": np.array(errors)}

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`. The figures are None if no trait has been scored."""
        found, table = self.held_out, self.finished.table
        efforts = [fit.sample.effort for fit in self.posteriors.values()]
        constant = constant_rows(table.cells)
        waiting = self.waiting and self.of_all.doubt != "treelike"
        return plain(
            {
                "format_version": FORMAT_VERSION,
                "verdict": self.verdict,
                "lead": self.lead,
                "lead_error": self.lead_error,
                "monte_carlo_error": found.noise,
                "chain_leads": found.by_chain.tolist(),
                "doubt": self.of_two.doubt,
                "settled": self.settled,
                "priors_lead": priors_lead(len(table.nodes)),
                "constant_traits": constant.sum(),
                "constant_lead": found.by_trait[constant].sum(),
                "needs_constant_traits": self.needs_constant_rows(self.of_two),
                "best": self.best,
                "best_doubt": "early" if waiting else self.of_all.doubt,
                "best_needs_constant_traits": not self.waiting and self.needs_constant_rows(self.of_all),
                "leads": self.leads,
                "accounts": self.accounts,
                "fits": self.fits,
                "converged": {name: bool(fit.converged) for name, fit in self.posteriors.items()},
                "nodes": len(table.nodes),
                "traits": len(found.by_trait),
                "sets": int(found.first.sets.max()) + 1,
                "folds": FOLDS,
                "notes": [*table.notes, *self.left_out],
                "cpu_seconds": self.cpu_seconds + sum(effort.cpu_seconds for effort in efforts),
                "wall_seconds": self.wall_seconds + sum(effort.wall_seconds for effort in efforts),
            }
        )
