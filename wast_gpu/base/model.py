"""The two types that a model fills in. docs/architecture.md shows how."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from math import prod
from typing import Any, ClassVar, Self

import numpy as np

from wast_gpu.base.priors import Prior
from wast_gpu.base.settings import ModelSettings, PriorSettings
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.errors import InputError
from wast_gpu.sampling.base import Sampler, Samplers
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings

PLACES = ("latitude", "longitude")


@dataclass(frozen=True)
class Parameter:
    """One number of a model, as users read it. The diagnostics, the files, W&B and the page list these."""

    name: str  # its key in `summary.json` and `posterior.nc`
    symbol: str
    meaning: str
    prior: Prior | None = None  # None if it is fixed, or follows from others
    inferred: bool = True
    value: Callable[[Any], np.ndarray] | None = None  # from draws; by default, their field `name`
    judged: bool = False  # if it is inferred, it must settle before a run has converged
    per_type: bool = False  # its values have a last axis over the trait types
    log_scale: bool = False
    minor: bool = False  # listed last, since the table says little of it

    def of(self, draws: Any) -> np.ndarray:
        return self.value(draws) if self.value else getattr(draws, self.name)


class LogLikelihood(float):
    """A table's log likelihood, with its Monte Carlo standard `error` (0 if `exact`) and `by_trait`."""

    error: float
    exact: bool
    by_trait: np.ndarray


class Model(ABC):
    """A model of one table. `problem` holds its numbers, and derives from `TableProblem`."""

    title: ClassVar[str]  # as it reads in a sentence
    feature: ClassVar[str]  # what convergence is judged on, such as "edge"; see also `feature_nouns`
    keys: ClassVar[tuple[str, ...]] = ()  # the `model.*` and `prior.*` keys that it reads
    files: ClassVar[tuple[str, ...]] = ()  # what it may write, besides `report.files.NAMES`
    samplers: ClassVar[dict[str, str]] = {"latent": "Markov chain Monte Carlo"}
    cpu_only: ClassVar[bool] = False  # its one sampler is compiled for the CPU
    has_kernels: ClassVar[bool] = True  # if not, a card runs it in plain torch
    same_on_a_card: ClassVar[bool] = False  # a card makes the CPU's very sweeps, of no more chains
    most_nodes: ClassVar[float] = 100  # a table of more places than this is pointed to `model=atlas`
    notes: tuple[str, ...] = ()  # on what in the table it cannot use, which a run says as it starts
    Draws: ClassVar[Any]  # dataclasses that derive from `Arrays`. Draws have a `log_score`,
    State: ClassVar[Any]  # and states may hold more than draws, since fewer are kept
    Posterior: ClassVar[Any] = None  # its summaries: a subclass of `wast_gpu.Posterior`

    def __init__(self, problem: Any) -> None:
        self.problem = problem

    @classmethod
    @abstractmethod
    def build(cls, table: Table, data: DataSettings, model: ModelSettings, prior: PriorSettings) -> Self:
        """Raises InputError if the settings do not fit the table."""

    @abstractmethod
    def parameters(self) -> list[Parameter]: ...

    @abstractmethod
    def prior_draws(self, rng: np.random.Generator, count: int) -> Any:
        """(count,) draws from the prior, which need no `log_score`."""

    @abstractmethod
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape in one draw or state of each field that is not a single number."""

    @abstractmethod
    def features(self, draws: Any, which: Any = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A few features at a time: their numbers, and their (feature, chain, draw) values from 0 to 1.

        which: the numbers of those that are wanted. By default, all that could reach a mean of 0.1.
        """

    @abstractmethod
    def feature_names(self, nodes: Sequence[str], which: np.ndarray) -> list[str]: ...

    @abstractmethod
    def sampler(self, settings: SamplerSettings, hardware: Hardware, seed: int) -> Sampler:
        """The sampler at its start, compiled and ready."""

    @abstractmethod
    def simulate(self, draw: Any, rng: np.random.Generator) -> np.ndarray:
        """(trait, node) cells from one draw, with the real table's types, unknown cells and rule."""

    @abstractmethod
    def view(self, posterior: Any) -> Any:
        """The `report.view.View` that shows a posterior in the terminal and on the page."""

    @classmethod
    def uses(cls, table: Table, settings: ModelSettings) -> tuple[str, ...]:
        """The fields of the table that it reads, besides the cells and their types.

        A run cannot go on if one of these changes, and is redrawn if another does. `data.routes` and
        `data.tree` are refused unless "routes" or "tree" is among them. If it uses "tree" and the table has
        none, the tree is fitted first.
        """
        return ("age", *PLACES, "cost") if settings.geography else ("age",)

    def feature_nouns(self, which: np.ndarray) -> list[str]:
        """What each of these features is, for a model that is judged on more than its `feature`s."""
        return [self.feature] * len(which)

    def log_rows(self, draws: Any) -> np.ndarray | None:
        """(..., trait) the exact log probability of each row under (...) draws, if the model has it.

        The draws may come from a fit to other rows at the same nodes. A model that can only estimate it
        replaces `row_probability` or `log_row_probability`. One that has no such probability replaces none.
        """
        return None

    def row_probability(
        self, draw: Any, traits: np.ndarray, batches: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """(row,) each trait's likelihood under one draw, or an unbiased estimate from its `batches`."""
        self.require_rows()
        return np.exp(self.log_row_probability(draw, traits, batches, rng))

    def log_row_probability(
        self, draw: Any, traits: np.ndarray, batches: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Its logarithm. On a large table a row can be rarer than the least float."""
        if (logs := self.log_rows(draw)) is not None:
            return logs[traits]
        with np.errstate(divide="ignore"):
            return np.log(self.row_probability(draw, traits, batches, rng))

    @property
    def predicts_rows(self) -> bool:
        """Whether it gives the probability of a row, which every comparison of models needs."""
        hooks = ("log_rows", "row_probability", "log_row_probability")
        return any(getattr(type(self), name) is not getattr(Model, name) for name in hooks)

    def require_rows(self) -> None:
        if not self.predicts_rows:
            raise InputError(
                f"A fit of {self.title} gives no probability of a whole trait, so it cannot be compared with "
                "other models, by held-out traits or by leaving each trait out."
            )

    def row_cost(self, draws: Any) -> float:
        """The work of one batch of `row_probability`, where 1 is some 30 microseconds."""
        return 0.2

    def trait_types(self) -> tuple[tuple[str, ...], np.ndarray]:
        """The names of the types, and (trait,) indices into them."""
        return ("all",), np.zeros(self.problem.traits, np.int64)

    def part(self, traits: np.ndarray) -> Self:
        """The same model of some of its traits. Its draws serve `row_probability` of the whole."""
        return type(self)(self.problem.part(traits))

    def samplers_together(
        self, parts: Sequence[np.ndarray], settings: SamplerSettings, hardware: Hardware, seeds: Sequence[int]
    ) -> Samplers | None:
        """The samplers of several `part`s as one batch, if that suits the model and the hardware."""
        return None

    def log_row_probabilities(
        self,
        draws: Any,
        traits: np.ndarray,
        batches: np.ndarray,
        rng: np.random.Generator,
        hardware: Hardware,
    ) -> np.ndarray | None:
        """(draw, row) `log_row_probability` of (draw,) draws as one batch, if that suits the hardware."""
        if type(self).row_probabilities is Model.row_probabilities:
            return None
        found = self.row_probabilities(draws, traits, batches, rng, hardware)
        with np.errstate(divide="ignore"):
            return None if found is None else np.log(found)

    def row_probabilities(self, *arguments: Any, **named: Any) -> np.ndarray | None:
        """The same without the logarithm. A model replaces either of the two."""
        if type(self).log_row_probabilities is Model.log_row_probabilities:
            return None
        logs = self.log_row_probabilities(*arguments, **named)
        return None if logs is None else np.exp(logs)

    def headline(self) -> list[str]:
        """The parameters that stand for a run in its traces and in the table of a sweep."""
        return [parameter.name for parameter in self.parameters() if not parameter.minor]

    def amend_summary(self, summary: dict[str, Any]) -> dict[str, Any]:
        """`summary.json`, with any keys that do not come from the parameters."""
        return summary

    def check_options(self, settings: SamplerSettings) -> None:
        """Refuses, before anything is compiled, a sampler that cannot run this model."""
        if settings.name not in self.samplers:
            raise InputError(f"sampler={settings.name} cannot fit {self.title}. Use sampler=latent.")

    def check_saved(self, states: Any) -> None:
        """Raises ValueError if saved states hold an index that compiled code must not follow."""
        return None

    def chain_count(self, settings: SamplerSettings, device: str) -> int:
        return settings.chain_count("cpu" if self.same_on_a_card else device)

    def memory(self, settings: SamplerSettings, hardware: Hardware) -> int:
        """Roughly the bytes that the sampler needs, without its draws."""
        return 4 * self.chain_count(settings, hardware.device) * self.bytes_of(self.State)

    def bytes_of(self, arrays: Any) -> int:
        """Roughly the size of one of `Draws` or `State`."""
        shapes = self.shapes()
        return 8 * sum(prod(shapes.get(field.name, ())) for field in fields(arrays))

    def kept_bytes(self) -> int:
        """Roughly the size of one draw as a run keeps it, after `Arrays.compact`."""
        return self.bytes_of(self.Draws)

    def bench(self, settings: SamplerSettings, threads: int | None, seconds: float, seed: int) -> Any:
        """For `wast bench`: an object whose `measure(hardware)` gives a `sampling.bench.Result`."""
        raise InputError(f"wast bench does not cover {self.title}.")

    @classmethod
    def table_functions(cls) -> tuple[Callable[..., Table], Callable[..., LogLikelihood]]:
        """What `wast_gpu.simulate` and `wast_gpu.log_likelihood` call."""
        raise InputError(f"simulate and log_likelihood do not cover {cls.title}.")
