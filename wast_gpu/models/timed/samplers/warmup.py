"""The stages of warm-up.

Patterns adapt to whatever graph they meet and then veto better ones, so a chain can stay in a wrong
shape for thousands of sweeps. The first quarter of warm-up therefore anneals: graph moves feel only
part of the likelihood at first, and all of it by the end. The rest adapts the moves, in two windows.
"""

from dataclasses import replace

import numpy as np

from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.tuning import Move, Tuning
from wast_gpu.network.prior import default_theta

STAGES = 12
FELT_TRAITS = 20  # the first stage's graph moves feel the data as if it had this many traits
SETTLING = np.array([[Move.TRAITS, 60]])  # the first sweep only fits the patterns to the start


def annealing(warmup: int) -> int:
    """Its length in sweeps."""
    return warmup // 4


def window_ends(warmup: int) -> list[int]:
    """The sweeps after which the tuning changes. The last ends the warm-up."""
    stages = {annealing(warmup) * stage // STAGES for stage in range(STAGES + 1)}
    return sorted((stages | {min(1, warmup), warmup // 2, warmup}) - {0})


def staged(problem: Problem, tuning: Tuning, sweep: int, warmup: int) -> Tuning:
    """The tuning as it is to be used from this sweep on."""
    done = min(1.0, sweep / annealing(warmup)) if annealing(warmup) else 1.0
    softest = min(1.0, FELT_TRAITS / problem.traits)
    strictness = max(0.0, problem.theta - default_theta(problem.nodes, problem.allowed))
    return replace(
        tuning,
        schedule=SETTLING if sweep == 0 < warmup else tuning.schedule,
        # With a floor under every score, an unsettled graph can keep a wrong shape for good.
        mixture=np.array(done >= 0.3),
        # Weak edges are the stepping stones between shapes, so a strict θ comes in slowly.
        easing=np.array(strictness * min(1.0, 4 * (1 - done))),
        inverse_temperature=np.array(1 - (1 - softest) * (1 - done)),
    )
