"""Whether a run has converged, what has not, and how much longer it needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from wast_gpu.base.model import Model
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.stats.mixing import Mixing, chain_correlation, mixing
from wast_gpu.stats.nested import nested_bar, nested_rhat
from wast_gpu.stats.parameters import by_name
from wast_gpu.stats.sample import Effort

JUDGED_STRENGTH = 0.1
MAX_EVIDENCE_ERROR = 0.5


@dataclass(frozen=True)
class Bar:
    """What R-hat and bulk ESS must meet: the keys `sampler.max_rhat` and `sampler.min_ess`.

    subchains: the chains in each superchain, if there are any. Nested R-hat may then stand in for R-hat.
    """

    max_rhat: float = SamplerSettings.max_rhat
    min_ess: float = SamplerSettings.min_ess
    subchains: int = 0

    @classmethod
    def of(cls, settings: Mapping[str, Any], subchains: int = 0) -> Self:
        """From a run's nested settings."""
        sampler = settings.get("sampler", {})
        return cls(sampler.get("max_rhat", cls.max_rhat), sampler.get("min_ess", cls.min_ess), subchains)

    @property
    def max_nested_rhat(self) -> float:
        """A `max_rhat` that is stricter than usual holds for it too."""
        own = nested_bar(self.subchains) if self.subchains else np.nan
        return min(own, self.max_rhat) if self.max_rhat < Bar.max_rhat else own

    def figures(self) -> dict[str, float]:
        """As `summary.json` gives them."""
        nested = {"max_nested_rhat": self.max_nested_rhat} if self.subchains else {}
        return {"max_rhat": self.max_rhat, "min_ess": self.min_ess} | nested

    def met(self, rhat: Any, ess: Any, nested: Any = np.nan) -> Any:
        """For numbers or arrays. A figure that is NaN does not meet it."""
        return ((rhat <= self.max_rhat) | (nested <= self.max_nested_rhat)) & (ess >= self.min_ess)


USUAL_BAR = Bar()


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """How well the chains have mixed. A figure is NaN when the draws are too few to give it.

    pairs: (judged,) the numbers of the model's features, such as pairs of nodes or clades, whose mean is at
        least 0.1 in some chain, or else of the one with the highest.
    rhat, ess, error: (judged,) for their values.
    rates: R-hat and ESS of the parameters that are judged, by their symbols, such as "ν/μ".
    chain_correlation: the mean correlation between two chains' means of all the features.
    nested, nested_rates: nested R-hat of the same features and parameters; NaN without superchains.
    """

    pairs: np.ndarray
    rhat: np.ndarray
    ess: np.ndarray
    error: np.ndarray
    rates: dict[str, tuple[float, float]]
    bar: Bar = USUAL_BAR
    chain_correlation: float = np.nan
    nested: np.ndarray | float = np.nan
    nested_rates: dict[str, float] = field(default_factory=dict)

    @property
    def nested_rhat(self) -> float:
        return float(np.max(self.nested))

    @property
    def max_rhat(self) -> float:
        return float(self.rhat.max())

    @property
    def min_ess(self) -> float:
        return float(self.ess.min())

    @property
    def median_ess(self) -> float:
        return float(np.median(self.ess))

    @property
    def max_error(self) -> float:
        return float(self.error.max())

    @property
    def settled(self) -> np.ndarray:
        """(judged,) whether each feature meets the bar."""
        return self.bar.met(self.rhat, self.ess, self.nested)

    @property
    def unsettled_rates(self) -> list[str]:
        nested = self.nested_rates.get
        return [name for name, own in self.rates.items() if not self.bar.met(*own, nested(name, np.nan))]

    @property
    def converged(self) -> bool:
        return bool(self.settled.all()) and not self.unsettled_rates

    @property
    def shortfall(self) -> float:
        """About how many times the present draws convergence would take; 1 once it is reached.

        ESS grows, and R-hat² - 1 shrinks, in proportion to the draws. That holds only for chains that move
        between the answers, so a large shortfall is a lower bound.
        """
        rhat, ess = np.array([*zip(self.rhat, self.ess, strict=True), *self.rates.values()]).T
        excess = (rhat**2 - 1) / (self.bar.max_rhat**2 - 1)
        if self.bar.subchains:
            nested = np.append(self.nested, list(self.nested_rates.values()))
            excess = np.minimum(excess, (nested**2 - 1) / (self.bar.max_nested_rhat**2 - 1))
        return float(np.max([1.0, *(self.bar.min_ess / ess), *excess]))

    def remaining(self, effort: Effort) -> tuple[int, float] | None:
        """About how many more sweeps and seconds convergence would take, if that can be told."""
        if effort.in_warmup or not effort.sweeps or not np.isfinite(self.shortfall):
            return None
        sweeps = int(np.ceil((self.shortfall - 1) * (effort.sweeps - effort.discarded)))
        return sweeps, sweeps * effort.wall_seconds / effort.sweeps


def diagnose(draws: Any, model: Model, bar: Bar = USUAL_BAR) -> Diagnostics:
    """Judges (chain, draw) draws: the features and parameters that matter must each meet the bar."""
    count = max(draws.shape[1], 1)
    blocks = ((numbers, values.sum(-1) / count) for numbers, values in model.features(draws))
    numbers, means = map(np.concatenate, zip(*blocks, strict=True))
    best = means.max(-1)
    judged = numbers[best >= JUDGED_STRENGTH if best.max() >= JUDGED_STRENGTH else [best.argmax()]]
    parts = [
        (*feature_mixing(values), nested_rhat(values, bar.subchains))
        for _, values in model.features(draws, judged)
    ]
    rhat, ess, error, nested = np.concatenate(parts, axis=1)
    rates, nested_rates = {}, {}
    for name, values in judged_parameters(draws, model).items():
        figures = mixing(values[None])
        rates[name] = (float(figures.rhat[0]), float(figures.ess[0]))
        nested_rates[name] = float(nested_rhat(values[None], bar.subchains)[0])
    return Diagnostics(judged, rhat, ess, error, rates, bar, chain_correlation(means), nested, nested_rates)


def feature_mixing(values: np.ndarray) -> Mixing:
    """values: (feature, chain, draw). One that is in every draw has settled, like one that is in none."""
    return mixing(values * (values != 1).any((1, 2), keepdims=True))


def judged_parameters(draws: Any, model: Model) -> dict[str, np.ndarray]:
    """(chain, draw) draws of the parameters that must settle, by their symbols."""
    return {
        named.symbol: values
        for named, values in by_name(draws, model).values()
        if named.judged and named.inferred and (values.any() or not values.size)
    }


def evidence_error(logs: Sequence[float]) -> float:
    """The standard error of SMC's log evidences, one for each repeat."""
    return float(np.std(logs, ddof=1) / np.sqrt(len(logs))) if len(logs) > 1 else np.nan


def evidence_settled(logs: Sequence[float]) -> bool:
    """Whether SMC's repeats agree on the evidence. One alone cannot show what its ancestors missed."""
    return not len(logs) or evidence_error(logs) <= MAX_EVIDENCE_ERROR


def too_few_particles(draws: Any, bar: Bar) -> bool:
    """Whether SMC would lack the ESS even if its particles were independent, as long sweeps make them."""
    return draws.log_score.size <= bar.min_ess
