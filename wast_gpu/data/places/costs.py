"""The file of `data.cost`: a matrix, or a list of pairs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wast_gpu.data.grid import Grid
from wast_gpu.data.names import Finder
from wast_gpu.data.places.pair_lists import is_pair_list, open_pairs, read_pairs
from wast_gpu.data.records import NOT_GIVEN, Record, on_points
from wast_gpu.data.table import Table
from wast_gpu.data.text import count, quote
from wast_gpu.errors import InputError


def with_cost(table: Table, path: str, everyone: Sequence[str]) -> Table:
    """everyone: the nodes from before any was dropped, through which a way may still lead."""
    notes = list(table.notes)
    grid = open_pairs(path, notes)
    cost = (
        _from_list(grid, table, everyone, notes)
        if is_pair_list(grid)
        else _from_matrix(grid, table.nodes, notes)
    )
    if barred := int(np.isinf(cost).sum()) // 2:
        notes.append(f"{grid.name} rules out {count(barred, 'pair')} by an infinite cost.")
    return replace(table, cost=cost, notes=tuple(notes))


def _from_list(grid: Grid, table: Table, everyone: Sequence[str], notes: list[str]) -> np.ndarray:
    """A pair that is not listed costs as much as the cheapest chain of listed pairs between its nodes."""
    from scipy.sparse.csgraph import connected_components, csgraph_from_dense, shortest_path

    nodes = table.nodes
    listed = np.full((len(everyone), len(everyone)), np.nan)
    for (a, b), each in read_pairs(grid, "data.cost", table, everyone, notes).items():
        listed[a, b] = listed[b, a] = each
    np.fill_diagonal(listed, 0)
    cost = listed[: len(nodes), : len(nodes)].copy()
    if (unlisted := np.isnan(cost)).any():
        graph = csgraph_from_dense(np.where(np.isnan(listed), np.inf, listed), null_value=np.inf)
        cost[unlisted] = shortest_path(graph)[: len(nodes), : len(nodes)][unlisted]
        notes.append(
            f"{grid.name} leaves out {count(int(unlisted.sum()) // 2, 'pair')}. Each got the cost of the "
            "cheapest way along the pairs that it lists."
        )
    # Only a cost of inf parts two nodes on purpose. A gap in the list is more likely a slip.
    part = connected_components(~np.isnan(listed))[1][: len(nodes)]
    for a, b in np.argwhere(part[:, None] != part)[:1].tolist():
        raise InputError(
            f"data.cost: in {grid.name}, no pair or chain of pairs leads from {quote(nodes[a])} to "
            f"{quote(nodes[b])}. Add one, with the cost inf if there is no way, or give the file as "
            "data.routes."
        )
    return np.maximum(cost, cost.T)


def _from_matrix(grid: Grid, nodes: Sequence[str], notes: list[str]) -> np.ndarray:
    """From a square matrix headed by the nodes, in any order. One triangle may be blank."""
    filled = np.count_nonzero(grid.codes, axis=1)
    if not (filled > 1).any():
        raise InputError(
            f"data.cost: {grid.name} needs the nodes' names along its first row and first column, "
            "or the columns a, b and cost."
        )
    grid = grid.take_rows(slice(int((filled >= min(len(nodes), filled.max())).argmax()), None))
    rows, columns = _positions(grid.flip(), nodes, "row"), _positions(grid, nodes, "column")
    grid = grid.take_rows(rows).take_columns(columns)
    cost = np.full(grid.codes.shape, np.nan)
    for i, node in enumerate(nodes):
        for j, text in enumerate(grid.row(i)):
            if text.casefold() not in NOT_GIVEN:
                record = Record(grid, i, {(pair := f"{node} to {nodes[j]}"): j})
                cost[i, j] = record.number(pair)
                if not cost[i, j] >= 0:
                    raise record.error(pair, "is not a cost: a number, 0 or more")
                if i == j and cost[i, j]:
                    raise record.error(pair, "should be 0 or blank: these are costs, not similarities")
    notes += on_points(grid.name, grid.words)
    np.fill_diagonal(cost, 0)
    cost = np.where(np.isnan(cost), cost.T, cost)
    for i, j in np.argwhere(~np.isclose(cost, cost.T, rtol=1e-6, atol=0))[:1].tolist():
        pair = f"{grid.where(i, j)}: the cost from {quote(nodes[i])} to {quote(nodes[j])}"
        if np.isnan(cost[i, j]):
            raise InputError(f"{pair} is not given, in either direction.")
        raise InputError(
            f"{pair} is {cost[i, j]:g}, but {cost[j, i]:g} the other way. Edges have no direction."
        )
    return np.maximum(cost, cost.T)


def _positions(grid: Grid, nodes: Sequence[str], side: str) -> list[int]:
    """The column that each node heads."""
    names = grid.row(0)[1:]
    finder, positions = Finder(names), []
    for node in nodes:
        if (index := finder.find(node)) is None or index + 1 in positions:
            raise InputError(
                f"data.cost: {grid.name} has no {side} for node {quote(node)}. {finder.hint(node)}"
            )
        if names.count(names[index]) > 1:
            raise InputError(f"{grid.where(0, index + 1)}: node {quote(node)} is listed twice.")
        positions.append(index + 1)
    return positions
