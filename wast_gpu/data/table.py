"""The trait table that every reader produces."""

from dataclasses import dataclass, field, replace

import numpy as np

ABSENT, PRESENT, UNKNOWN, LOST, NEVER = range(5)
SYMBOLS = "01?LN"


@dataclass(frozen=True, eq=False)
class Table:
    """Traits by nodes, with what is known of each.

    cells: (trait, node) uint8 indices into SYMBOLS.
    descriptions: a column of text per heading, one entry per trait.
    latitude, longitude: (node,) degrees, NaN where unknown. age: (node,) in the user's unit.
    cost: (node, node) symmetric costs that stand in for distance.
    notes: what was recoded, dropped or noticed on the way from the file.
    routes: (2, route) the lower and the higher node of the only pairs that may be edges, sorted.
    route_cost: (route,) their costs, where the list of routes gives them.
    tree: (vertex,) each vertex's parent in a family tree. The nodes come first, a vertex comes before its
        parent, and the root of each family has -1. Every inner vertex has two or more children.
    tree_labels: (vertex,) the names of the vertices, or "" where the tree's file gives none.
    words: the word forms behind the ones, by a trait's label and then by a node's name.
    aliases: a node's `id` and `glottocode`, by its name, under which other files may list it.
    """

    cells: np.ndarray
    nodes: tuple[str, ...]
    traits: tuple[str, ...]
    descriptions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    latitude: np.ndarray | None = None
    longitude: np.ndarray | None = None
    group: tuple[str, ...] | None = None
    age: np.ndarray | None = None
    cost: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    routes: np.ndarray | None = None
    route_cost: np.ndarray | None = None
    tree: np.ndarray | None = None
    tree_labels: tuple[str, ...] | None = None
    words: dict[str, dict[str, str]] = field(default_factory=dict)
    aliases: dict[str, dict[str, str]] = field(default_factory=dict)

    def noting(self, *notes: str) -> "Table":
        """The same table, with these notes before its own."""
        return replace(self, notes=(*notes, *self.notes))
