"""Atlas waves as the rest of the package sees them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from wast_gpu.base.model import PLACES, LogLikelihood, Parameter
from wast_gpu.base.settings import ModelSettings, PriorSettings
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.errors import InputError
from wast_gpu.models.atlas import api, state
from wast_gpu.models.atlas import sampler as sampling
from wast_gpu.models.atlas.neighbours import distances
from wast_gpu.models.atlas.problem import CLASSES, build_problem
from wast_gpu.models.atlas.results.posterior import FILES, AtlasPosterior
from wast_gpu.models.atlas.simulate import draw_parameters, simulate_traits
from wast_gpu.network.model import EdgeModel
from wast_gpu.sampling.base import Sampler
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings

_JUDGED = {
    "sources": ("λ", "rate of a trait's sources"),
    "missed": ("δ", "chance of a 0 at a node that a wave reached"),
    "stray": ("γ", "chance of a 1 at a node that it did not reach"),
}
# The classes, in the order of RESISTANCE, with how their traits travel.
HABITS = {"mobile": "cross edges easily", "middle": "are in between", "local": "seldom cross an edge"}
UNMEASURED = "Some edges have no cost or distance, so all edges have the same prior."


class Atlas(EdgeModel):
    title = "atlas waves"
    same_on_a_card = True
    most_nodes = math.inf
    Posterior = AtlasPosterior
    files = (*EdgeModel.files, *FILES)
    Draws = state.Draws
    State = state.State
    keys = ("model.sources", "model.missed", "model.stray", "model.classes", "prior.spread")
    samplers: ClassVar[dict[str, str]] = {
        "latent": "Markov chain Monte Carlo over the edges' rates and each trait's class, sources, reach and "
        "open edges"
    }

    @classmethod
    def build(cls, table: Table, data: DataSettings, model: ModelSettings, prior: PriorSettings) -> Self:
        model, prior = replace(model), replace(prior)  # checks them again, as they may have been assigned to
        built = cls(build_problem(table, data, model, prior))
        dated = table.age is not None and np.nan_to_num(table.age).any()
        measures = table.route_cost, table.cost, table.latitude
        partly_measured = any(each is not None for each in measures) and (
            distances(table, built.problem.ends) is None
        )
        built.notes = (api.UNDATED,) * bool(dated) + (UNMEASURED,) * partly_measured
        return built

    @classmethod
    def uses(cls, table: Table, settings: ModelSettings) -> tuple[str, ...]:
        measured = table.route_cost is not None
        placed = table.routes is None or not (measured or table.cost is not None)
        return "routes", "route_cost", *("cost",) * (not measured), *PLACES * placed

    def parameters(self) -> list[Parameter]:
        priors = self.problem.priors
        found = [
            Parameter(name, symbol, meaning, priors.get(name), name in priors, judged=True)
            for name, (symbol, meaning) in _JUDGED.items()
        ]
        for grade, (name, habit) in enumerate(HABITS.items() if self.problem.classes else ()):
            meaning = f"share of traits in the {name} class, which {habit}"
            found.append(Parameter(f"share_{name}", f"w {name}", meaning, value=_share(grade), judged=True))
        found.append(Parameter("level", "α", "mean log rate of an edge", minor=True))
        found.append(
            Parameter("slope", "β", "how an edge's log rate rises with its log distance", minor=True)
        )
        return found

    def prior_draws(self, rng: np.random.Generator, count: int) -> state.Parameters:
        return draw_parameters(self.problem, rng, count)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        problem = self.problem
        by_trait = {"grade": (problem.traits,), "reach": (problem.traits, -(-problem.nodes // 8))}
        return super().shapes() | {"shares": (CLASSES,), **by_trait}

    def check_options(self, settings: SamplerSettings) -> None:
        super().check_options(settings)
        if settings.temperatures > 1:
            raise InputError("Atlas waves have no parallel tempering, so sampler.temperatures must be 1.")

    def check_saved(self, states: Any) -> None:
        sampling.check_state(self.problem, states)

    def memory(self, settings: SamplerSettings, hardware: Hardware) -> int:
        return sampling.memory(self.problem, settings, hardware)

    def sampler(self, settings: SamplerSettings, hardware: Hardware, seed: int) -> Sampler:
        return sampling.build(self.problem, settings, hardware, seed)

    def simulate(self, draw: Any, rng: np.random.Generator) -> np.ndarray:
        return simulate_traits(self.problem, draw, rng).cells

    def view(self, posterior: Any) -> Any:
        from wast_gpu.models.atlas.results.view import AtlasView

        return AtlasView(posterior)

    def bench(self, settings: SamplerSettings, threads: int | None, seconds: float, seed: int) -> Any:
        from wast_gpu.models.atlas.bench import Bench

        return Bench(self, replace(settings, chains=sampling.chain_count(settings)), threads, seconds, seed)

    @classmethod
    def table_functions(cls) -> tuple[Callable[..., Table], Callable[..., LogLikelihood]]:
        return api.simulate, api.log_likelihood


def _share(grade: int) -> Callable[[Any], np.ndarray]:
    return lambda draws: draws.shares[..., grade]
