"""The paper's moves, put together as sweeps that can be saved and resumed."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from wast_gpu.base.pairs import pack
from wast_gpu.models.timed.kernels import torch_pass
from wast_gpu.models.timed.problem import Problem, inferred
from wast_gpu.models.timed.samplers.paper.chains import Chains
from wast_gpu.models.timed.samplers.paper.estimator import Estimator
from wast_gpu.models.timed.state import Draws, Parameters, State

MOVES = ("topology", "topology and sources", "parameters")

# Sweeps of warm-up with every trait a wave, so that the floor cannot explain the table away at the start.
_UNMIXED_SWEEPS = 30


class PaperSampler:
    """Pseudo-marginal chains, one for each state of `start`, with `patterns` draws per trait.

    Each sweep has random numbers of its own, from the seed and its number, so there is no other random state.
    """

    def __init__(
        self,
        problem: Problem,
        start: State,
        seed: int,
        device: str = "cpu",
        patterns: int = 32,
        warmup: int = 100,
        score: Callable[..., Tensor] = torch_pass.score,
        precision: str = "float64",
    ) -> None:
        self.problem, self.chains, self.sweep, self.warmup = problem, len(start.length), 0, warmup
        self._entropy = np.random.SeedSequence(seed).generate_state(4)
        self._estimator = Estimator(
            problem, problem.cells, patterns, score, device, getattr(torch, precision)
        )
        self._chains = Chains(self._estimator, start, self._rng(0))
        self._counts = np.zeros((len(MOVES), 2), np.int64)  # accepted, proposed
        # About as many as the prior expects edges. A count that followed the graph would bias the chain.
        self._edge_moves = max(3, min(round(0.4 * problem.pairs), 3 * problem.nodes))

    def _rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([*self._entropy, self.sweep, purpose])

    def _count(self, move: str, accepted: np.ndarray) -> None:
        self._counts[MOVES.index(move)] += accepted.sum(), len(accepted)

    def _sweep(self) -> Draws:
        chains, rng = self._chains, self._rng(1)
        self._estimator.mixed = self.problem.mixed and self.sweep >= min(_UNMIXED_SWEEPS, self.warmup // 2)
        joint = self._edge_moves // 3  # each costs as much as one plain move per node
        by_source = chains.move_sources(rng)
        for _ in range(joint):
            self._count("topology and sources", chains.move_topology_and_sources(rng, by_source))
        for _ in range(self._edge_moves - joint):
            self._count("topology", chains.move_topology(rng))
        for name in inferred(self.problem):
            if self._estimator.mixed or name not in self.problem.share_priors:
                for kind in range(getattr(chains.parameters, name)[0].size):
                    self._count("parameters", chains.move_parameter(rng, name, kind))
        if self.problem.free_unit:
            self._count("parameters", chains.move_time_unit(rng))
        self.sweep += 1
        draw = Draws(**chains.parameters.arrays(), log_score=chains.log_score())
        return draw.map(lambda values: values[:, None].copy())

    def advance(self, sweeps: int) -> Draws:
        return Draws.concatenate([self._sweep() for _ in range(sweeps)], axis=1)

    def state(self) -> State:
        return self._chains.state(self._rng(2))

    def acceptance(self) -> dict[str, float]:
        return {
            move: float(won / tried) for move, (won, tried) in zip(MOVES, self._counts, strict=True) if tried
        }

    def snapshot(self) -> dict[str, np.ndarray]:
        chains = self._chains
        arrays = chains.parameters.arrays() | {
            "source": chains.source,
            "estimate": chains.estimate,
            "patterns": pack(chains.opened.cpu().numpy()),
            "mixed": np.array(self._estimator.mixed),
            "counts": self._counts,
            "entropy": self._entropy,
            "sweep": np.array(self.sweep),
        }
        return {name: array.copy() for name, array in arrays.items()}

    def restore(self, snapshot: dict[str, np.ndarray]) -> None:
        """Raises ValueError, and changes nothing, if the snapshot does not fit this sampler."""
        saved = {}
        for name, own in self.snapshot().items():
            if name not in snapshot or (snapshot[name].shape, snapshot[name].dtype) != (own.shape, own.dtype):
                raise ValueError(f"The snapshot has no {name!r} of shape {own.shape} and type {own.dtype}.")
            saved[name] = np.array(snapshot[name])
        if saved["sweep"] < 0 or not np.isin(saved["source"], np.arange(self.problem.nodes)).all():
            raise ValueError("The snapshot's sweep or sources are out of range.")
        chains = self._chains
        chains.parameters = Parameters(**{name: saved[name] for name in chains.parameters.arrays()})
        chains.source, chains.estimate = saved["source"], saved["estimate"]
        opened = State(**chains.parameters.arrays(), pattern=saved["patterns"], source=chains.source).opened()
        chains.opened = torch.tensor(opened, device=self._estimator.device)
        self._estimator.mixed = bool(saved["mixed"])
        self._counts, self._entropy, self.sweep = saved["counts"], saved["entropy"], int(saved["sweep"])
