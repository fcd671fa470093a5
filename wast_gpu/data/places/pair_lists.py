"""Lists of pairs of nodes: the file of `data.routes`, and one form of `data.cost`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wast_gpu.data import limits
from wast_gpu.data.files import read_bytes
from wast_gpu.data.grid import Grid
from wast_gpu.data.names import Finder
from wast_gpu.data.records import Record, find_header, named_records, on_points, to_grid
from wast_gpu.data.table import Table
from wast_gpu.data.tables.workbook import is_workbook
from wast_gpu.data.text import count, listing, quote
from wast_gpu.errors import InputError

_COLUMNS = {
    "a": ("a", "from", "source", "node1", "node 1"),
    "b": ("b", "to", "target", "node2", "node 2"),
    "cost": ("cost", "distance"),
}
# The lower and the higher node of each pair, with its cost. That is NaN if the list has no costs.
Pairs = dict[tuple[int, int], float]


def open_pairs(path: str, notes: list[str]) -> Grid:
    raw = read_bytes(Path(path).expanduser())
    if not is_workbook(raw):
        limits.check(path, max(raw.count(b"\n"), raw.count(b"\r")), limits.PAIRS, "lines")
    return to_grid(raw, path, notes)


def is_pair_list(grid: Grid) -> bool:
    """A matrix of the nodes A and B has the same headings, but not in its corner."""
    found = find_header(grid, _COLUMNS, ["a", "b"]) if grid.codes.shape[1] < 50 else None
    return found is not None and ("cost" in found[1] or 0 in (found[1]["a"], found[1]["b"]))


def read_pairs(grid: Grid, key: str, table: Table, everyone: Sequence[str], notes: list[str]) -> Pairs:
    """The table's nodes are numbered first, and then the rest of `everyone`, who were dropped."""
    nodes = [*table.nodes, *sorted(set(everyone) - set(table.nodes))]
    limits.check(grid.name, len(grid.rows), limits.PAIRS, "rows")
    records = named_records(grid, _COLUMNS, ["a", "b", "cost"] if key == "data.cost" else ["a", "b"])
    finder = Finder(nodes, table.aliases)
    found = {word: finder.find(word) for word in {record[end] for record in records for end in "ab"}}
    costed = any(record["cost"] for record in records) or key == "data.cost"
    pairs: Pairs = {}
    for record in records:
        if blank := [end for end in "ab" if not record[end]]:
            raise record.error(blank[0], "names no node")
        cost = _cost(record) if costed else math.nan
        a = found[record["a"]]
        b = found[record["b"]]
        if a is None or b is None or (a == b and cost == 0):
            continue
        if a == b:
            raise record.error("b", "is at both ends of this pair")
        earlier = pairs.setdefault((min(a, b), max(a, b)), cost)
        if costed and not math.isclose(earlier, cost, rel_tol=1e-6):
            raise record.error("cost", f"differs from {earlier:g}, given before. Edges have no direction")
    named = {end for pair in pairs for end in pair}
    if strangers := sorted(word for word, i in found.items() if i is None):
        if unlisted := [node for i, node in enumerate(table.nodes) if i not in named]:
            raise InputError(
                f"{key}: {grid.name} has no pair of {listing(unlisted)} with another node, but has pairs "
                f"with {listing(strangers)}, which the table lacks. Spell them alike, or add the pairs."
            )
        notes.append(
            f"Warning: left out the pairs of {grid.name} with {listing(strangers)}, which the table lacks. "
            "Is a name misspelt?"
        )
    notes += on_points(grid.name, [record["cost"] for record in records])
    return pairs


def _cost(record: Record) -> float:
    if not (cost := record.number("cost")) >= 0:
        raise record.error("cost", "is not a cost: a number, 0 or more")
    return cost


def with_routes(table: Table, path: str, everyone: Sequence[str]) -> Table:
    notes = list(table.notes)
    chosen = len(table.nodes)
    listed = read_pairs(open_pairs(path, notes), "data.routes", table, everyone, notes)
    listed = {pair: cost for pair, cost in listed.items() if pair[1] < chosen}
    pairs = sorted(pair for pair, cost in listed.items() if cost != math.inf)
    if closed := len(listed) - len(pairs):
        notes.append(f"Left out {count(closed, 'route')} of {path} with an infinite cost.")
    if not pairs:
        raise InputError(
            f"data.routes: {path} has no route between two of the nodes, such as "
            f"{quote(table.nodes[0])} and {quote(table.nodes[1])}."
        )
    routes = np.ascontiguousarray(np.array(pairs, np.int64).T)
    cost = np.array([listed[pair] for pair in pairs])
    if alone := [table.nodes[i] for i in np.setdiff1d(range(chosen), routes)]:
        notes.append(f"No route in {path} reaches {count(len(alone), 'node')}: {listing(alone)}.")
    return replace(table, routes=routes, route_cost=None if np.isnan(cost[0]) else cost, notes=tuple(notes))
