"""Draws from the prior."""

import numpy as np

from wast_gpu.models.contact.problem import (
    BRANCH_PRIOR,
    LEVEL_PRIOR,
    MARGINAL_PRIOR,
    MISSED_PRIOR,
    RATES,
    REPEAT_PRIOR,
    THINNING_PRIOR,
    Problem,
)
from wast_gpu.models.contact.state import Draws, in_slots


def draw_prior(problem: Problem, rng: np.random.Generator) -> Draws:
    """One draw, in which `carried`, `borrowed` and `log_score` are left at 0."""
    level = rng.normal(*LEVEL_PRIOR)
    thinning = 0.0 if problem.distance is None else rng.exponential(THINNING_PRIOR.mean)
    present = rng.logistic(size=problem.allowed.shape) < problem.log_odds(thinning)
    pair, weight = in_slots(present * rng.exponential(problem.loan_mean, present.shape), problem.slots)
    return Draws(
        length=BRANCH_PRIOR.draw(rng, problem.parent.shape),
        gain=rng.normal(level, problem.gain_sd),
        level=np.array(level),
        class_shares=rng.dirichlet(np.ones(len(RATES))),
        missed=np.array(rng.beta(*MISSED_PRIOR)),
        marginal=np.array(rng.beta(*MARGINAL_PRIOR)),
        repeat=np.array(rng.lognormal(*REPEAT_PRIOR) if problem.repeat is None else problem.repeat),
        thinning=np.array(thinning),
        pair=pair,
        weight=weight,
        carried=np.zeros(problem.slots),
        borrowed=np.array(0.0),
        log_score=np.array(0.0),
    )
