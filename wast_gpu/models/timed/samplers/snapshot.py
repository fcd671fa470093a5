"""An engine's part of a snapshot, and the ranges that it must lie in."""

import numpy as np

from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.engine import MoveCounts
from wast_gpu.models.timed.samplers.tuning import Move, Tuning, most_bridges
from wast_gpu.models.timed.state import State
from wast_gpu.sampling.snapshot import flatten, require, section, within

PARTS = ("state", "tuning", "move_counts", "progress")
# Their first axes have no fixed length.
FREE = ("window", "schedule", "walk", "bridges", "bridge_steps", "bridge_chance")

Named = dict[str, np.ndarray]


def take_snapshot(state: State, tuning: Tuning, move_counts: MoveCounts, progress: Named) -> Named:
    return flatten(
        dict(zip(PARTS, (state.arrays(), tuning.arrays(), move_counts.arrays(), progress), strict=True))
    )


def read_snapshot(problem: Problem, snapshot: Named, like: Named) -> tuple[State, Tuning, MoveCounts, Named]:
    """What `take_snapshot` was given, on any back end. like: a snapshot of the sampler that is to go on."""
    room, crossings = "move_counts.room", "move_counts.crossings"
    snapshot = {room: np.zeros_like(like[room])} | snapshot  # format 1 did not count it
    if not (like[crossings].size and np.size(snapshot.get(crossings, 0))):
        snapshot[crossings] = np.zeros_like(like[crossings])  # only numba has bridges
    state, tuning, move_counts, progress = (
        section(snapshot, part, {k[len(part) + 1 :]: x for k, x in like.items() if k.startswith(part)}, FREE)
        for part in PARTS
    )
    saved = State(**state), Tuning(**tuning), MoveCounts(**move_counts), progress
    _check_state(problem, saved[0])
    _check_tuning(problem, saved[1])
    return saved


def _check_state(problem: Problem, state: State) -> None:
    require(
        {
            "source": within(state.source, 0, problem.nodes - 1),
            "length": within(state.length, 1e-300, np.inf),
            "horizon": bool((state.horizon > problem.dated).all()),
            **{name: within(getattr(state, name), 1e-30, 1e30) for name in ("mu", "nu")},
            **{name: within(getattr(state, name), 0, 1) for name in ("inherited", "parallel", "loss")},
            **{name: within(getattr(state, name), 0, 1e30) for name in ("thinning", "stretch")},
        }
    )


def _check_tuning(problem: Problem, tuning: Tuning) -> None:
    moves, steps = tuning.schedule.T
    require(
        {
            "schedule": within(moves, 0, len(Move) - 1) and within(steps, 1, 1e7) and len(moves) > 0,
            "weight of a pair": within(tuning.visit, 1, 1e9) and within(tuning.birth, 1, 1e9),
            "step": all(within(x, 1e-9, 10) for x in (tuning.step, tuning.spread, tuning.rate_step)),
            "centre": within(tuning.centre, -50, 50),
            "walk": within(tuning.walk, 0, 1) and len(tuning.walk) > 0,
            "bridge": within(tuning.bridges, 0, problem.nodes - 1)
            and bool((tuning.bridges[:, :2] != tuning.bridges[:, 2:]).all())
            and within(tuning.bridge_steps, 0, 1e6)
            and len(tuning.bridges)
            == len(tuning.bridge_steps)
            == len(tuning.bridge_chance)
            <= most_bridges(problem),
        }
    )
