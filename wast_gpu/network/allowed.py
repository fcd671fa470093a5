"""Which pairs may be edges of an inferred graph: the routes, less the pairs with an infinite cost."""

import numpy as np

from wast_gpu.base.pairs import by_pair
from wast_gpu.data.table import LOST, PRESENT, Table
from wast_gpu.data.text import count, quote
from wast_gpu.errors import InputError
from wast_gpu.network.problem import GraphProblem
from wast_gpu.network.routes import components, edges_of


def allowed_pairs(table: Table) -> np.ndarray | None:
    """(pair,) booleans, or None if all may."""
    allowed = np.full((len(table.nodes),) * 2, table.routes is None)
    if table.routes is not None:
        allowed[*table.routes] = True
    if table.cost is not None:
        allowed &= ~np.isposinf(table.cost)
    allowed = by_pair(allowed)
    if not allowed.any():
        raise InputError("data.cost is infinite for every pair that could be an edge.")
    return None if allowed.all() else allowed


def check_joined(table: Table, problem: GraphProblem, passable: np.ndarray) -> None:
    """Refuses traits that no wave along the allowed pairs can explain. It is for a model with no others.

    passable: (trait, node) the cells that a wave may have reached.
    """
    if problem.allowed is None:
        return
    edges = edges_of(np.where(problem.allowed, 1.0, np.inf), problem.ends)
    a, b = problem.ends[:, edges.pairs]
    part = components(edges, passable[:, a] & passable[:, b])
    arrived = np.isin(problem.cells, (PRESENT, LOST))
    first = arrived.argmax(1)
    cut_off = arrived & (part != np.take_along_axis(part, first[:, None], 1))
    for trait, node in np.argwhere(cut_off)[:1]:
        one, other = (quote(table.nodes[end]) for end in (first[trait], node))
        raise InputError(
            "With model.parallel=0, no wave along the pairs that may be edges can explain "
            f"{count(int(cut_off.any(1).sum()), 'trait')}: {quote(table.traits[trait])} has no way from "
            f"{one} to {other}. Allow more pairs, or set model.parallel=infer."
        )
