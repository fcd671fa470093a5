"""The ranges that a saved state and tuning must lie in, since compiled code trusts its indices."""

import numpy as np

from wast_gpu.models.finished.problem import RESISTANCE, Problem
from wast_gpu.models.finished.state import State
from wast_gpu.models.finished.tuning import LONGEST_TOUR, Tuning
from wast_gpu.sampling.snapshot import require, within

_BELOW_ONE = np.nextafter(1, 0)


def check_state(problem: Problem, state: State) -> None:
    """Raises ValueError, and names the field that is out of range."""
    require(
        {
            "source": within(state.source, 0, problem.nodes - 1),
            "class": within(state.grade, 0, len(RESISTANCE) - 1),
            "length": within(state.length, 1e-300, np.inf),
            "mu": within(state.mu, 1e-30, 1e30),
            **{name: within(getattr(state, name), 0, _BELOW_ONE) for name in ("missed", "stray", "loss")},
            **{
                name: within(getattr(state, name), 0, 1)
                for name in ("inherited", "parallel", "shares", "births")
            },
            **{name: within(getattr(state, name), 0, 1e30) for name in ("thinning", "stretch")},
            "sum of the shares": np.allclose(state.shares.sum(-1), 1)
            and np.allclose(state.births.sum(-1), 1),
        }
    )


def check_tuning(problem: Problem, tuning: Tuning) -> None:
    """Raises ValueError, and names the field that is out of range."""
    require(
        {
            "number of tries": within(tuning.repeats, 0, 1e5),
            "tour": within(tuning.tour, 0, problem.nodes - 1)
            and len(tuning.tour) <= LONGEST_TOUR * problem.nodes,
            "weight of a pair": within(tuning.visit, 1e-12, 1) and within(tuning.likeness, 1e-12, 1e12),
            "centre": within(tuning.centre, -100, 100),
            "spread": within(tuning.spread, 1e-9, 100),
            "inverse_temperature": within(tuning.inverse_temperature, 1e-9, 1),
        }
    )
