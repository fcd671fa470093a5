"""The stages of warm-up, and what it learns about the moves.

Patterns adapt to whatever graph they meet and then veto better ones. So the moves on the graph feel only part
of the likelihood at first, and all of it by the middle of warm-up. The rest adapts the moves, in two windows.
"""

from dataclasses import replace

import numpy as np

from wast_gpu.models.finished.problem import MIDDLE, RESISTANCE, Problem
from wast_gpu.models.finished.state import State
from wast_gpu.models.finished.tuning import Tuning, untuned

STAGES = 16
FELT_TRAITS = 60  # the first stage's moves feel the table as if it had this many traits
SOFTEST = 0.1  # but never less of it than this, since a dense graph makes sweeps slow
CROWDED = 0.6  # a class's share


def annealing(warmup: int) -> int:
    """Its length in sweeps."""
    return warmup // 2


def window_ends(warmup: int) -> list[int]:
    """The sweeps after which the tuning changes. The last ends the warm-up."""
    stages = {annealing(warmup) * stage // STAGES for stage in range(STAGES + 1)}
    return sorted((stages | {2 * warmup // 3, warmup}) - {0})


def staged(problem: Problem, tuning: Tuning, sweep: int, annealed: int) -> Tuning:
    """The tuning as it is to be used from this sweep on, if annealing takes that many sweeps."""
    done = min(1.0, sweep / annealed) if annealed else 1.0
    softest = min(1.0, max(SOFTEST, FELT_TRAITS / problem.traits))
    # With a floor under every value, an unsettled graph can keep a wrong shape for good.
    return replace(tuning, mixture=np.array(done >= 0.3), inverse_temperature=np.array(softest ** (1 - done)))


def recentred(problem: Problem, state: State) -> State:
    """(chain,) states in which μ has moved by a whole class, if the first or the last class was crowded.

    Annealing tends to leave most traits in the last class, where they cannot be told apart. On a large table
    no exact move gets out of that. The way back is easy, since it starts with a class that is nearly empty.
    """
    if not problem.classes or problem.mu is not None:
        return state
    overall = problem.kind_shares @ state.shares
    step = (overall[:, -1] > CROWDED).astype(int) - (overall[:, 0] > CROWDED)
    return replace(
        state,
        mu=state.mu * (RESISTANCE[-1] / RESISTANCE[MIDDLE]) ** step,
        shares=np.where(step[:, None, None], 1 / len(RESISTANCE), state.shares),
        grade=(state.grade - step[:, None]).clip(0, len(RESISTANCE) - 1).astype(state.grade.dtype),
    )


def adapt(problem: Problem, tuning: Tuning, rates: np.ndarray) -> Tuning:
    """rates: (chain, draw, pair) μ d in the last window."""
    plain, present = untuned(problem), np.isfinite(rates)
    logs, seen = np.log(np.where(present, rates, 1), dtype=float), present.sum((0, 1))
    centre = (logs.sum((0, 1)) + plain.centre) / (seen + 1)
    squares = (present * (logs - centre) ** 2).sum((0, 1))
    return replace(
        tuning,
        visit=np.clip(1.5 * np.exp(-rates).mean((0, 1)).astype(float) ** 0.5, 0.4 * plain.visit, 1),
        centre=centre,
        spread=np.sqrt((squares + 3 * plain.spread**2) / (seen + 3)),
    )
