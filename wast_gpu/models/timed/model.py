"""Timed waves as the rest of the package sees them."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from scipy.sparse import csr_array

from wast_gpu.base.model import LogLikelihood, Parameter
from wast_gpu.base.settings import ModelSettings, PriorSettings
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import NEVER, Table
from wast_gpu.models.timed import api, state
from wast_gpu.models.timed.build import build_problem
from wast_gpu.models.timed.samplers import build as sampling
from wast_gpu.models.timed.simulate import draw_parameters, draw_traits, simulate_traits
from wast_gpu.models.timed.summaries.histories import tally_state, trace_histories
from wast_gpu.models.timed.summaries.predictive import row_probability
from wast_gpu.network.allowed import check_joined
from wast_gpu.network.histories import Histories
from wast_gpu.network.model import NetworkModel
from wast_gpu.network.routes import components, edges_of, open_edges
from wast_gpu.sampling.base import Sampler
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.stats.sample import Sample

WAVES = 250  # per draw, for the reach of a new wave


class Timed(NetworkModel):
    title, Draws, State = "timed waves", state.Draws, state.State
    keys = (*NetworkModel.keys, "model.nu", "model.horizon", "prior.nu_mean", "prior.horizon_mean")
    samplers: ClassVar[dict[str, str]] = {
        "latent": "Markov chain Monte Carlo over the network and each trait's source and open edges",
        "paper": "the paper's own Markov chain Monte Carlo sampler",
        "smc": "tempered sequential Monte Carlo",
    }

    @classmethod
    def build(cls, table: Table, data: DataSettings, model: ModelSettings, prior: PriorSettings) -> Self:
        problem = build_problem(table, data, model, prior)
        if problem.parallel == 0:
            check_joined(table, problem, problem.cells != NEVER)
        return cls(problem)

    def parameters(self) -> list[Parameter]:
        """The table speaks of ν/μ and μT. The rates themselves depend on the unit of time."""
        unit, free = self.problem.time_unit, self.problem.priors.keys()
        rate: dict[str, Any] = {"per_type": True, "log_scale": True}

        def ratio(name: str, symbol: str, meaning: str, other: str, value: Callable[..., Any]) -> Parameter:
            return Parameter(
                name, symbol, meaning, None, bool(free & {"mu", other}), value, judged=True, **rate
            )

        def scaled(name: str, symbol: str, meaning: str, value: Callable[..., Any]) -> Parameter:
            return self.parameter(name, symbol, meaning, value=value, minor=True, **rate)

        lost = "how fast traits are lost, against how fast they fail to travel"
        far = "how far the oldest waves have had time to travel"
        rates = [
            ratio("nu_over_mu", "ν/μ", lost, "nu", lambda x: x.nu / x.mu),
            ratio("mu_horizon", "μT", far, "horizon", lambda x: x.mu * x.horizon),
            scaled("mu", "μ", "how fast strength falls with length", lambda x: x.mu / unit),
            scaled("nu", "ν", "rate at which a node loses a trait", lambda x: x.nu / unit),
            scaled("horizon", "T", "horizon: the greatest age of a trait", lambda x: x.horizon * unit),
        ]
        return [each for each in rates if each.name not in self._endless()] + super().parameters()

    def _endless(self) -> dict[str, None]:
        """An infinite horizon is no parameter, and is null in `summary.json`."""
        return dict.fromkeys(("mu_horizon", "horizon") if self.problem.horizon == np.inf else ())

    def amend_summary(self, summary: dict[str, Any]) -> dict[str, Any]:
        for part in (summary, *summary.get("types", {}).values()):
            part |= self._endless()
        return summary

    def headline(self) -> list[str]:
        return ["edges", "nu_over_mu", "mu_horizon", "inherited", "parallel"]

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return super().shapes() | dict.fromkeys(("mu", "nu", "horizon"), (len(self.problem.kinds),))

    def prior_draws(self, rng: np.random.Generator, count: int) -> state.Parameters:
        return draw_parameters(self.problem, rng, count)

    def check_options(self, settings: SamplerSettings) -> None:
        sampling.check_options(self.problem, settings)

    def memory(self, settings: SamplerSettings, hardware: Hardware) -> int:
        return sampling.memory(self.problem, settings, hardware)

    def sampler(self, settings: SamplerSettings, hardware: Hardware, seed: int) -> Sampler:
        return sampling.build(self.problem, settings, hardware, seed)

    def simulate(self, draw: Any, rng: np.random.Generator) -> np.ndarray:
        return simulate_traits(self.problem, draw, rng).cells

    def spread(self, draw: Any, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        problem = self.problem
        waves = draw_traits(problem, draw, rng, rng.choice(problem.kind, WAVES))
        edges = edges_of(draw.length, problem.ends)
        label = components(edges, open_edges(waves.pattern, edges))
        joined = label == label[np.arange(WAVES), waves.source, None]
        sources = np.eye(problem.nodes, dtype=np.float32)[waves.source].T
        return sources.sum(1), sources @ (waves.cells != NEVER), sources @ joined

    def tally(self, state: Any, rng: np.random.Generator) -> csr_array:
        return tally_state(self.problem, state, rng)

    def tally_spacing(self) -> int:
        """Python's share of a tally does not shrink with the table."""
        return 32 + 200_000 // self.problem.cells.size

    def usual_need(self) -> tuple[float, float]:
        """A rough fit to the runs of four tables with 10 to 19 nodes."""
        size = self.problem.nodes / 16
        return 12_000 * size**3, 1.4e-6 * size * self.problem.cells.size

    def alternative(self) -> str:
        dates = " It does not use your dates." * self.problem.dated
        return f"model=finished converges far sooner, but gives no ages.{dates}"

    def row_probability(
        self, draw: Any, traits: np.ndarray, batches: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        return row_probability(self.problem, draw, traits, batches, rng)

    def histories(self, sample: Sample) -> Histories:
        return trace_histories(sample)

    def view(self, posterior: Any) -> Any:
        from wast_gpu.models.timed.view import TimedView

        return TimedView(posterior)

    def bench(self, settings: SamplerSettings, threads: int | None, seconds: float, seed: int) -> Any:
        from wast_gpu.models.timed.bench import Bench

        return Bench(self, settings, threads, seconds, seed)

    @classmethod
    def table_functions(cls) -> tuple[Callable[..., Table], Callable[..., LogLikelihood]]:
        return api.simulate, api.log_likelihood
