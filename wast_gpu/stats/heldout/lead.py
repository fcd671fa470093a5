"""By how much one model predicts held-out traits better than another, and whether that decides anything."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wast_gpu.stats.predictive import log_mean

ERRORS_APART = 2.0
NO_CHANCE = 700.0  # a row that no draw could give is taken to lie so many nats below the rarest other
STEADY = 1 / 3  # of its error: the most that a settled lead owes to chance, or moves in a stage


def error_over_sets(values: np.ndarray, sets: np.ndarray) -> float:
    """The standard error of the sum of (trait,) values, where only whole sets are independent."""
    sums = np.bincount(sets, values)
    return float(np.sqrt(len(sums) * sums.var(ddof=1)))


@dataclass(frozen=True, eq=False)
class Prediction:
    """One model's held-out traits.

    logs: (chain, trait) log probabilities by each chain's draws, or NaN if there was no time to score any.
    fold, sets: (trait,).
    """

    logs: np.ndarray
    fold: np.ndarray
    sets: np.ndarray

    @cached_property
    def by_chain_and_trait(self) -> np.ndarray:
        """`logs`, with a finite stand-in for log 0."""
        possible = ~np.isneginf(self.logs)
        return np.where(possible, self.logs, self.logs.min(where=possible, initial=0) - NO_CHANCE)

    def only(self, traits: np.ndarray) -> "Prediction":
        """Of the traits that a (trait,) mask marks."""
        sets = np.unique(self.sets[traits], return_inverse=True)[1]
        return Prediction(self.logs[:, traits], self.fold[traits], sets)

    @cached_property
    def pointwise(self) -> np.ndarray:
        """(trait,) the log of the mean probability over all chains."""
        with np.errstate(invalid="ignore"):
            return log_mean(self.by_chain_and_trait)

    @cached_property
    def jackknife(self) -> tuple[float, float]:
        """The Monte Carlo variance and bias of the sum of `pointwise`, by leaving out each chain in turn.

        The log of a mean over few draws is too low, so the bias is negative.
        """
        logs, others = self.by_chain_and_trait, len(self.logs) - 1
        with np.errstate(invalid="ignore"):
            change = np.array([log_mean(np.delete(logs, chain, 0)) for chain in range(others + 1)])
        by_fold = np.array([np.bincount(self.fold, row) for row in change - self.pointwise])
        return float(others * by_fold.var(0).sum()), float(others * by_fold.mean(0).sum())


@dataclass(frozen=True, eq=False)
class Lead:
    """The lead of `first` over `second`, in nats over all traits.

    ripe: whether the folds have come through their warm-up.
    priors: the largest lead of `first` that the priors alone could give, and which so decides nothing.
    """

    first: Prediction
    second: Prediction
    ripe: bool = True
    priors: float = 0.0

    def only(self, traits: np.ndarray) -> "Lead":
        return replace(self, first=self.first.only(traits), second=self.second.only(traits))

    @cached_property
    def by_trait(self) -> np.ndarray:
        return self.first.pointwise - self.second.pointwise

    @property
    def value(self) -> float:
        return float(self.by_trait.sum())

    @property
    def noise(self) -> float:
        """The root mean square Monte Carlo error."""
        (variance, bias), (other_variance, other_bias) = self.first.jackknife, self.second.jackknife
        return float(np.sqrt(variance + other_variance + (bias - other_bias) ** 2))

    @property
    def error(self) -> float:
        """The standard error over the sets of traits, with the Monte Carlo error."""
        return float(np.hypot(error_over_sets(self.by_trait, self.first.sets), self.noise))

    @cached_property
    def _by_chain_and_trait(self) -> np.ndarray:
        first, second = self.first.by_chain_and_trait, self.second.by_chain_and_trait
        pairs = np.arange(max(len(first), len(second)))
        return first[pairs % len(first)] - second[pairs % len(second)]

    @property
    def by_chain(self) -> np.ndarray:
        """(chain,) the lead that each chain of the one model has over the same chain of the other."""
        return self._by_chain_and_trait.sum(1)

    @property
    def chains_agree(self) -> bool:
        """Whether their own leads lie within one error of each other."""
        return bool(np.ptp(self.by_chain) <= self.error)

    @property
    def doubt(self) -> str | None:
        """Why the lead decides nothing, if so.

        It is too "early", the "chains" differ, it is too "small", or the "priors" alone could give it.
        Chains that lie apart are no cause for doubt if each of them alone would come to the same outcome.
        """
        if not self.ripe:
            return "early"
        outcome, sets = self._outcome(self.value, self.error), self.first.sets
        alone = (self._outcome(own.sum(), error_over_sets(own, sets)) for own in self._by_chain_and_trait)
        if not self.chains_agree and any(own != outcome for own in alone):
            return "chains"
        return None if outcome in ("first", "second") else outcome

    def _outcome(self, value: float, error: float) -> str:
        if not abs(value) >= ERRORS_APART * error > 0:
            return "small"
        if value < 0:
            return "second"
        return "first" if value > self.priors else "priors"

    def settled(self, before: "Lead") -> bool:
        """Whether a longer run would change little. before: the lead of the stage before."""
        moved = abs(self.value - before.value)
        return self.ripe and self.chains_agree and max(moved, self.noise) <= STEADY * self.error


def against_the_best(predictions: Sequence[Prediction]) -> dict[str, np.ndarray]:
    """The columns of `wast compare`, with a row for each model."""
    elpd = np.array([each.pointwise.sum() for each in predictions])
    best = predictions[int(elpd.argmax())]
    leads = [None if each is best else Lead(each, best) for each in predictions]
    noise = np.sqrt([variance + bias**2 for variance, bias in (each.jackknife for each in predictions)])
    return {
        "elpd": elpd,
        "elpd_error": np.hypot([error_over_sets(each.pointwise, each.sets) for each in predictions], noise),
        "elpd_noise": noise,
        "elpd_difference": elpd - elpd.max(),
        "elpd_difference_error": np.array([lead.error if lead else 0.0 for lead in leads]),
        "elpd_too_close": np.array([bool(lead and lead.doubt) for lead in leads]),
        "chains_differ": np.array([bool(lead and lead.doubt == "chains") for lead in leads]),
    }
