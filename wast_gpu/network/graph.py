"""A graph as a user gives it: a CSV file, a list of edges, or a matrix of lengths."""

import math
from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any, TypeAlias

import numpy as np

from wast_gpu.base.pairs import by_pair
from wast_gpu.base.settings import number
from wast_gpu.data import limits
from wast_gpu.data.records import read_records
from wast_gpu.data.text import listing, quote
from wast_gpu.errors import InputError

Graph: TypeAlias = str | PathLike[str] | np.ndarray | Iterable[tuple[str, str, float]]


def read_graph(graph: Graph, nodes: Sequence[str] | None = None) -> tuple[tuple[str, ...], np.ndarray]:
    """The nodes, and (pair,) lengths that are inf where there is no edge.

    graph: a file with the columns a, b and length; (a, b, length) triples; or a symmetric NumPy array
        with 0 or inf for no edge.
    nodes: their order, which may include nodes without edges. By default, the order of appearance.
    """
    names = None if nodes is None else tuple(map(str, nodes))
    if names is not None and len(set(names)) < len(names):
        raise InputError(f"Node {quote(next(n for n in names if names.count(n) > 1))} is named twice.")
    if isinstance(graph, np.ndarray) and graph.dtype.kind in "fiu":
        names, length = _from_matrix(graph, names)
    elif isinstance(graph, str | PathLike):
        records = read_records(graph, required=("a", "b", "length"))
        names, length = _from_edges([(r.where, r["a"], r["b"], r.number("length")) for r in records], names)
    else:
        names, length = _from_edges(_triples(graph), names)
    if len(names) < 2:
        raise InputError(f"The graph has {len(names)} nodes, and needs at least 2.")
    return names, length


def _triples(graph: Any) -> list[tuple[str, str, str, Any]]:
    try:
        return [(f"Edge {i} of the graph", str(a), str(b), d) for i, (a, b, d) in enumerate(graph, 1)]
    except (TypeError, ValueError):
        raise InputError("A graph is a file, a list of (a, b, length), or a square NumPy array.") from None


def _from_edges(
    edges: list[tuple[str, str, str, Any]], names: tuple[str, ...] | None
) -> tuple[tuple[str, ...], np.ndarray]:
    if names is None:
        names = tuple(dict.fromkeys(end for _, a, b, _ in edges for end in (a, b)))
    limits.check("The graph", len(names), limits.NODES, "nodes")
    index = {name: place for place, name in enumerate(names)}
    matrix = np.full((len(names), len(names)), np.nan)
    for where, a, b, length in edges:
        for end in (a, b):
            if not end:
                raise InputError(f"{where}: an edge needs a node in both a and b.")
            if end not in index:
                raise InputError(f"{where}: {quote(end)} is not one of the nodes: {listing(names)}.")
        if a == b:
            raise InputError(f"{where}: the edge joins {quote(a)} to itself.")
        place = min(index[a], index[b]), max(index[a], index[b])
        if not math.isnan(matrix[place]):
            raise InputError(f"{where}: {quote(a)} and {quote(b)} are already joined.")
        matrix[place] = number(f"{where}: length", length, "unbounded")
    length = by_pair(matrix)
    return names, np.where(np.isnan(length), np.inf, length)


def _from_matrix(matrix: np.ndarray, names: tuple[str, ...] | None) -> tuple[tuple[str, ...], np.ndarray]:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"A matrix of lengths must be square, and this one has the shape {matrix.shape}.")
    limits.check("The graph", len(matrix), limits.NODES, "nodes")
    names = tuple(f"n{i + 1}" for i in range(len(matrix))) if names is None else names
    if len(names) != len(matrix):
        raise InputError(f"The matrix of lengths has {len(matrix)} rows, for {len(names)} nodes.")
    for i, j in np.argwhere(~((matrix >= 0) & np.isclose(matrix, matrix.T, atol=0))):
        raise InputError(
            f"The matrix of lengths must be symmetric and not negative, but has {matrix[i, j]:g} at "
            f"[{i}, {j}] and {matrix[j, i]:g} at [{j}, {i}]."
        )
    length = by_pair(matrix).astype(float)
    return names, np.where(length == 0, np.inf, length)
