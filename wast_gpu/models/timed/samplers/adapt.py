"""Fits the tuning to a window of warm-up, pooled over the chains."""

from dataclasses import replace

import numpy as np

from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.engine import MoveCounts
from wast_gpu.models.timed.samplers.tuning import USUAL, Tuning, schedule

TARGET = 0.33  # the share of steps that should be accepted
WATCHED = 0.05  # the mean strength, in some chain, from which a pair's mixing is worth effort


def watched(strength: np.ndarray) -> np.ndarray:
    """(pair,) booleans, from (chain, draw, pair) strengths."""
    return strength.mean(1).max(0) >= WATCHED


def effective_size(strength: np.ndarray) -> np.ndarray:
    """(pair,) a quick ESS, from autocovariances about the mean of all chains."""
    _, draws, _ = strength.shape
    centred = strength - strength.mean((0, 1))
    power = np.abs(np.fft.rfft(centred, 2 * draws, axis=1)) ** 2
    covariance = np.fft.irfft(power.mean(0), axis=0)[:draws]
    correlation = covariance / np.maximum(covariance[0], 1e-30)
    time = 2 * (correlation * np.minimum.accumulate(correlation > 0.03)).sum(0) - 1
    return strength[..., 0].size / np.maximum(time, 1)


def _resized(step: np.ndarray, counts: np.ndarray, largest: float) -> np.ndarray:
    """counts: (chain, ..., 2) tried and accepted. A few imagined tries at the target steady it."""
    tried, accepted = np.moveaxis(counts.sum(0), -1, 0)
    return np.clip(step * np.exp(2 * ((accepted + 10 * TARGET) / (tried + 10) - TARGET)), 1e-3, largest)


def _weights(problem: Problem, strength: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights of visits and births. Slow edges get more, and pairs that carry nothing less."""
    useful = watched(strength)
    visit = np.full(problem.pairs, 0.5)
    if useful.any():
        size = effective_size(strength[..., useful])
        visit[useful] = np.clip(np.sqrt(np.median(size) / size), 0.5, 2)
    # Half of the births go anywhere, and half where the data has wanted an edge.
    wanted = np.sqrt(strength.mean((0, 1)))
    anywhere = problem.may_join / problem.may_join.sum()
    birth = problem.nodes / 2 * (anywhere + wanted / max(wanted @ (strength == 0).mean((0, 1)), 1e-9))
    visit, birth = np.ceil(USUAL * np.stack([visit, np.minimum(birth, visit / 2)])).astype(np.int64).clip(1)
    return visit, birth


def adapt(problem: Problem, tuning: Tuning, window: np.ndarray, move_counts: MoveCounts) -> Tuning:
    """window: (chain, draw, pair) μ d, inf where there is no edge."""
    present = np.isfinite(window)
    x, count = np.log(np.where(present, np.maximum(window, 1e-20), 1), dtype=float), present.sum((0, 1))
    centre = (x.sum((0, 1)) + 0.5) / (count + 1)
    spread = np.sqrt(((present * (x - centre) ** 2).sum((0, 1)) + 1) / (count + 1))
    visit, birth = _weights(problem, np.exp(-window))
    return replace(
        tuning,
        schedule=schedule(problem, round(present.sum(-1).mean())),
        visit=visit,
        birth=birth,
        step=_resized(tuning.step, move_counts.lengths, 1.5),
        rate_step=_resized(tuning.rate_step, move_counts.rates, 2.0),
        centre=np.clip(centre, -50, 50),
        spread=np.clip(spread, 0.2, 5),
    )
