"""The posterior of one run, as `fit` and `load` return it."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from wast_gpu.stats.check import NONE, SERIOUS, SMALL, Check, check_fit
from wast_gpu.stats.columns import Columns, largest_first, text
from wast_gpu.stats.diagnostics import Bar, Diagnostics, diagnose, evidence_settled
from wast_gpu.stats.export import Export
from wast_gpu.stats.layout import Dataset, inference_data
from wast_gpu.stats.loo import Loo, leave_one_out
from wast_gpu.stats.mixing import tail_ess
from wast_gpu.stats.parameters import LOG_SCORE, Named, by_name, summarise_parameters
from wast_gpu.stats.sample import Sample
from wast_gpu.stats.spacing import affordable
from wast_gpu.stats.summary import summarise

_MISFITS = {NONE: "", SMALL: ", a small misfit", SERIOUS: ", does NOT fit"}


class Posterior(Export):
    """Every summary of a run. Each is computed when first asked for, and is the same every time.

    This class has what all models give. `Posterior(sample)` makes the subclass of the sample's model.

    Attributes
    ----------
    table : Table
        The table that was fitted.
    nodes : tuple of str
        The nodes' names, in the order that every array follows.
    sample : Sample
        The draws and states, with the settings and the effort that they took.

    Examples
    --------
    >>> posterior
    <Posterior of 5 nodes and 24 traits: 2 × 30 draws, NOT converged...>
    >>> posterior.nodes
    ('Aŋa', 'Bö', "Ce'e", 'Du', 'Ek')
    """

    def __new__(cls, sample: Sample | None = None) -> Self:
        return super().__new__((cls is Posterior and sample and sample.model.Posterior) or cls)

    def __init__(self, sample: Sample) -> None:
        self.sample, self.model = sample, sample.model
        self.table, self.problem, self.nodes = sample.table, sample.problem, sample.table.nodes
        # Whether `summary` waits for the check of fit, which `report=false` skips.
        self.checks_fit: bool = sample.settings.get("report", True)

    def __repr__(self) -> str:
        chains, draws = self.sample.draws.log_score.shape
        misfit = _MISFITS[self.check.level] if self.checks_fit else ""
        return (
            f"<Posterior of {self.problem.nodes} nodes and {self.problem.traits} traits: {chains} × {draws} "
            f"draws, {'converged' if self.converged else 'NOT converged'}{misfit}>"
        )

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """R-hat, effective sample size and Monte Carlo error of all that the run is judged on.

        Examples
        --------
        >>> posterior.diagnostics.bar.figures()
        {'max_rhat': 1.05, 'min_ess': 100...}
        """
        return diagnose(
            self.sample.draws, self.model, Bar.of(self.sample.settings, self.sample.effort.subchains)
        )

    @property
    def converged(self) -> bool:
        """Whether the run is past its warm-up, and all that it is judged on meets the bar.

        Examples
        --------
        >>> posterior.converged  # this run is far too short
        False
        """
        sample = self.sample
        return (
            self.diagnostics.converged
            and evidence_settled(sample.log_evidence)
            and not sample.effort.in_warmup
        )

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`.

        Examples
        --------
        >>> sorted(posterior.summary['mu'])
        ['high', 'low', 'mean']
        """
        if not self.checks_fit:
            return self._summary
        return self._summary | {"fits": not self.check.flagged, "misfit": self.check.level}

    @cached_property
    def _summary(self) -> dict[str, Any]:
        own = {"min_tail_ess": self.judged["tail_ess"].min()} | self._own_summary()
        return summarise(self.sample, self.diagnostics, self.converged, own)

    def _own_summary(self) -> dict[str, Any]:
        return {}

    @cached_property
    def judged(self) -> Columns:
        """The edges, clades or other features that the run is judged on, the highest mean first.

        If they are not all the model's own `feature`, a column of that name says what each is.

        Examples
        --------
        >>> posterior.judged.headings
        ('edge', 'mean', 'error', 'rhat', 'ess', 'settled', 'tail_ess')
        """
        found, model = self.diagnostics, self.model
        blocks = model.features(self.sample.draws, found.pairs)
        means, tails = np.concatenate([(values.mean((1, 2)), tail_ess(values)) for _, values in blocks], 1)
        columns = {model.feature: text(model.feature_names(self.nodes, found.pairs)), "mean": means}
        columns |= {name: getattr(found, name) for name in ("error", "rhat", "ess", "settled")}
        columns["tail_ess"] = tails
        if set(nouns := model.feature_nouns(found.pairs)) != {model.feature}:
            columns["feature"] = text(nouns)
        return largest_first(Columns(columns), "mean")

    @cached_property
    def named(self) -> Named:
        """Each `Parameter` with its draws."""
        return by_name(self.sample.draws, self.model) | {
            "log_score": (LOG_SCORE, self.sample.draws.log_score)
        }

    @cached_property
    def parameters(self) -> dict[str, np.ndarray]:
        """(chain, draw) draws of each parameter, in the user's units.

        Examples
        --------
        >>> posterior.parameters['mu'].shape
        (2, 30)
        """
        return {name: values for name, (_, values) in self.named.items()}

    @cached_property
    def parameter_table(self) -> Columns:
        """Each parameter's mean, 90% interval, R-hat and effective sample size, as in `parameters.csv`.

        Examples
        --------
        >>> posterior.parameter_table.headings
        ('parameter', 'mean', 'low', 'high', 'rhat', 'ess', 'inferred')
        """
        return summarise_parameters(self.named)

    @cached_property
    def prior_parameters(self) -> dict[str, np.ndarray]:
        """Draws from the prior of those `parameters` that are inferred.

        Examples
        --------
        >>> round(float(posterior.prior_parameters['mu'].mean()), 1)
        0.3
        """
        model, rng = self.model, np.random.default_rng(0)
        # A large network's draws hold every pair, so they are made a few at a time.
        count = affordable(3.2e7, model.bytes_of(model.Draws), 1, 4000)
        parts = [by_name(model.prior_draws(rng, count), model) for _ in range(0, 200, count)]
        inferred = [name for name, (parameter, _) in parts[0].items() if parameter.inferred]
        return {name: np.concatenate([part[name][1] for part in parts]) for name in inferred}

    @property
    def inference_data(self) -> dict[str, Dataset]:
        """The draws in ArviZ's layout. They are large, so they are not kept.

        Examples
        --------
        >>> list(posterior.inference_data)
        ['posterior', 'sample_stats', 'observed_data']
        """
        return inference_data(self.sample, self._own_draws())

    def _own_draws(self) -> Dataset:
        return Dataset({}, {})

    @cached_property
    def check(self) -> Check:
        """Whether the model fits: tables simulated from the posterior, beside the one observed.

        Examples
        --------
        >>> posterior.check.level in ('none', 'small', 'serious')
        True
        """
        return check_fit(self.sample)

    @cached_property
    def loo(self) -> Loo:
        """Predictive fit across traits. It takes longer than all the rest, so only `compare` asks for it.

        Examples
        --------
        >>> posterior.loo.pointwise.shape  # the log predictive chance of each trait
        (24,)
        """
        return leave_one_out(self.sample)

    def core_tables(self) -> dict[str, Columns]:
        """The tables that are written even without the page, by the names of their CSV files."""
        return {f"{self.model.feature}s": self.judged}

    def core_files(self) -> dict[str, str]:
        """The other files that are written even without the page: their texts by name."""
        return {}

    def tables(self) -> dict[str, Columns]:
        """Every table, by the name of its CSV file.

        Examples
        --------
        >>> posterior.tables()['parameters'] is posterior.parameter_table
        True
        """
        tables = self.core_tables() | {
            "parameters": self.parameter_table,
            "fit": self.check.statistics,
            "fit_rows": self.check.row_ones,
            "fit_nodes": self.check.node_ones,
            "fit_jaccard": self.check.jaccard,
        }
        return tables | {"fit_traits": self.check.traits} if self.model.predicts_rows else tables
