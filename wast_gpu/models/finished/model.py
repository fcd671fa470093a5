"""Finished waves as the rest of the package sees them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy.sparse import csr_array

from wast_gpu.base.model import LogLikelihood, Parameter
from wast_gpu.base.settings import INFER, ModelSettings, PriorSettings
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.errors import InputError
from wast_gpu.models.finished import api, state
from wast_gpu.models.finished import sampler as sampling
from wast_gpu.models.finished.problem import RESISTANCE, Problem
from wast_gpu.models.finished.simulate import draw_parameters, simulate_traits
from wast_gpu.models.finished.start import passable, waves_alone
from wast_gpu.models.finished.summaries.histories import tally_state
from wast_gpu.models.finished.summaries.posterior import FinishedPosterior
from wast_gpu.network.allowed import check_joined
from wast_gpu.network.build import graph_fields
from wast_gpu.network.model import NetworkModel
from wast_gpu.network.routes import components, edges_of
from wast_gpu.sampling import cards
from wast_gpu.sampling.base import Sampler, Samplers
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings

# The classes, in the order of RESISTANCE, with how their traits travel.
CLASSES = {"mobile": "cross edges easily", "middle": "are in between", "local": "seldom cross an edge"}
PATTERNS = 50  # per draw, for the reach of a new wave


class Finished(NetworkModel):
    title, Draws, State, Posterior = "finished waves", state.Draws, state.State, FinishedPosterior
    keys = (*NetworkModel.keys, "model.missed", "model.stray", "model.classes", "model.births")
    files = (*NetworkModel.files, "missed.csv", "stray.csv", "births.csv")
    samplers: ClassVar[dict[str, str]] = {
        "latent": "Markov chain Monte Carlo over the network and each trait's class, source and open edges"
    }

    @classmethod
    def build(cls, table: Table, data: DataSettings, model: ModelSettings, prior: PriorSettings) -> Self:
        model, prior = replace(model), replace(prior)  # checks them again, as they may have been assigned to
        noise: dict[str, Any] = {name: model.fixed()[name] for name in ("missed", "stray")}
        shared = graph_fields(table, data, model, prior)
        built = cls(Problem(**shared, **noise, classes=model.classes == INFER, births=model.births == INFER))
        if waves_alone(built.problem):
            check_joined(table, built.problem, passable(built.problem))
        if table.age is not None and np.nan_to_num(table.age).any():
            built.notes = (api.UNDATED,)
        return built

    def parameters(self) -> list[Parameter]:
        own = self.parameter
        noise = [
            own("missed", "δ", "chance of a 0 at a node that a wave reached", judged=True),
            own("stray", "γ", "chance of a 1 at a node that it did not reach", judged=True),
        ]
        shares = [
            Parameter(
                f"share_{name}",
                f"w {name}",
                f"share of waves in the {name} class, which {habit}",
                value=_share(index),
                per_type=True,
                minor=True,
            )
            for index, (name, habit) in enumerate(CLASSES.items())
            if self.problem.classes
        ]
        mu = own("mu", "μ", "how fast strength falls with length", log_scale=True, minor=True)
        return [*noise, *super().parameters(), *shares, mu]

    def amend_summary(self, summary: dict[str, Any]) -> dict[str, Any]:
        """The limit in which timed waves become finished ones."""
        figures = ("mean", "low", "high")
        return summary | {"nu": dict.fromkeys(figures, 0.0), "horizon": dict.fromkeys(figures)}

    def headline(self) -> list[str]:
        return ["edges", "missed", "stray", "inherited", "parallel"]

    def shapes(self) -> dict[str, tuple[int, ...]]:
        problem = self.problem
        own = {"shares": (len(problem.kinds), len(RESISTANCE)), "births": (problem.nodes,)}
        return super().shapes() | own | {"grade": (problem.traits,)}

    def prior_draws(self, rng: np.random.Generator, count: int) -> state.Parameters:
        return draw_parameters(self.problem, rng, count)

    def check_options(self, settings: SamplerSettings) -> None:
        super().check_options(settings)
        if settings.temperatures > 1:
            raise InputError(
                "Finished waves have no parallel tempering, so sampler.temperatures must be 1. "
                "To use more cores or a wider card, raise sampler.chains."
            )

    def check_saved(self, states: Any) -> None:
        sampling.check_state(self.problem, states)

    def memory(self, settings: SamplerSettings, hardware: Hardware) -> int:
        return sampling.memory(self.problem, settings, hardware)

    def sampler(self, settings: SamplerSettings, hardware: Hardware, seed: int) -> Sampler:
        return sampling.build(self.problem, settings, hardware, seed)

    def samplers_together(
        self, parts: Sequence[np.ndarray], settings: SamplerSettings, hardware: Hardware, seeds: Sequence[int]
    ) -> Samplers | None:
        """Under a recording rule the host works chain by chain, and a batch would gain nothing."""
        if hardware.backend == "numba" or self.problem.recording.active:
            return None
        problems = [self.part(traits).problem for traits in parts]
        needed = len(parts) * max(sampling.memory(problem, settings, hardware) for problem in problems)
        if hardware.device != "cpu" and needed > cards.free_bytes(hardware.device):
            return None

        from wast_gpu.models.finished.together import Together

        return Together(problems, settings, hardware, seeds)

    def simulate(self, draw: Any, rng: np.random.Generator) -> np.ndarray:
        return simulate_traits(self.problem, draw, rng).cells

    def log_row_probability(
        self, draw: Any, traits: np.ndarray, batches: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        from wast_gpu.models.finished.estimate.rows import log_row_probability

        return log_row_probability(self.problem, draw, traits, batches, rng)

    def log_row_probabilities(
        self,
        draws: Any,
        traits: np.ndarray,
        batches: np.ndarray,
        rng: np.random.Generator,
        hardware: Hardware,
    ) -> np.ndarray | None:
        if hardware.backend == "numba":
            return None

        from wast_gpu.models.finished.estimate.batch import log_row_probabilities

        return log_row_probabilities(self.problem, draws, traits, batches, rng, hardware)

    def row_cost(self, draws: Any) -> float:
        from wast_gpu.models.finished.estimate.rows import row_cost

        return row_cost(self.problem, draws)

    def tally(self, state: Any, rng: np.random.Generator) -> csr_array:
        return tally_state(self.problem, state, rng)

    def tally_spacing(self) -> int:
        """A sweep grows faster with the nodes than a tally does, and Python's share of a tally is fixed."""
        return 16 + 5000 // self.problem.nodes + 500_000 // self.problem.cells.size

    def spread(self, draw: Any, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A wave fills its source's component, so each pattern serves every source."""
        problem = self.problem
        edges, shares = edges_of(draw.length, problem.ends), problem.kind_shares @ draw.shares
        resistance = rng.choice(RESISTANCE, (PATTERNS, 1), p=shares / shares.sum())
        opened = rng.random((PATTERNS, len(edges.pairs))) < np.exp(-draw.mu * resistance * edges.length)
        label = components(edges, opened).astype(np.int16)
        joined = (label[:, :, None] == label[:, None]).sum(0)
        return np.full(problem.nodes, PATTERNS), joined, joined

    def view(self, posterior: Any) -> Any:
        from wast_gpu.models.finished.view import FinishedView

        return FinishedView(posterior)

    def bench(self, settings: SamplerSettings, threads: int | None, seconds: float, seed: int) -> Any:
        from wast_gpu.models.finished.bench import Bench

        return Bench(self, settings, threads, seconds, seed)

    @classmethod
    def table_functions(cls) -> tuple[Callable[..., Table], Callable[..., LogLikelihood]]:
        return api.simulate, api.log_likelihood


def _share(index: int) -> Callable[[Any], np.ndarray]:
    return lambda draws: draws.shares[..., index]
