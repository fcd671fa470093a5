"""The tree as the rest of the package sees it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from wast_gpu.base.model import LogLikelihood, Model, Parameter
from wast_gpu.base.settings import ModelSettings, PriorSettings
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import UNKNOWN, Table
from wast_gpu.errors import InputError
from wast_gpu.models.tree import api, state
from wast_gpu.models.tree.build import build_problem, unused
from wast_gpu.models.tree.posterior import TreePosterior
from wast_gpu.models.tree.prior import draw_prior
from wast_gpu.models.tree.problem import NOISE, RATES
from wast_gpu.models.tree.simulate import simulate_traits
from wast_gpu.sampling.base import Sampler
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.stats.diagnostics import JUDGED_STRENGTH
from wast_gpu.trees.clades import Clades, members_of, numbers_of, presence
from wast_gpu.trees.shape import clade_name

if TYPE_CHECKING:
    from wast_gpu.models.tree.compiled.rows import Rows

_BLOCK_VALUES = 1 << 20
_NOISE = {
    "missed": ("δ", "chance of a 0 at a node that inherited the trait"),
    "stray": ("γ", "chance of a 1 at a node that did not"),
    "parallel": ("ε", "share of traits that are parallel: they ignore the tree"),
}


class Tree(Model):
    """Numba is imported only by the methods that run compiled code."""

    title, feature, cpu_only = "a family tree", "clade", True
    Draws, State, Posterior = state.Draws, state.Trees, TreePosterior
    keys = ("model.missed", "model.stray", "model.parallel", "model.classes")
    files = ("clades.csv", "traits.csv", "tree.nwk", "trees.nex")
    samplers: ClassVar[dict[str, str]] = {
        "latent": "Markov chain Monte Carlo, with nearest-neighbour interchanges, subtree prune and regraft, "
        "and moves of the root"
    }

    @classmethod
    def build(cls, table: Table, data: DataSettings, model: ModelSettings, prior: PriorSettings) -> Self:
        if len(table.nodes) < 3:
            raise InputError(f"A tree needs 3 nodes to have a clade, and the table has {len(table.nodes)}.")
        model = replace(model)  # checks it again, as it may have been assigned to
        built = cls(build_problem(table, data, model))
        built.notes = unused(table, data)
        return built

    def parameters(self) -> list[Parameter]:
        problem, found = self.problem, []
        for name, (symbol, meaning) in _NOISE.items():
            free = name in problem.inferred_noise
            found.append(Parameter(name, symbol, meaning, NOISE[name] if free else None, free, judged=True))
        total = "sum of the branches' lengths, in expected losses"
        stem = "stem: the weight of the traits that were present at the root"
        found.append(Parameter("tree_length", "tree length", total, value=_total_length, log_scale=True))
        found.append(Parameter("stem", "s", stem, problem.stem_prior, log_scale=True))
        for index, speed in enumerate(("slow", "middle", "fast") if problem.classes else ()):
            meaning = f"share of traits in the {speed} class, whose rate of loss is {RATES[index]:g}"
            found.append(Parameter(f"share_{speed}", f"w {speed}", meaning, value=_share(index), minor=True))
        return found

    def prior_draws(self, rng: np.random.Generator, count: int) -> state.Trees:
        return draw_prior(self.problem, rng, count)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        branches = (self.problem.branches,)
        return {"parent": branches, "length": branches, "class_shares": (len(RATES),)}

    def features(self, draws: Any, which: Any = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        if which is None:
            clades = Clades.of(draws)
            reached = clades.highest >= min(JUDGED_STRENGTH, clades.highest.max(initial=0))
            # Before there is a draw, the first two nodes stand for the clades.
            inside = (
                clades.members(np.flatnonzero(reached)) if len(clades) else np.arange(draws.nodes) < [[2]]
            )
            which = numbers_of(inside)
        present = presence(draws, members_of(which, self.problem.nodes))
        width = max(_BLOCK_VALUES // max(draws.stem.size, 1), 1)
        for start in range(0, len(which), width):
            yield which[start : start + width], present[start : start + width].astype(float)

    def feature_names(self, nodes: Sequence[str], which: np.ndarray) -> list[str]:
        return [clade_name(nodes, inside) for inside in members_of(which, len(nodes))]

    def sampler(
        self, settings: SamplerSettings, hardware: Hardware, seed: int, start: state.Trees | None = None
    ) -> Sampler:
        """start: (chain,) states to begin from, such as those of a fit to other rows. They set the chains."""
        from wast_gpu.models.tree import schedule
        from wast_gpu.models.tree.sampler import TreeSampler

        problem = self.problem
        return TreeSampler(
            problem,
            settings.chain_count("cpu") if start is None else start.shape[0],
            schedule.warmup(problem, settings),
            seed,
            threads=hardware.threads,
            rungs=settings.temperatures,
            start=start,
        )

    def memory(self, settings: SamplerSettings, hardware: Hardware) -> int:
        from wast_gpu.models.tree.sampler import memory

        return memory(self.problem, settings.chain_count("cpu"), settings.temperatures, hardware.threads)

    def check_saved(self, states: Any) -> None:
        state.check_trees(self.problem, states)

    def simulate(self, draw: Any, rng: np.random.Generator) -> np.ndarray:
        return simulate_traits(draw, self.problem.cells == UNKNOWN, self.problem.recording, rng).cells

    @cached_property
    def _rows(self) -> "Rows":
        from wast_gpu.models.tree.compiled.rows import Rows

        return Rows(self.problem)

    def log_rows(self, draws: Any) -> np.ndarray:
        """(..., trait) the exact log probability of each row under draws (...), given that it was recorded.

        The draws may come from a fit to other rows at the same nodes.
        """
        state.check_shapes(draws)
        return self._rows.log(draws)

    def row_probability(
        self, draw: Any, traits: np.ndarray, batches: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        return np.exp(self.log_rows(draw)[traits])

    def row_cost(self, draws: Any) -> float:
        return max(self.problem.nodes / 2000, 0.02)

    def view(self, posterior: Any) -> Any:
        from wast_gpu.models.tree.view import TreeView

        return TreeView(posterior)

    def bench(self, settings: SamplerSettings, threads: int | None, seconds: float, seed: int) -> Any:
        from wast_gpu.models.tree.bench import Bench

        return Bench(self, settings, threads, seconds, seed)

    @classmethod
    def table_functions(cls) -> tuple[Callable[..., Table], Callable[..., LogLikelihood]]:
        return api.simulate, api.log_likelihood


def _total_length(draws: Any) -> np.ndarray:
    return draws.length.sum(-1)


def _share(index: int) -> Callable[[Any], np.ndarray]:
    return lambda draws: draws.class_shares[..., index]
