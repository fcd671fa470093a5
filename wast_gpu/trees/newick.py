"""Writing trees as Newick and NEXUS."""

import re
from collections.abc import Sequence

import numpy as np

from wast_gpu.words import one_line

# An underscore is not bare, since outside quotes it stands for a space. Nor is a number, which names a taxon
# by its place.
_BARE = re.compile(r"[A-Za-z][A-Za-z0-9.]*")
_KEYWORDS = ("begin", "end", "endblock", "tree", "trees", "translate", "taxa", "taxlabels", "dimensions")


def quoted(name: str) -> str:
    if _BARE.fullmatch(name) and name.lower() not in _KEYWORDS:
        return name
    return "'" + one_line(name).replace("'", "''") + "'"


def write(parent: np.ndarray, length: np.ndarray, labels: Sequence[str]) -> str:
    """One tree, numbered as in `trees.shape`. labels: (vertex,) as they are to be written."""
    below: list[list[str]] = [[] for _ in labels]

    def subtree(vertex: int) -> str:
        return f"({','.join(below[vertex])})" * bool(below[vertex]) + labels[vertex]

    for vertex, (above, branch) in enumerate(zip(parent.tolist(), length.tolist(), strict=True)):
        below[above].append(f"{subtree(vertex)}:{branch:.6g}")
        below[vertex] = []
    return subtree(len(parent)) + ";"


def nexus(nodes: Sequence[str], parents: np.ndarray, lengths: np.ndarray) -> str:
    """(tree, branch) binary trees, in the layout that BEAST writes and its viewers expect."""
    names = [quoted(name) for name in nodes]
    labels = [*map(str, range(1, len(nodes) + 1)), *[""] * (len(nodes) - 1)]
    trees = (write(parent, length, labels) for parent, length in zip(parents, lengths, strict=True))
    lines = [
        *("#NEXUS", "", "Begin taxa;", f"\tDimensions ntax={len(nodes)};", "\tTaxlabels"),
        *(f"\t\t{name}" for name in names),
        *("\t\t;", "End;", "", "Begin trees;", "\tTranslate"),
        ",\n".join(f"\t\t{number} {name}" for number, name in enumerate(names, 1)),
        "\t\t;",
        *(f"tree STATE_{index} = [&R] {tree}" for index, tree in enumerate(trees)),
        "End;",
    ]
    return "\n".join(lines) + "\n"
