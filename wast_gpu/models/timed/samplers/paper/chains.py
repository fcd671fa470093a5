"""The state of the pseudo-marginal chains, and the paper's four kinds of move.

The patterns behind the present estimate are part of the state. The target is

    prior × Π over traits of Q(patterns) × (w × p̂(D | S, patterns) + floor),

where Q is the law that they are drawn from. Since p̂ is unbiased, its marginal is the exact posterior. A
proposal that changes Q comes with fresh patterns, so that Q cancels from its ratio.
"""

from dataclasses import fields

import numpy as np
import torch
from torch import Tensor

from wast_gpu.base.pairs import pack
from wast_gpu.models.timed.samplers.paper import proposals
from wast_gpu.models.timed.samplers.paper.estimator import Estimator
from wast_gpu.models.timed.state import Parameters, State
from wast_gpu.network.prior import log_density


def _choose(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(...) an index along the last axis, in proportion to the weights."""
    total = weights.cumsum(-1)
    return (total[..., :-1] <= rng.random((*total.shape[:-1], 1)) * total[..., -1:]).sum(-1)


class Chains:
    """parameters: (chain,). source, estimate: (chain, trait). opened: (chain, trait, 1 + K, pair).

    Each move returns which chains accepted it.
    """

    def __init__(self, estimator: Estimator, start: State, rng: np.random.Generator) -> None:
        """If `start` is a draw from the posterior, the new state is a draw from the target."""
        self.estimator, self.problem = estimator, estimator.problem
        self.parameters = Parameters(
            **{f.name: np.array(getattr(start, f.name), float) for f in fields(Parameters)}
        )
        self.source = start.source.astype(np.int64)
        self.opened = estimator.draw(self.parameters, rng)
        given = torch.tensor(start.opened(), device=estimator.device) & self.opened[:, :, 0]
        full = (given == self.opened[:, :, 0]).all(-1, keepdim=True)
        self.opened[:, :, 1] = torch.where(full, self.opened[:, :, 1], given)
        self.estimate = estimator.given_source(self.parameters, self.opened, self.source)

    def log_score(self) -> np.ndarray:
        return self.estimator.log_score(self.parameters, self.estimate)

    def state(self, rng: np.random.Generator) -> State:
        """Each trait takes one of its patterns, in proportion to that pattern's term in the target."""
        scores = self.estimator.scores(self.parameters, self.opened, self.source)
        terms = self.estimator.weights(self.parameters) * self.estimator.chance(self.parameters, scores)
        chosen = torch.tensor(_choose(terms, rng), device=self.opened.device)
        opened = self.opened.take_along_dim(chosen[..., None, None], 2)[:, :, 0].cpu().numpy()
        return State(**self.parameters.map(np.copy).arrays(), pattern=pack(opened), source=self.source.copy())

    def move_topology(self, rng: np.random.Generator) -> np.ndarray:
        """A change to one edge, with the sources held."""
        return self._redraw(proposals.topology(self.problem, self.parameters, rng), rng)

    def move_sources(self, rng: np.random.Generator, by_source: np.ndarray | None = None) -> np.ndarray:
        """Draws each source exactly, given the patterns. Returns p̂ by source: (chain, trait, node)."""
        if by_source is None:
            by_source = self.estimator.by_source(self.parameters, self.opened)
        self.source = _choose(self.estimator.chance(self.parameters, by_source), rng)
        self.estimate = np.take_along_axis(by_source, self.source[..., None], -1)[..., 0]
        return by_source

    def move_topology_and_sources(self, rng: np.random.Generator, by_source: np.ndarray) -> np.ndarray:
        """A change to one edge, judged with the sources summed out. Keeps `by_source` up to date."""
        proposal = proposals.topology(self.problem, self.parameters, rng)
        opened = self.estimator.draw(proposal[0], rng)
        accepted = self._decide(
            proposal, rng, by_source, self.estimator.by_source(proposal[0], opened), opened
        )
        self.move_sources(rng, by_source)
        return accepted

    def move_parameter(self, rng: np.random.Generator, name: str, kind: int = 0) -> np.ndarray:
        """Only μ changes the law of the patterns, and only ν and T change their scores."""
        proposal = proposals.parameter(self.problem, self.parameters, rng, name, kind)
        if name == "mu":
            return self._redraw(proposal, rng)
        estimate = self.estimate
        if name in ("nu", "horizon"):
            estimate = self.estimator.given_source(proposal[0], self.opened, self.source)
        return self._decide(proposal, rng, self.estimate, estimate)

    def move_time_unit(self, rng: np.random.Generator) -> np.ndarray:
        proposal = proposals.time_unit(self.problem, self.parameters, rng)
        return self._decide(proposal, rng, self.estimate, self.estimate)

    def _redraw(self, proposal: proposals.Proposal, rng: np.random.Generator) -> np.ndarray:
        opened = self.estimator.draw(proposal[0], rng)
        estimate = self.estimator.given_source(proposal[0], opened, self.source)
        return self._decide(proposal, rng, self.estimate, estimate, opened)

    def _decide(
        self,
        proposal: proposals.Proposal,
        rng: np.random.Generator,
        held: np.ndarray,
        offered: np.ndarray,
        opened: Tensor | None = None,
    ) -> np.ndarray:
        """Metropolis–Hastings, in which NaN rejects. Where it accepts, `held` becomes `offered`."""
        parameters, ratio = proposal
        after, before = (
            log_density(self.problem, values) + self.estimator.log_score(values, wave)
            for values, wave in ((parameters, offered), (self.parameters, held))
        )
        with np.errstate(invalid="ignore"):
            accepted = -rng.exponential(size=len(ratio)) < after - before + ratio
        for name, values in parameters.arrays().items():
            getattr(self.parameters, name)[accepted] = values[accepted]
        held[accepted] = offered[accepted]
        if opened is not None:
            index = torch.tensor(np.flatnonzero(accepted), device=opened.device)
            self.opened[index] = opened[index]
        return accepted
