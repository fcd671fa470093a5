"""Proposals for the graph and the rates. Each gives new parameters and log q(back) / q(forth): (chain,)."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy.special import expit, logit

from wast_gpu.base.pairs import pair_index
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.state import Parameters
from wast_gpu.network.prior import draw_lengths, log_length_density, pair_length_scale

Proposal: TypeAlias = tuple[Parameters, np.ndarray]


def _steps(rng: np.random.Generator, chains: int) -> np.ndarray:
    """Normal steps whose scale is itself random. Noisy estimates would mislead any tuning by acceptance."""
    return np.exp(rng.uniform(np.log(0.05), np.log(2.5), chains)) * rng.standard_normal(chains)


def _any_of(allowed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(chain,) a uniform choice among the allowed (chain, pair), or any pair where there is none."""
    return (rng.random(allowed.shape) + allowed).argmax(-1)


def birth_or_death(problem: Problem, now: Parameters, rng: np.random.Generator) -> Proposal:
    """Adds an edge with a length from the prior, or removes one."""
    chain, present = np.arange(len(now.length)), np.isfinite(now.length)
    birth = rng.random(len(chain)) < 0.5
    candidates = present != birth[:, None]
    pair, choices = _any_of(candidates, rng), candidates.sum(-1)
    scale = pair_length_scale(problem, now.stretch)[chain, pair]
    dies = present[chain, pair]
    moved = np.where(dies, now.length[chain, pair], draw_lengths(problem, scale, rng))
    length = now.length.copy()
    length[chain, pair] = np.where(dies, np.inf, moved)
    density = log_length_density(problem, moved, scale)
    with np.errstate(divide="ignore"):  # with nothing to choose from, the proposal is refused
        ratio = np.log(choices / (problem.pairs - choices + 1))
    return replace(now, length=length), ratio + np.where(dies, density, -density)


def resize(problem: Problem, now: Parameters, rng: np.random.Generator) -> Proposal:
    """A step in the log length of one edge."""
    step, length = _steps(rng, len(now.length)), now.length.copy()
    length[np.arange(len(step)), _any_of(np.isfinite(length), rng)] *= np.exp(step)
    return replace(now, length=length), step


def slide(problem: Problem, now: Parameters, rng: np.random.Generator) -> Proposal:
    """Moves one end of an edge a–b to c, by swapping what the pairs a–b and a–c hold."""
    chain, nodes = np.arange(len(now.length)), problem.nodes
    pair, side = _any_of(np.isfinite(now.length), rng), rng.integers(2, size=len(chain))
    a = problem.ends[side, pair]
    other = pair_index(nodes, a, (a + rng.integers(1, nodes, len(chain))) % nodes)
    length = now.length.copy()
    length[chain, pair], length[chain, other] = now.length[chain, other], now.length[chain, pair]
    return replace(now, length=length), np.zeros(len(chain))


def topology(problem: Problem, now: Parameters, rng: np.random.Generator) -> Proposal:
    """Each chain makes one of the three proposals above."""
    chains = len(now.length)
    proposals = [propose(problem, now, rng) for propose in (birth_or_death, resize, slide)]
    chosen = rng.choice(3, chains, p=[0.6, 0.25, 0.15]), np.arange(chains)
    length = np.stack([parameters.length for parameters, _ in proposals])[chosen]
    return replace(now, length=length), np.stack([ratio for _, ratio in proposals])[chosen]


def parameter(
    problem: Problem, now: Parameters, rng: np.random.Generator, name: str, kind: int = 0
) -> Proposal:
    """A step in the logit of a share, or in the log of any other parameter."""
    step, values = _steps(rng, len(now.length)), getattr(now, name).copy()
    value = values if values.ndim == 1 else values[:, kind]
    if name in problem.share_priors:
        before = np.log(value * (1 - value))
        value[:] = np.clip(expit(logit(value) + step), 1e-300, 1 - 1e-16)
        return replace(now, **{name: values}), np.log(value * (1 - value)) - before
    value *= np.exp(step)
    return replace(now, **{name: values}), step


def time_unit(problem: Problem, now: Parameters, rng: np.random.Generator) -> Proposal:
    """(c d, μ / c, ν / c, c T), which changes no strength and no score."""
    step = _steps(rng, len(now.length)) / 2
    c = np.exp(step)[:, None]
    scaled = replace(now, length=now.length * c, mu=now.mu / c, nu=now.nu / c, horizon=now.horizon * c)
    grown = np.isfinite(now.length).sum(-1) + np.isfinite(now.horizon).sum(-1)
    return scaled, step * (grown - 2 * len(problem.kinds))
