"""What is known of the nodes: the files of `data.nodes` and `data.cost`."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wast_gpu.data import headings
from wast_gpu.data.files import read_bytes
from wast_gpu.data.grid import Grid
from wast_gpu.data.headings import stem
from wast_gpu.data.names import Finder, FirstSpelling
from wast_gpu.data.places.maps import read_map
from wast_gpu.data.records import (
    Record,
    find_header,
    named_records,
    read_grid,
    records_of,
    to_grid,
    to_number,
)
from wast_gpu.data.table import Table
from wast_gpu.data.text import count, listing, quote
from wast_gpu.errors import InputError

_COLUMNS = {
    "node": ("node", "name", *sorted(headings.NODE_NAMES)),
    "latitude": headings.LATITUDE,
    "longitude": headings.LONGITUDE,
    "group": ("group",),
    "age": ("age",),
}
_NOT_GIVEN = ("", "?", "na", "n/a", "nan", "-")


def _degrees(record: Record, key: str, sides: str, low: int, high: int) -> float:
    text = record[key]
    if text.casefold() in _NOT_GIVEN:
        return math.nan
    if lettered := re.fullmatch(rf"([0-9.,]+) ?°? ?([{sides}])", text.upper()):
        value = to_number(lettered[1]) * (1 if lettered[2] == sides[0] else -1)
    else:
        value = to_number(text.removesuffix("°"))
    if not low <= value <= high:
        raise record.error(key, f"is not a {key} in decimal degrees, from {low} to {high}")
    return value


def coordinates(
    records: Sequence[Record | None], nodes: Sequence[str], notes: list[str]
) -> tuple[np.ndarray, np.ndarray] | tuple[None, None]:
    """(node,) latitudes and longitudes, NaN where either is not given; None if there are none at all."""
    points = np.full((2, len(records)), np.nan)
    for i, record in enumerate(records):
        if record is not None:
            points[0, i] = _degrees(record, "latitude", "NS", -90, 90)
            points[1, i] = _degrees(record, "longitude", "EW", -180, 360)
    if len(halves := np.flatnonzero(np.isnan(points).sum(0) == 1)):
        points[:, halves] = np.nan
        names = listing(nodes[i] for i in halves.tolist())
        notes.append(f"{names} {'have' if halves[1:].size else 'has'} no place, for lack of one coordinate.")
    return (None, None) if np.isnan(points).all() else (points[0], points[1])


def holds_coordinates(grid: Grid, column: int) -> bool:
    """By its heading in row 0, and by numbers that are too long to be cells or states."""
    if not headings.is_coordinate(grid.text(0, column)):
        return False
    texts = [text for text in grid.column(column)[1:] if text.casefold() not in _NOT_GIVEN]
    numbers = [text for text in texts if re.fullmatch(r"[-+−]?[0-9][-+−0-9.,°'′″\" NSEWe]*", text)]
    long = any(not re.fullmatch(r"[0-9]([.,]0+)?", text) for text in numbers)
    return long and 2 * len(numbers) > len(texts)


def about_nodes(grid: Grid, columns: list[int], nodes: Sequence[str], notes: list[str]) -> dict[str, Any]:
    """The fields of a Table that these columns give, in a grid with a header and a row per node."""
    left = {stem(grid.text(0, j)): j for j in columns}
    about: dict[str, Any] = {}
    north = next((word for word in headings.LATITUDE if word in left), None)
    east = next((word for word in headings.LONGITUDE if word in left), None)
    if north is not None and east is not None:
        records = records_of(grid, {"latitude": left.pop(north), "longitude": left.pop(east)})
        about["latitude"], about["longitude"] = coordinates(records, nodes, notes)
    if "group" in left:
        about["group"] = tuple(grid.column(left.pop("group"))[1:])
    if left:
        notes.append(
            f"Columns that are not traits were left out: {listing(grid.text(0, j) for j in left.values())}."
        )
    return about


def with_nodes(table: Table, path: str, everyone: Sequence[str]) -> Table:
    """everyone: the nodes from before any was dropped, whose rows are no cause for doubt."""
    notes = list(table.notes)
    raw = read_bytes(Path(path).expanduser())
    grid = read_map(raw, str(path), everyone, notes) or to_grid(raw, str(path), notes)
    # An atlas calls its nodes places, and that will do beside coordinates.
    placed = _COLUMNS | {"node": (*_COLUMNS["node"], *sorted(headings.PLACE_NAMES))}
    records = named_records(
        grid, placed if find_header(grid, placed, ["node", "latitude"]) else _COLUMNS, ["node"]
    )
    if not records or len(records[0].columns) < 2:
        raise InputError(
            f"data.nodes: {path} needs a row per node, with latitude and longitude, group or age."
        )
    columns, finder = records[0].columns, Finder(everyone)
    if ("latitude" in columns) != ("longitude" in columns):
        raise InputError(f"data.nodes: {path} has only one of the columns latitude and longitude.")
    rows: dict[str, Record] = {}
    strangers = []
    for record in records:
        if (index := finder.find(record["node"])) is None:
            strangers.append(record["node"])
        elif rows.setdefault(everyone[index], record) is not record:
            raise record.error("node", "is listed twice")
    if missing := [node for node in table.nodes if node not in rows]:
        if strangers:  # likely a misspelling, which must not pass for a node of which nothing is known
            raise InputError(
                f"data.nodes: {path} has no row for {listing(missing)}, and has rows for "
                f"{listing(strangers)}, which the table lacks. Spell them alike, or add the rows."
            )
        notes.append(f"{path} has no row for {count(len(missing), 'node')}: {listing(missing)}.")
    elif strangers:
        notes.append(f"{path} has {count(len(strangers), 'row')} for other nodes: {listing(strangers, 3)}.")
    found = [rows.get(node) for node in table.nodes]
    about: dict[str, Any] = {}
    if "latitude" in columns:
        about["latitude"], about["longitude"] = coordinates(found, table.nodes, notes)
    if "group" in columns:
        groups = FirstSpelling()
        about["group"] = tuple("" if record is None else groups[record["group"]] for record in found)
        notes += groups.notes()
    if "age" in columns:
        about["age"] = np.array([_age(record) for record in found])
        notes += _on_points(path, [record["age"] for record in records])
        if undated := [n for n, r in zip(table.nodes, found, strict=True) if r is None or not r["age"]]:
            notes.append(f"Nodes with no age were taken as of the present: {listing(undated, 3)}.")
    return replace(table, **about, notes=tuple(notes))


def _on_points(path: str, texts: list[str]) -> list[str]:
    """A note if every number with a point in it could be one with its thousands marked."""
    pointed = [text for text in texts if re.fullmatch(r"[0-9]*\.[0-9]+", text)]
    if pointed and all(re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", text) for text in pointed):
        return [
            f"{path}: read the point in {listing(pointed, 2)} as a decimal point, not as marking thousands."
        ]
    return []


def _age(record: Record | None) -> float:
    if record is None or not record["age"]:
        return 0.0
    if not 0 <= (age := record.number("age")) < math.inf:
        raise record.error("age", "is not a time before the present, 0 or more")
    return age


def with_cost(table: Table, path: str) -> Table:
    """From a square matrix headed by the nodes, in any order. One triangle may be blank."""
    notes = list(table.notes)
    grid = read_grid(path, notes)
    filled = np.count_nonzero(grid.codes, axis=1)
    if not (filled > 1).any():
        raise InputError(f"data.cost: {path} needs the nodes' names along its first row and first column.")
    grid = grid.take_rows(slice(int((filled >= min(len(table.nodes), filled.max())).argmax()), None))
    rows, columns = _positions(grid.flip(), table.nodes, "row"), _positions(grid, table.nodes, "column")
    grid = grid.take_rows(rows).take_columns(columns)
    cost = np.full(grid.codes.shape, np.nan)
    for i, node in enumerate(table.nodes):
        for j, text in enumerate(grid.row(i)):
            if text.casefold() not in _NOT_GIVEN:
                record = Record(grid, i, {(pair := f"{node} to {table.nodes[j]}"): j})
                cost[i, j] = record.number(pair)
                if not 0 <= cost[i, j] < math.inf:
                    raise record.error(pair, "is not a cost: a finite number, 0 or more")
                if i == j and cost[i, j]:
                    raise record.error(pair, "should be 0 or blank: these are costs, not similarities")
    notes += _on_points(path, grid.words)
    np.fill_diagonal(cost, 0)
    cost = np.where(np.isnan(cost), cost.T, cost)
    for i, j in np.argwhere(~np.isclose(cost, cost.T, rtol=1e-6, atol=0))[:1].tolist():
        pair = f"{grid.where(i, j)}: the cost from {quote(table.nodes[i])} to {quote(table.nodes[j])}"
        if np.isnan(cost[i, j]):
            raise InputError(f"{pair} is not given, in either direction.")
        raise InputError(
            f"{pair} is {cost[i, j]:g}, but {cost[j, i]:g} the other way. Edges have no direction."
        )
    return replace(table, cost=np.maximum(cost, cost.T), notes=tuple(notes))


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
