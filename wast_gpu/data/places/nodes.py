"""What is known of the nodes: the file of `data.nodes`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from wast_gpu.data.files import read_bytes
from wast_gpu.data.grid import Grid
from wast_gpu.data.headings import stem
from wast_gpu.data.names import Finder, FirstSpelling
from wast_gpu.data.places.degrees import coordinates
from wast_gpu.data.places.maps import read_map
from wast_gpu.data.places.node_columns import axes_among, node_records
from wast_gpu.data.records import (
    NOT_GIVEN,
    Record,
    on_points,
    records_of,
    to_grid,
)
from wast_gpu.data.table import Table
from wast_gpu.data.text import count, listing
from wast_gpu.errors import InputError


def aliases_of(records: Sequence[Record | None], nodes: Sequence[str]) -> dict[str, dict[str, str]]:
    """`Table.aliases`, from a record for each node or from none at all."""
    given = {
        node: {key: record[key] for key in ("id", "glottocode") if record[key] not in (node, *NOT_GIVEN)}
        for node, record in zip(nodes, records, strict=False)
        if record is not None
    }
    return {node: names for node, names in given.items() if names}


def about_nodes(grid: Grid, columns: list[int], nodes: Sequence[str], notes: list[str]) -> dict[str, Any]:
    """The fields of a Table that these columns give, in a grid with a header and a row per node."""
    left = {stem(grid.text(0, j)): j for j in columns}
    about: dict[str, Any] = {}
    axes = axes_among({j: grid.text(0, j) for j in columns})
    if len(axes) == 2:
        about["latitude"], about["longitude"] = coordinates(records_of(grid, axes), nodes, notes, header=0)
        left = {word: j for word, j in left.items() if j not in axes.values()}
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
    finder = Finder(everyone, table.aliases)
    header, records = node_records(grid, finder, notes)
    columns = records[0].columns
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
        about["latitude"], about["longitude"] = coordinates(found, table.nodes, notes, header)
        notes += _on_replaced(table, about["latitude"], path)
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


def _on_replaced(table: Table, latitude: np.ndarray | None, path: str) -> list[str]:
    had, has = (
        np.zeros(len(table.nodes), bool) if each is None else np.isfinite(each)
        for each in (table.latitude, latitude)
    )
    if lost := listing(compress(table.nodes, had & ~has)):
        return [f"The places in {path} replace those of the data, which leaves none for {lost}."]
    return []


def _age(record: Record | None) -> float:
    if record is None or not record["age"]:
        return 0.0
    if not 0 <= (age := record.number("age")) < math.inf:
        raise record.error("age", "is not a time before the present, 0 or more")
    return age
