"""What `explore` needs to know of each edge: its chances on a grid of μ, and under the pseudo-prior."""

import math

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry
from wast_gpu.compiled.random import uniform
from wast_gpu.models.finished.compiled import floats
from wast_gpu.models.finished.compiled.bits import put, row, signed
from wast_gpu.models.finished.compiled.graph import as_cut
from wast_gpu.models.finished.compiled.layout import CLASSES, GRID_LANES, GRID_POINTS, MU, PSEUDO_LANE
from wast_gpu.models.finished.problem import RESISTANCE

LEAPS = 0.3  # the share of the grids whose points are a whole class apart
LEAP = float(RESISTANCE[2] / RESISTANCE[1])
WITHIN_RESISTANCE = 0.4  # of the pseudo-prior, for an edge within the row: one with no 0 at either end
ACROSS_ODDS = 0.05  # the factor on its odds for the other edges
# The rows of an edge's `log_chances` are ACROSS and WITHIN if it is shut, and OPEN further on if it is open.
ACROSS, WITHIN, OPEN = range(3)
POINT, BRANCH, STEP = range(3)


@entry
def lay_grid(chain: Bundle, key: int) -> None:
    """The present μ is at any of the points, so the grid says nothing about which."""
    numbers = chain.numbers
    graph = chain.graph
    has_classes = chain.model.shares_prior > 0
    numbers.grid_point = int(uniform(key, POINT) * GRID_POINTS)
    numbers.leap = has_classes and uniform(key, BRANCH) < LEAPS
    small_step = math.exp((1 + 2 * uniform(key, STEP)) / math.sqrt(chain.model.traits + 8))
    numbers.grid_step = LEAP if numbers.leap else small_step
    for column in range(GRID_LANES):
        mu = numbers.scalars[MU] * numbers.grid_step ** (column // CLASSES - numbers.grid_point)
        chain.grid_decays[0, column] = mu * RESISTANCE[column % CLASSES]
    for index in range(graph.count):
        length = graph.length[signed(graph.edges[index])]
        logs = graph.log_chances[index]
        cost = row(chain.grid_decays, 0) * min(length, 1e20)
        for case in range(ACROSS, WITHIN + 1):
            put(logs, case, floats.log_shut(cost))
            put(logs, OPEN + case, 0 - cost)
        within = math.exp(-min(max(WITHIN_RESISTANCE * graph.usual_mu * length, 1e-3), 5.0))
        across = ACROSS_ODDS * within**2 / (1 - within**2 + ACROSS_ODDS * within**2)
        for case in range(ACROSS, WITHIN + 1):
            chance = within if case == WITHIN else across
            graph.pseudo_cut[index, case] = as_cut(chance)
            logs[case, PSEUDO_LANE] = math.log1p(-chance)
            logs[OPEN + case, PSEUDO_LANE] = math.log(chance)
