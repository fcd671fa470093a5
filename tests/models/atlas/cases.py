"""Small atlases, and exact draws of their tables together with all that lies behind them."""

from dataclasses import replace

import numpy as np

from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.models.atlas.neighbours import neighbours, remoteness
from wast_gpu.models.atlas.plan import Plan, pack
from wast_gpu.models.atlas.problem import Problem
from wast_gpu.models.atlas.simulate import draw_parameters, simulate_traits
from wast_gpu.models.atlas.state import Chains


def blank(nodes, traits, seed=0, **keys):
    """A problem with no cells yet, on places at random."""
    places = np.random.default_rng(seed).random((2, nodes))
    ends = neighbours(*places)
    distance = np.hypot(*(places[:, ends[0]] - places[:, ends[1]]))
    cells = np.zeros((traits, nodes), np.uint8)
    return Problem(cells, np.zeros(traits, int), listed=ends, remoteness=remoteness(distance), **keys)


def noisy(problem, rng, **numbers):
    """Parameters under which every move has much to do."""
    usual = {"sources": 1.5, "missed": 0.2, "stray": 0.04, "shares": [0.3, 0.45, 0.25], "level": 0.0}
    found = replace(
        draw_parameters(problem, rng, 1)[0], **{k: np.array(v) for k, v in (usual | numbers).items()}
    )
    return replace(found, length=np.exp(rng.normal(found.level + 0.5 * problem.remoteness, 0.5)))


def exact(problem, parameters, rng, unknown=0.2, marked=0.1, like=None):
    """A simulated table's plan, and one chain that is a draw from its posterior.

    like: a plan of the same edges, whose windows save making them again.
    """
    hidden, told = (rng.random(problem.cells.shape) < share for share in (unknown, marked))
    traits = simulate_traits(problem, parameters, rng, np.zeros_like(hidden), told)
    # Only cells after a row's first 1 are hidden. So every row shows one, and the hiding says nothing.
    ones = traits.cells == PRESENT
    traits.cells[hidden & (ones.cumsum(1) > ones)] = UNKNOWN
    plan = Plan.of(replace(problem, cells=traits.cells), like)
    rows = {name: pack(getattr(traits, name)[plan.order].T) for name in ("reach", "source", "opened")}
    grade = traits.grade[plan.order].astype(np.int8)
    return plan, Chains(**parameters.arrays(), **rows, grade=grade)[None]
