"""A tree with contact, as the rest of the package sees it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from wast_gpu.base.model import Model, Parameter
from wast_gpu.base.settings import ModelSettings, PriorSettings
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import UNKNOWN, Table
from wast_gpu.errors import InputError
from wast_gpu.models.contact import state
from wast_gpu.models.contact.build import MOST_NODES, build_problem, unused
from wast_gpu.models.contact.prior import draw_prior
from wast_gpu.models.contact.problem import CLASSES, RATES, THINNING_PRIOR
from wast_gpu.models.contact.results.names import contact_name
from wast_gpu.models.contact.results.posterior import ContactPosterior
from wast_gpu.models.contact.simulate import simulate_traits
from wast_gpu.sampling.base import Sampler
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.stats.diagnostics import JUDGED_STRENGTH

if TYPE_CHECKING:
    from wast_gpu.models.contact.compiled.rows import Rows

_BLOCK_VALUES = 1 << 20


class Contact(Model):
    """Numba is imported only by the methods that run compiled code."""

    title, feature, most_nodes = "a tree with contact", "contact", MOST_NODES
    has_kernels, same_on_a_card = False, True
    Draws, State, Posterior = state.Draws, state.Draws, ContactPosterior
    keys = ("model.repeat", "model.contacts", "model.geography", "prior.theta", "prior.loan_mean")
    files = ("contacts.csv", "links.csv", "loans.csv", "tree.nwk")
    samplers: ClassVar[dict[str, str]] = {
        "latent": "Markov chain Monte Carlo, with births, deaths, shifts and reversals of contacts, and "
        "Hamiltonian trajectories in the tree's numbers"
    }

    @classmethod
    def build(cls, table: Table, data: DataSettings, model: ModelSettings, prior: PriorSettings) -> Self:
        # `replace` checks them again, as they may have been assigned to.
        built = cls(build_problem(table, data, replace(model), replace(prior)))
        built.notes = unused(table)
        return built

    @classmethod
    def uses(cls, table: Table, settings: ModelSettings) -> tuple[str, ...]:
        return ("tree", *super().uses(table, settings))

    def parameters(self) -> list[Parameter]:
        problem = self.problem
        again = "repeat factor: how much likelier a borrowed trait is to be borrowed by another lineage too"
        total = "sum of the branches' lengths, in expected changes"
        found = [
            Parameter(
                "borrowed", "borrowed", "share of traits with a loan", None, problem.contacts, judged=True
            ),
            Parameter("repeat", "B", again, inferred=problem.repeat is None, log_scale=problem.repeat != 0),
            Parameter("tree_length", "tree length", total, value=_total_length, judged=not problem.contacts),
            Parameter("missed", "δ", "chance of a 0 at a node that has the trait"),
            Parameter("marginal", "δ₂", "the same for a marginal trait, which is seldom the one recorded"),
            Parameter("level", "h", "usual log odds that a change ends with the trait present", minor=True),
        ]
        if problem.distance is not None:
            found.append(
                Parameter("thinning", "λ", "how fast contact grows rarer with distance", THINNING_PRIOR)
            )
        for index, name in enumerate(CLASSES):
            meaning = f"share of traits in the {name} class, whose rate of change is {RATES[index]:g}"
            found.append(Parameter(f"share_{name}", f"w {name}", meaning, value=_share(index), minor=True))
        return found

    def prior_draws(self, rng: np.random.Generator, count: int) -> state.Draws:
        from wast_gpu.models.contact.compiled.rows import Rows

        rows = Rows(replace(self.problem, cells=self.problem.cells[:1]))
        draws = [draw_prior(self.problem, rng) for _ in range(count)]
        for draw in draws:
            rows.load(draw)
            draw.borrowed = np.array(rows.borrowed())
        return state.stack(draws)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        vertices = self.problem.vertices
        by_slot = dict.fromkeys(("pair", "weight", "carried"), (self.problem.slots,))
        return {"length": (vertices - 1,), "gain": (vertices,), "class_shares": (len(RATES),)} | by_slot

    def features(self, draws: Any, which: Any = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        if which is None:
            highest = state.held(draws).max(0)
            which = np.flatnonzero(highest >= min(JUDGED_STRENGTH, highest.max()))
            which = which if highest.any() else np.array([state.EMPTY])
        width = max(_BLOCK_VALUES // max(draws.level.size, 1), 1)
        for start in range(0, len(which), width):
            pairs = which[start : start + width]
            yield pairs, state.by_pair(draws, pairs, draws.weight > 0)

    def feature_names(self, nodes: Sequence[str], which: np.ndarray) -> list[str]:
        return [contact_name(self.problem, nodes, pair) for pair in which.tolist()]

    def check_options(self, settings: SamplerSettings) -> None:
        super().check_options(settings)
        for key in ("temperatures", "bridges"):
            if getattr(settings, key) != getattr(SamplerSettings, key):
                raise InputError(f"sampler.{key} has no meaning with model=contact. Leave it out.")

    def sampler(self, settings: SamplerSettings, hardware: Hardware, seed: int) -> Sampler:
        """A card works out only the slopes, so the chains are as many as on the CPU."""
        from wast_gpu.models.contact.sampler import ContactSampler
        from wast_gpu.models.contact.tuning import warmup

        if hardware.precision == "float32":
            raise InputError("model=contact works in float64, so it cannot take precision=float32.")
        device = None if hardware.backend == "numba" else hardware.device
        sweeps = warmup(self.problem, settings)
        return ContactSampler(
            self.problem, settings.chain_count("cpu"), sweeps, seed, hardware.threads, device
        )

    def memory(self, settings: SamplerSettings, hardware: Hardware) -> int:
        from wast_gpu.models.contact.compiled.layout import work_bytes
        from wast_gpu.models.contact.tuning import REMEMBERED

        chains = settings.chain_count("cpu")
        slopes = (1 << 30) * (hardware.backend != "numba")
        remembered = 32 * chains * REMEMBERED * self.problem.slots  # with its copies
        return min(chains, hardware.threads) * (work_bytes(self.problem) + slopes) + remembered

    def check_saved(self, states: Any) -> None:
        state.check_draws(self.problem, states)

    def simulate(self, draw: Any, rng: np.random.Generator) -> np.ndarray:
        problem = self.problem
        return simulate_traits(problem, draw, problem.cells == UNKNOWN, problem.recording, rng).cells

    @cached_property
    def rows(self) -> "Rows":
        from wast_gpu.models.contact.compiled.rows import Rows

        return Rows(self.problem)

    def log_rows(self, draws: Any) -> np.ndarray:
        state.check_draws(self.problem, draws)
        return self.rows.log(draws)

    def row_cost(self, draws: Any) -> float:
        return max(self.problem.nodes / 1000, 0.02)

    def view(self, posterior: Any) -> Any:
        from wast_gpu.models.contact.results.view import ContactView

        return ContactView(posterior)

    def bench(self, settings: SamplerSettings, threads: int | None, seconds: float, seed: int) -> Any:
        from wast_gpu.models.contact.bench import Bench

        return Bench(self, settings, threads, seconds, seed)


def _total_length(draws: Any) -> np.ndarray:
    return draws.length.sum(-1)


def _share(index: int) -> Any:
    return lambda draws: draws.class_shares[..., index]
