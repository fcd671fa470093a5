"""Tempered sequential Monte Carlo (Del Moral, Doucet and Jasra 2006), with an Engine's chains as particles.

`smc_path` has the targets that lead from the prior to the posterior.
"""

from collections.abc import Callable

import numpy as np

from wast_gpu.base.pairs import pack
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.adapt import adapt
from wast_gpu.models.timed.samplers.engine import Engine
from wast_gpu.models.timed.samplers.smc_path import Path
from wast_gpu.models.timed.samplers.smc_weights import (
    conditional_share,
    effective_share,
    longest_step,
    resample,
)
from wast_gpu.models.timed.samplers.snapshot import read_snapshot, take_snapshot
from wast_gpu.models.timed.samplers.tuning import Tuning, untuned
from wast_gpu.models.timed.simulate import draw_parameters
from wast_gpu.models.timed.state import Draws, Parameters, State
from wast_gpu.network.floor import floor, wave_share
from wast_gpu.network.spread import draw_patterns
from wast_gpu.sampling.settings import SamplerSettings

# Steps are measured in arcsin √β, in which they come out about even.
END = np.pi / 2
CONDITIONAL_ESS = 0.98  # of each step. For the same sweeps, many small steps are better than a few large
FEWEST_STEPS, MOST_STEPS = 64, 100_000
RESAMPLE_BELOW = 0.6
ADAPT_EVERY = 4  # steps


def draw_states(problem: Problem, rng: np.random.Generator, count: int) -> State:
    """(count,) from the prior, with their patterns and sources."""
    parameters = draw_parameters(problem, rng, count)
    return State(
        **parameters.arrays(),
        pattern=np.array([pack(draw_patterns(q, problem.kind, rng)) for q in parameters.strength_by_kind()]),
        source=rng.integers(problem.nodes, size=(count, problem.traits), dtype=np.int32),
    )


def particle_count(problem: Problem, settings: SamplerSettings) -> int:
    """More where sweeps are cheap."""
    usual = np.clip(np.round(np.log2(5e5 / (problem.traits * problem.nodes**2))), 6, 9)
    return settings.particles or 2 ** int(usual)


def _budget(settings: SamplerSettings) -> tuple[int, int]:
    """The sweeps per step, and the most steps. A fixed run spends at most four fifths on the ladder."""
    sweeps = settings.warmup
    if sweeps is None and settings.sweeps is not None:
        sweeps = 4 * settings.sweeps // 5
    if sweeps is None:
        return settings.moves, MOST_STEPS
    moves = int(np.clip(sweeps // (2 * FEWEST_STEPS), 1, settings.moves))
    return moves, sweeps // moves + 1


class SmcSampler:
    """`chains` repeats of `particles` each. A step reweighs, may resample, and does `moves` sweeps.

    The repeats share their steps and their tuning, and never a particle or a weight. Once β is 1 the
    particles have equal weights, and further sweeps only part them from their kin.

    `advance` and `state` give the particles as they stand, (repeat, particle). The rest is as in `Sampler`.
    """

    def __init__(
        self,
        problem: Problem,
        make_engine: Callable[[np.ndarray], Engine],
        repeats: int,
        settings: SamplerSettings,
        seed: int,
    ) -> None:
        self.problem, self.chains, self.seed = problem, repeats, seed
        self.particles = particle_count(problem, settings)
        self.moves, self._most_steps = _budget(settings)
        self.sweep = self.warmup = 0  # warm-up is the sweeps done below β = 1
        self._angle, self.path = 0.0, Path(problem.cells)
        self._log_weight = np.full((repeats, self.particles), -np.log(self.particles))
        self._log_evidence = np.full(repeats, np.log(self.path.guess(0.0)).sum())
        state = draw_states(problem, np.random.default_rng([seed, 2]), repeats * self.particles)
        self._parameters: Parameters = state
        self.engine = make_engine(chain_keys(seed, repeats * self.particles))
        self.engine.load(state)
        self._move_counts = self.engine.collect()[:1]
        self._tune(untuned(problem))

    @property
    def climbed(self) -> float:
        """The share of the ladder that is done."""
        return self._angle / END

    @property
    def heat(self) -> float:
        return float(np.sin(self._angle) ** 2)

    @property
    def log_evidence(self) -> tuple[float, ...]:
        """Each repeat's estimate, or none until β is 1."""
        return tuple(self._log_evidence.tolist()) if self._angle == END else ()

    def _tune(self, tuning: Tuning) -> None:
        self.tuning = tuning
        self.engine.tune(tuning, np.full(self._log_weight.size, self.heat))
        self.engine.guess(self.path.guess(self.heat))

    def _by_repeat(self, array: np.ndarray) -> np.ndarray:
        return array.reshape(*self._log_weight.shape, *array.shape[1:])

    def _count(self) -> None:
        self._move_counts += self.engine.collect().map(lambda counts: counts.sum(0, keepdims=True))

    def advance(self, sweeps: int) -> Draws:
        goal = self.sweep + sweeps
        while self.sweep < goal:
            if self._angle < END and self.sweep % self.moves == 0:
                self._step()
            count = min(goal - self.sweep, self.moves - self.sweep % self.moves)
            draws = self.engine.run(self.sweep, count)[:, -1]
            self._parameters, self.sweep = draws, self.sweep + count
            self.warmup += count * (self._angle < END)
        return draws.map(self._by_repeat)

    def _step(self) -> None:
        step, parameters = self.sweep // self.moves, self._parameters
        floors = floor(self.problem.cells, parameters)
        values = wave_share(parameters)[:, None] * self.engine.scores() + floors

        def log_target(angle: float) -> np.ndarray:
            return self._by_repeat(self.path.log_target(values, np.sin(angle) ** 2))

        now, left = log_target(self._angle), self._most_steps - step
        self._angle = longest_step(
            lambda angle: conditional_share(self._log_weight, log_target(angle) - now),
            CONDITIONAL_ESS,
            least=END if left <= 1 else self._angle + (END - self._angle) / left,
            most=min(END, self._angle + END / FEWEST_STEPS),
        )
        self._log_weight = self._log_weight + log_target(self._angle) - now
        gained = np.logaddexp.reduce(self._log_weight, -1)
        self._log_evidence, self._log_weight = self._log_evidence + gained, self._log_weight - gained[:, None]

        uneven = (effective_share(self._log_weight) < RESAMPLE_BELOW) | (self._angle == END)
        if uneven.any():
            ancestors = resample(self._log_weight, np.random.default_rng([self.seed, 3, step]))
            ancestors[~uneven] = np.arange(self.particles)
            order = (ancestors + self.particles * np.arange(self.chains)[:, None]).ravel()
            self.engine.load(self.engine.state()[order])
            self._log_weight[uneven], parameters = -np.log(self.particles), parameters[order]
        tuning = self.tuning
        if step and step % ADAPT_EVERY == 0:
            self._count()
            window = self._by_repeat(parameters.mu[:, :1] * parameters.length)
            tuning = adapt(self.problem, tuning, window, self._move_counts)
            self._move_counts = self._move_counts.map(np.zeros_like)
        self._tune(tuning)

    def state(self) -> State:
        return self.engine.state().map(self._by_repeat)

    def acceptance(self) -> dict[str, float]:
        self._count()
        return self._move_counts.acceptance()

    def snapshot(self) -> dict[str, np.ndarray]:
        self._count()
        progress = {
            "counts": np.array([self.sweep, self.warmup, self.moves, self._most_steps]),
            "angle": np.array(self._angle),
            "log_weight": self._log_weight,
            "log_evidence": self._log_evidence,
        }
        return take_snapshot(self.engine.state(), self.tuning, self._move_counts, progress)

    def restore(self, snapshot: dict[str, np.ndarray]) -> None:
        state, tuning, move_counts, progress = read_snapshot(self.problem, snapshot, self.snapshot())
        if not (
            0 <= progress["angle"] <= END
            and (progress["counts"] >= (0, 0, 1, 1)).all()
            and all(np.isfinite(values).all() for values in progress.values())
        ):
            raise ValueError("the saved progress is out of range")
        self.sweep, self.warmup, self.moves, self._most_steps = progress["counts"].tolist()
        self._angle, self._parameters, self._move_counts = float(progress["angle"]), state, move_counts
        self._log_weight, self._log_evidence = progress["log_weight"], progress["log_evidence"]
        self.engine.load(state)
        self._tune(tuning)
