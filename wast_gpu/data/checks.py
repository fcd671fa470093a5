"""Tables that no reader made: those from memory, and those of saved runs."""

from dataclasses import replace

import numpy as np

from wast_gpu.data import limits
from wast_gpu.data.choose import words_of
from wast_gpu.data.names import check_nodes, label_traits
from wast_gpu.data.table import SYMBOLS, Table
from wast_gpu.data.text import quote
from wast_gpu.errors import InputError


def checked(table: Table) -> Table:
    """A Table that may have been made by hand."""
    name, cells, notes = "The table", np.asarray(table.cells), list(table.notes)
    traits, nodes = len(table.traits), len(table.nodes)
    if cells.shape != (traits, nodes):
        raise InputError(
            f"{name} has {traits:,} traits and {nodes:,} nodes, but cells of shape {cells.shape}."
        )
    limits.check_shape(name, traits, nodes)
    for i, j in np.argwhere(~np.isin(cells, range(len(SYMBOLS))))[:1].tolist():
        raise InputError(f"{name}, at {[i, j]}: {cells[i, j]} is not an index into {SYMBOLS!r}.")
    shapes = dict.fromkeys(("latitude", "longitude", "group", "age"), (nodes,)) | {"cost": (nodes, nodes)}
    for key, shape in shapes.items():
        if (value := getattr(table, key)) is not None and np.shape(value) != shape:
            raise InputError(f"{name} has {nodes:,} nodes, but its {key} has shape {np.shape(value)}.")
    for heading, texts in table.descriptions.items():
        if len(texts) != traits:
            raise InputError(
                f"{name} has {traits:,} traits, but {len(texts):,} entries under {quote(heading)}."
            )
    check_relations(table)
    return replace(
        table,
        cells=cells.astype(np.uint8, copy=False),
        nodes=check_nodes(table.nodes, name, lambda j: f"node {j + 1}"),
        traits=label_traits(table.traits, notes),
        notes=tuple(notes),
        routes=None if table.routes is None else np.asarray(table.routes, np.int64),
        route_cost=None if table.route_cost is None else np.asarray(table.route_cost, float),
        tree=None if table.tree is None else np.asarray(table.tree, np.int64),
        words=words_of(table, table.traits, table.nodes),
    )


def check_relations(table: Table) -> None:
    """Refuse routes, a tree, words or aliases that are not as `Table` describes."""
    for key in ("words", "aliases"):
        texts = getattr(table, key)
        if not isinstance(texts, dict) or not all(map(_is_texts, texts.values())):
            raise InputError(f"The table's {key} must be a dictionary of dictionaries of text.")
    if fault := _fault_of_routes(table) or _fault_of_tree(table):
        raise InputError(f"The table's {fault}.")


def _is_texts(entries: object) -> bool:
    return isinstance(entries, dict) and all(isinstance(text, str) for text in entries.values())


def _numbers(value: object, dtypes: str, dimensions: int) -> np.ndarray | None:
    try:
        array = np.asarray(value)
    except ValueError:  # ragged
        return None
    return array if array.dtype.kind in dtypes and array.ndim == dimensions else None


def _fault_of_routes(table: Table) -> str | None:
    if table.routes is None:
        return None if table.route_cost is None else "route_cost needs routes"
    routes = _numbers(table.routes, "iu", 2)
    if routes is None or len(routes) != 2 or not routes.size:
        return "routes must be whole numbers, in the shape (2, route)"
    lower, higher = routes.astype(np.int64)
    if not ((lower >= 0) & (lower < higher) & (higher < len(table.nodes))).all():
        return f"routes must each have a lower and then a higher node, from 0 to {len(table.nodes) - 1}"
    if (np.diff(lower * len(table.nodes) + higher) <= 0).any():
        return "routes must be sorted, with each pair once"
    if table.route_cost is not None:
        cost = _numbers(table.route_cost, "iuf", 1)
        if cost is None or len(cost) != len(lower) or not (np.isfinite(cost) & (cost >= 0)).all():
            return "route_cost must have a finite number, 0 or more, for each route"
    return None


def _fault_of_tree(table: Table) -> str | None:
    if table.tree is None:
        return None if table.tree_labels is None else "tree_labels need a tree"
    nodes = len(table.nodes)
    parent = _numbers(table.tree, "i", 1)
    if parent is None or len(parent) < nodes:
        return "tree must have a whole number for each vertex, with the nodes first"
    inner_and_later = (parent >= nodes) & (parent > np.arange(len(parent))) & (parent < len(parent))
    if not (inner_and_later | (parent == -1)).all():
        return "tree must give each vertex a later, inner vertex as its parent, or -1"
    if (np.bincount(parent[parent >= 0], minlength=len(parent))[nodes:] < 2).any():
        return "tree must give each inner vertex two or more children"
    labels = table.tree_labels
    if labels is not None and (len(labels) != len(parent) or not all(isinstance(x, str) for x in labels)):
        return "tree_labels must have a text for each vertex"
    return None
