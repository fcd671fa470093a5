"""What is known of the nodes: the file of `data.nodes`."""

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
    NOT_GIVEN,
    Record,
    find_header,
    named_records,
    on_points,
    records_of,
    to_grid,
    to_number,
)
from wast_gpu.data.table import Table
from wast_gpu.data.text import count, listing
from wast_gpu.errors import InputError

_COLUMNS = {
    "node": ("node", "name", *sorted(headings.NODE_NAMES)),
    "latitude": headings.LATITUDE,
    "longitude": headings.LONGITUDE,
    "group": ("group",),
    "age": ("age",),
    "glottocode": ("glottocode",),
}


def _degrees(record: Record, key: str, sides: str, low: int, high: int) -> float:
    text = record[key]
    if text.casefold() in NOT_GIVEN:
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


def aliases_of(records: Sequence[Record | None], nodes: Sequence[str]) -> dict[str, dict[str, str]]:
    """`Table.aliases`, from a record for each node or from none at all."""
    given = {
        node: {key: record[key] for key in ("id", "glottocode") if record[key] not in (node, *NOT_GIVEN)}
        for node, record in zip(nodes, records, strict=False)
        if record is not None
    }
    return {node: names for node, names in given.items() if names}


def holds_coordinates(grid: Grid, column: int) -> bool:
    """By its heading in row 0, and by numbers that are too long to be cells or states."""
    if not headings.is_coordinate(grid.text(0, column)):
        return False
    texts = [text for text in grid.column(column)[1:] if text.casefold() not in NOT_GIVEN]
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
    aliases = aliases_of(found, table.nodes)
    about: dict[str, Any] = {
        "aliases": table.aliases | {node: table.aliases.get(node, {}) | aliases[node] for node in aliases}
    }
    if "latitude" in columns:
        about["latitude"], about["longitude"] = coordinates(found, table.nodes, notes)
    if "group" in columns:
        groups = FirstSpelling()
        about["group"] = tuple("" if record is None else groups[record["group"]] for record in found)
        notes += groups.notes()
    if "age" in columns:
        about["age"] = np.array([_age(record) for record in found])
        notes += on_points(path, [record["age"] for record in records])
        if undated := [n for n, r in zip(table.nodes, found, strict=True) if r is None or not r["age"]]:
            notes.append(f"Nodes with no age were taken as of the present: {listing(undated, 3)}.")
    return replace(table, **about, notes=tuple(notes))


def _age(record: Record | None) -> float:
    if record is None or not record["age"]:
        return 0.0
    if not 0 <= (age := record.number("age")) < math.inf:
        raise record.error("age", "is not a time before the present, 0 or more")
    return age
