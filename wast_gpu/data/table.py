"""The trait table that every reader produces."""

from dataclasses import dataclass, field, replace

import numpy as np

ABSENT, PRESENT, UNKNOWN, LOST, NEVER = range(5)
SYMBOLS = "01?LN"


@dataclass(frozen=True, eq=False)
class Table:
    """Traits by nodes, with what is known of each.

    `wast_gpu.read` makes one from a file or an array, and checks one that was made by hand.

    Parameters
    ----------
    cells
        (trait, node) uint8 indices into "01?LN": absent, present, unknown, lost and never arrived.
    nodes, traits
        The names of the nodes, and the labels of the traits.
    descriptions
        A column of text for each heading, with an entry for each trait.
    latitude, longitude
        (node,) degrees, NaN where unknown.
    group
        The name of each node's group, or "".
    age
        (node,) the time before the present, in the user's unit.
    cost
        (node, node) symmetric costs that stand in for distance, and inf where there can be no edge.
    notes
        What was recoded, dropped or noticed on the way from the file.
    routes
        (2, route) the lower and the higher node of the only pairs that may be edges, sorted.
    route_cost
        (route,) their costs, where the list of routes gives them.
    tree
        (vertex,) each vertex's parent in a family tree. The nodes come first, a vertex comes before its
        parent, and the root of each family has -1. Every inner vertex has two or more children.
    tree_labels
        (vertex,) the names of the vertices, or "" where the tree's file gives none.
    words
        The word forms behind the ones, by a trait's label and then by a node's name.
    aliases
        A node's `id` and `glottocode`, by its name. Other files may list it under those.

    Examples
    --------
    Two traits in three nodes, on the tree ((Aru, Belo), Cimu):

    >>> cells = np.array([[1, 1, 0], [0, 2, 1]], np.uint8)
    >>> table = Table(cells, ("Aru", "Belo", "Cimu"), ("dual", "tone"), tree=np.array([3, 3, 4, 4, -1]))
    >>> "".join(SYMBOLS[cell] for cell in table.cells[table.traits.index("tone")])
    '0?1'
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
