"""Chains over the contacts and the tree's numbers."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from wast_gpu.models.contact import tuning
from wast_gpu.models.contact.compiled.moves import Move
from wast_gpu.models.contact.memory import MOST_FLUX, Memory, fluxes
from wast_gpu.models.contact.prior import draw_prior
from wast_gpu.models.contact.problem import Problem
from wast_gpu.models.contact.state import EMPTY, Draws, are_contacts, check_draws, stack
from wast_gpu.models.contact.sweep import Sweeper
from wast_gpu.sampling.snapshot import flatten, require, section, within

ACCEPTANCE = 0.72  # of a trajectory, which the warm-up aims for
FIRST_STEP, SHORTEST_STEP, LONGEST_STEP = 0.2, 1e-3, 1.0
CLIMB = 15  # evaluations of the gradient in a climbing sweep


def first_draw(problem: Problem, rng: np.random.Generator) -> Draws:
    """Contacts from the prior, and numbers from its middle, where no class of traits has died out."""
    draw = draw_prior(problem, rng)
    return replace(
        draw,
        length=rng.uniform(0.05, 0.25, draw.length.shape),
        gain=draw.gain + (level := rng.uniform(-5.5, -4)) - draw.level,
        level=np.array(level),
        class_shares=rng.dirichlet(np.full(len(draw.class_shares), 10)),
        repeat=np.array(rng.uniform(10, 100)) if problem.repeat is None else draw.repeat,
    )


class ContactSampler:
    """Chains that meet the `Sampler` protocol. They share what guides their proposals, but no state.

    device: where torch works out the slopes, if it is to.
    """

    def __init__(
        self,
        problem: Problem,
        chains: int,
        warmup: int,
        seed: int,
        threads: int = 1,
        device: str | None = None,
    ) -> None:
        self.problem, self.chains, self.warmup, self.sweep, self._seed = problem, chains, warmup, 0, seed
        self._sweepers = [Sweeper(problem, device) for _ in range(min(threads, chains))]
        self._pool = ThreadPoolExecutor(len(self._sweepers))
        numbers = self._sweepers[0].numbers
        starts = [first_draw(problem, np.random.default_rng([seed, 2, chain])) for chain in range(chains)]
        self._draws = [numbers.weigh(numbers.point(draw), draw, 1.0).draw for draw in starts]
        curvature = numbers.length_curvature(starts[0])
        size = len(numbers.point(starts[0]))
        # Each chain's own, of which the last three are from the sweeps since the last lesson.
        self._own = {
            "step": np.full(chains, FIRST_STEP),
            "move_counts": np.zeros((chains, len(Move), 2), np.int64),
            "curvature": np.zeros((chains, len(curvature))),
            "pair": np.full((chains, tuning.NOTED, problem.slots), EMPTY, np.int32),
            "flux": np.zeros((chains, tuning.NOTED, problem.slots), np.float32),
        }
        self._shared = {
            "remembered": np.array(0),
            "pair": np.full((chains, tuning.REMEMBERED, problem.slots), EMPTY, np.int32),
            "flux": np.zeros((chains, tuning.REMEMBERED, problem.slots), np.float32),
            "information": np.zeros((size, size)) if self._climbing else numbers.information(starts[0]),
            "curvature": curvature,
        }
        self._follow()
        self._sweepers[0].contacts(starts[0], np.zeros(1, int), {Move.WALK: 0}, 1.0, np.random.default_rng(0))

    @property
    def _climbing(self) -> int:
        return min(tuning.CLIMBING, self.warmup // 4)

    def _follow(self) -> None:
        shared = self._shared
        filled = slice(shared["remembered"])
        memory = Memory(self.problem, shared["pair"][:, filled], shared["flux"][:, filled])
        self._guide = tuning.Guide.of(memory, self.sweep < self.warmup)
        self._factor = self._sweepers[0].numbers.factor(shared["information"], shared["curvature"])
        for sweeper in self._sweepers:
            sweeper.follow(self._guide)

    def _learn(self, stretch: range) -> None:
        """The guide from the recent stretches, and in the warm-up the metric from the last draws."""
        own, shared = self._own, self._shared
        noted = min(len(stretch), tuning.NOTED)
        # The draws of the warm-up's first half are from other powers of the likelihood.
        earlier = int(shared["remembered"]) if self.sweep > self.warmup // 2 else 0
        shared["remembered"] = np.array(min(earlier + noted, tuning.REMEMBERED))
        for name in ("pair", "flux"):
            joined = np.concatenate([shared[name][:, :earlier], own[name][:, :noted]], 1)
            shared[name][:, : shared["remembered"]] = joined[:, -tuning.REMEMBERED :]
        if self.sweep < self.warmup:
            shared["curvature"] = own["curvature"].mean(0) / len(stretch)
            draws = self._draws[: 4 if self.sweep > self.warmup // 2 else 1]
            shared["information"] = np.mean([self._sweepers[0].numbers.information(x) for x in draws], 0)
        if self.sweep <= self.warmup:
            own["curvature"][:] = own["move_counts"][:] = 0
        self._follow()

    def _donors(self, sweep: int) -> np.ndarray:
        """Those that this sweep scans."""
        donors = self.problem.vertices - 1
        count = -(-donors // (3 if sweep < self._climbing else tuning.SCANNED[sweep >= self.warmup]))
        return (sweep * count + np.arange(count)) % donors

    def _sweep(self, sweeper: Sweeper, chain: int, sweep: int, stretch: range) -> Draws:
        problem, own, draw = self.problem, self._own, self._draws[chain]
        rng, heat = np.random.default_rng([self._seed, 3, chain, sweep]), tuning.heat(sweep, self.warmup)
        sweeper.moves.move_counts = own["move_counts"][chain]
        if problem.contacts:
            draw = sweeper.contacts(draw, rng.permutation(self._donors(sweep)), self._guide.tries, heat, rng)
        if problem.distance is not None:
            draw = sweeper.thinning(draw, rng)
        if sweep < self._climbing:
            draw = sweeper.numbers.climb(draw, heat, CLIMB)
        else:
            draw, chance = sweeper.numbers.leap(draw, self._factor, own["step"][chain], heat, rng)
            sweeper.moves.move_counts[Move.NUMBERS] += 1, rng.random() < chance
            if sweep < self.warmup:
                step = own["step"][chain] * np.exp((chance - ACCEPTANCE) / (stretch.index(sweep) / 2 + 2))
                own["step"][chain] = np.clip(step, SHORTEST_STEP, LONGEST_STEP)
        own["move_counts"][chain] = sweeper.moves.move_counts
        if sweep < self.warmup:
            own["curvature"][chain] += sweeper.numbers.length_curvature(draw)
        note = stretch.index(sweep) * tuning.NOTED // max(len(stretch), tuning.NOTED)
        own["pair"][chain, note] = draw.pair
        own["flux"][chain, note] = fluxes(draw)
        self._draws[chain] = draw
        return draw

    def advance(self, sweeps: int) -> Draws:
        found: list[list[Draws]] = [[] for _ in range(self.chains)]
        end, threads = self.sweep + sweeps, len(self._sweepers)

        def work(thread: int, stretch: range) -> None:
            for chain in range(thread, self.chains, threads):
                for sweep in range(self.sweep, min(stretch.stop, end)):
                    found[chain].append(self._sweep(self._sweepers[thread], chain, sweep, stretch))

        while self.sweep < end:
            stretch = tuning.stretch(self.sweep, self.warmup)
            list((self._pool.map if threads > 1 else map)(work, range(threads), [stretch] * threads))
            self.sweep = min(stretch.stop, end)
            if self.sweep == stretch.stop:
                self._learn(stretch)
        return stack([stack(draws) for draws in found]) if sweeps else self.state()[:, None][:, :0]

    def state(self) -> Draws:
        return stack(self._draws)

    def acceptance(self) -> dict[str, float]:
        """Since the warm-up."""
        tried, accepted = self._own["move_counts"].sum(0).T
        return {move.name.lower(): accepted[move] / tried[move] for move in Move if tried[move]}

    def _sections(self) -> dict[str, dict[str, np.ndarray]]:
        progress = {"sweep": np.array(self.sweep)}
        return {
            "state": self.state().arrays(),
            "own": self._own,
            "shared": self._shared,
            "progress": progress,
        }

    def snapshot(self) -> dict[str, np.ndarray]:
        return flatten(self._sections())

    def restore(self, snapshot: dict[str, np.ndarray]) -> None:
        saved = {part: section(snapshot, part, like) for part, like in self._sections().items()}
        state, own, shared = Draws(**saved["state"]), saved["own"], saved["shared"]
        check_draws(self.problem, state)
        require(
            {
                "step": within(own["step"], SHORTEST_STEP, LONGEST_STEP),
                "sums": all(within(sums, 0, 1e18) for sums in own.values()),
                "memory": within(shared["remembered"], 0, tuning.REMEMBERED)
                and all(are_contacts(self.problem, part["pair"]) for part in (own, shared))
                and all(within(part["flux"], 0, MOST_FLUX) for part in (own, shared)),
                "metric": within(shared["information"], -1e18, 1e18) and within(shared["curvature"], 0, 1e18),
                "sweep": within(saved["progress"]["sweep"], 0, 2**60),
            }
        )
        self.sweep, self._own, self._shared = int(saved["progress"]["sweep"]), own, shared
        self._draws = [state[chain] for chain in range(self.chains)]
        self._follow()
