"""Metropolis–Hastings chains over trees. Nothing is latent, so a chain's state is its last draw."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from wast_gpu.compiled.bundle import Bundle, address_of
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.tree import schedule
from wast_gpu.models.tree.compiled import layout
from wast_gpu.models.tree.compiled.chain import LONGEST_STEP, SHORTEST_STEP, WIDEST_GAP, run
from wast_gpu.models.tree.compiled.layout import ARCHIVE, DIRECTIONS, Move
from wast_gpu.models.tree.compiled.rows import ready_work
from wast_gpu.models.tree.compiled.score import score
from wast_gpu.models.tree.problem import NOISE, Problem
from wast_gpu.models.tree.start import rough_trees
from wast_gpu.models.tree.state import Draws, Trees, check_trees
from wast_gpu.sampling.snapshot import flatten, require, section, within

FELT_TRAITS = 30  # the first sweep feels the data as if it had this many traits
TUNING = ("step", "archive", "gap", "promise", "move_counts")


def memory(problem: Problem, chains: int, rungs: int, threads: int) -> int:
    """Roughly the bytes of the threads' workspaces and of the chains."""
    chain = 8 * (rungs * (2 * problem.branches + ARCHIVE * DIRECTIONS) + len(schedule.plan(problem)))
    chain += 8 * layout.SLOTS * problem.nodes
    return min(threads, chains) * layout.work_bytes(problem) + chains * chain


def _reals(trees: Trees) -> np.ndarray:
    """As compiled code holds them: the lengths, the values, and room for the log score."""
    values = np.stack([trees.stem, trees.missed, trees.stray, trees.parallel], -1)
    return np.concatenate([trees.length, values, trees.class_shares, np.zeros_like(values[..., :1])], -1)


def _trees(parent: np.ndarray, reals: np.ndarray) -> Trees:
    length, values = np.split(reals, [parent.shape[-1]], -1)
    return Trees(
        parent=parent,
        length=length,
        stem=values[..., layout.STEM],
        class_shares=values[..., layout.SHARES : layout.VALUES],
        missed=values[..., layout.MISSED],
        stray=values[..., layout.STRAY],
        parallel=values[..., layout.PARALLEL],
    )


class TreeSampler:
    """Chains that meet the `Sampler` protocol. Each is swept whole by one thread.

    rungs: trees per chain, in parallel tempering.
    start: (chain,) trees to begin from, such as the last of a fit to other rows. Without it, the chains begin
        at rough trees, and the first half of the warm-up brings in the likelihood by degrees.
    plan: the moves of a sweep, in place of `schedule.plan`.
    """

    def __init__(
        self,
        problem: Problem,
        chains: int,
        warmup: int,
        seed: int,
        *,
        threads: int = 1,
        rungs: int = 1,
        start: Trees | None = None,
        plan: np.ndarray | None = None,
    ) -> None:
        self.problem, self.chains, self.warmup, self.sweep = problem, chains, warmup, 0
        annealing = warmup // 2 if start is None else 0
        if start is None:
            start = rough_trees(problem, chains, np.random.default_rng([seed, 2]))
        if start.shape != (chains,):
            raise ValueError(f"the start must hold one tree for each of the {chains} chains")
        check_trees(problem, start)
        self._works = [ready_work(problem)[0] for _ in range(min(threads, chains))]
        self._pool = ThreadPoolExecutor(len(self._works))
        self.ladders = [
            Bundle(
                parent=np.tile(parent.astype(np.int32), (rungs, 1)),
                reals=np.tile(reals.astype(float), (rungs, 1)),
                key=key,
                score=address_of(score, self._works[0]),
                plan=np.asarray(schedule.plan(problem) if plan is None else plan, np.int64),
                warmup=warmup,
                annealing=annealing,
                first_heat=min(1.0, FELT_TRAITS / problem.traits),
                step=np.tile(schedule.first_steps(problem), (rungs, 1)),
                archive=np.zeros((rungs, ARCHIVE, DIRECTIONS)),
                gap=np.full(rungs - 1, min(problem.nodes**-0.5, WIDEST_GAP)),
                promise=np.zeros(layout.SLOTS * problem.nodes),
                move_counts=np.zeros((len(Move), 2), np.int64),
            )
            for key, parent, reals in zip(chain_keys(seed, chains), start.parent, _reals(start), strict=True)
        ]
        self.advance(0)  # compiles it

    def advance(self, sweeps: int) -> Draws:
        branches, threads = self.problem.branches, len(self._works)
        parent = np.empty((self.chains, sweeps, branches), np.int32)
        reals = np.empty((self.chains, sweeps, branches + layout.VALUES + 1))

        def work(thread: int) -> None:
            for chain in range(thread, self.chains, threads):
                run(self._works[thread], self.ladders[chain], self.sweep, parent[chain], reals[chain])

        list((self._pool.map if threads > 1 else map)(work, range(threads)))
        self.sweep += sweeps
        return Draws(**_trees(parent, reals).arrays(), log_score=reals[..., -1])

    def _stacked(self, name: str) -> np.ndarray:
        return np.stack([getattr(ladder, name) for ladder in self.ladders])

    def _all_rungs(self) -> Trees:
        return _trees(self._stacked("parent"), self._stacked("reals"))

    def state(self) -> Trees:
        return self._all_rungs()[:, 0]

    def acceptance(self) -> dict[str, float]:
        """Since the warm-up, on the first rung."""
        move_counts = self._stacked("move_counts").sum(0)
        return {
            move.name.lower(): move_counts[move, 1] / move_counts[move, 0]
            for move in Move
            if move_counts[move, 0]
        }

    def _sections(self) -> dict[str, dict[str, np.ndarray]]:
        return {
            "state": self._all_rungs().arrays(),
            "tuning": {name: self._stacked(name) for name in TUNING},
            "progress": {"sweep": np.array(self.sweep), "annealing": self.ladders[0].annealing},
        }

    def snapshot(self) -> dict[str, np.ndarray]:
        return flatten(self._sections())

    def restore(self, snapshot: dict[str, np.ndarray]) -> None:
        saved = {part: section(snapshot, part, like) for part, like in self._sections().items()}
        state, tuning, progress = Trees(**saved["state"]), saved["tuning"], saved["progress"]
        check_trees(self.problem, state)
        fixed = [Move[name.upper()] for name in NOISE if name not in self.problem.inferred_noise]
        fixed += [] if self.problem.classes else [Move.SLOW, Move.FAST]
        archive = tuning["archive"]
        require(
            {
                "step": within(tuning["step"], 1e-9, LONGEST_STEP),
                "archive": within(archive, -1e3, 1e3) and not np.ptp(archive[..., fixed], -2).any(),
                "ladder": within(tuning["gap"], SHORTEST_STEP, WIDEST_GAP),
                "promise": within(tuning["promise"], 0, 1e12),
                "move_counts": within(tuning["move_counts"], 0, np.inf),
                "sweep": within(progress["sweep"], 0, 2**60)
                and within(progress["annealing"], 0, self.warmup),
            }
        )
        self.sweep = int(progress["sweep"])
        for chain, ladder in enumerate(self.ladders):
            ladder.parent, ladder.reals = state.parent[chain], _reals(state[chain])
            ladder.annealing = progress["annealing"]
            for name in TUNING:
                setattr(ladder, name, tuning[name][chain])
