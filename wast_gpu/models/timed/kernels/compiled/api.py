"""The compiled score for plain arrays."""

import numpy as np

from wast_gpu.base.pairs import pair_ends
from wast_gpu.data.table import PRESENT
from wast_gpu.models.timed.kernels.compiled.layout import (
    cell_planes,
    new_batch,
    new_graph,
    new_rows,
    to_words,
)
from wast_gpu.models.timed.kernels.compiled.order import order_edges
from wast_gpu.models.timed.kernels.compiled.score import score_batch

CHUNK = 2000  # rows per call, so that the arrivals stay in the cache


def score(
    cells: np.ndarray,
    length: np.ndarray,
    opened: np.ndarray,
    source: np.ndarray,
    nu: np.ndarray | float,
    horizon: np.ndarray | float,
    age: np.ndarray | None = None,
    precision: str = "float64",
) -> tuple[np.ndarray, np.ndarray]:
    """I / K of many rows on one graph, and their arrivals.

    cells: (row, node), with a 1 in every row. length: (pair,), inf where there is no edge.
    opened: (row, pair) or (row, edge) booleans. source, nu, horizon: (row,) or one value. age: (node,).
    Returns (row,) scores and (row, node) shortest paths, which leave out the nodes' ages and are inf
    from the horizon on.
    """
    count, nodes = cells.shape
    if not (cells == PRESENT).any(1).all():
        raise ValueError("the compiled score needs a 1 in every row")
    source, nu, horizon = (np.broadcast_to(value, count) for value in (source, nu, horizon))
    edges = np.flatnonzero(np.isfinite(length))
    graph, size = new_graph(len(edges), precision), min(count, CHUNK)
    rows = new_rows(nodes, size, precision)
    batch = new_batch(rows, graph, np.zeros(nodes) if age is None else np.asarray(age), size)
    graph.count, graph.words, graph.order = len(edges), len(batch.pattern), np.arange(len(edges))
    graph.ends, graph.length = pair_ends(nodes).T[edges], length[edges]
    order_edges(graph, np.zeros(nodes, np.int64))
    scores, arrival = np.empty(count), np.empty((count, nodes))
    columns = slice(None) if opened.shape[1] == len(edges) else edges
    for start in range(0, count, CHUNK):
        part, size = slice(start, start + CHUNK), min(CHUNK, count - start)
        rows.cells[..., :size] = cell_planes(cells[part])
        rows.nu[:size], rows.horizon[:size] = nu[part], horizon[part]
        batch.trait[:size], batch.source[:size] = np.arange(size), source[part]
        batch.pattern[:, :size] = to_words(opened[part][:, columns])
        score_batch(batch, size)
        scores[part] = batch.score[:size]
        arrival[part] = np.where(
            batch.arrival[:, :size] < rows.horizon[:size], batch.arrival[:, :size], np.inf
        ).T
    return scores, arrival
