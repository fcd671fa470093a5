"""A tree with lengths, as a user gives it: Newick text, or a file of Newick or NEXUS."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from wast_gpu.data import limits
from wast_gpu.data.names import Finder
from wast_gpu.data.phylogeny.newick import EXAMPLE, Vertex, Written, parse
from wast_gpu.data.phylogeny.tree_files import newick_trees, read_trees
from wast_gpu.data.text import listing, quote
from wast_gpu.errors import InputError
from wast_gpu.models.tree.problem import LONGEST

# On a branch of this length, even a trait of the slowest class is lost 99 times in 100.
SATURATED = 20


def _written(tree: Any, notes: list[str]) -> Written:
    if not isinstance(tree, str | os.PathLike):
        raise InputError("With model=tree, give a Newick tree, or the path of a file that holds one.")
    if isinstance(tree, str) and tree.lstrip()[:1] in ("(", "[", "") and not os.path.exists(tree):
        trees = newick_trees(tree, "The tree")
    else:
        trees = read_trees(tree, notes)
    if len(trees) > 1:
        parse(trees[0])  # a stray semicolon is the likelier mistake
        raise InputError(f"{trees[1].where(0)}: there is more after the semicolon. Give one tree.")
    return trees[0]


def _on_lengths(tree: Written, vertices: list[Vertex]) -> list[str]:
    for vertex in vertices:
        if (vertex.length or 0) > LONGEST:
            raise InputError(
                f"{tree.where(vertex.position)}: a length counts expected losses, not years, and cannot be "
                f"above {LONGEST:g}."
            )
    usual = float(np.median([vertex.length for vertex in vertices[:-1] if vertex.length] or [0]))
    if usual < SATURATED:
        return []
    return [
        f"Warning: lengths count expected losses, but these look like years: their median is {usual:g}. "
        "Hardly a trait outlasts such a branch. Multiply them by a rate of loss, such as 0.0002 a year."
    ]


def _places(leaves: Sequence[str], nodes: Sequence[str], source: str) -> list[int]:
    finder, places = Finder(nodes), []
    for name in leaves:
        if (found := finder.find(name)) is None:
            raise InputError(f"{source} has the leaf {quote(name)}, which is no node. {finder.hint(name)}")
        if found in places:
            raise InputError(f"{source} has two leaves for the node {quote(nodes[found])}.")
        places.append(found)
    if missing := [name for place, name in enumerate(nodes) if place not in places]:
        raise InputError(f"{source} has no leaf for {listing(missing)}.")
    return places


def read_tree(
    tree: Any, nodes: Sequence[str] | None = None, notes: list[str] | None = None
) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    """The nodes, and the (2n - 2,) parents and lengths of `tree.state`.

    A vertex with many children becomes several, joined by branches of length 0, and two branches in a row
    become one. Neither changes the model. Inner labels and a length above the root are passed over.

    nodes: their order. By default, that of the leaves.
    notes: a list to add to, with what the user should know.
    """
    notes = [] if notes is None else notes
    written = _written(tree, notes)
    source = written.source
    vertices = parse(written, need_lengths=True)
    if not vertices[-1].children:
        raise InputError(f"{source} is not a whole Newick tree, such as {EXAMPLE}")
    notes += _on_lengths(written, vertices)
    leaves = [vertex for vertex in vertices if not vertex.children]
    limits.check(source, len(leaves), limits.NODES, "leaves")
    names = tuple(leaf.name for leaf in leaves)
    if len(names) < 2:
        raise InputError(f"{source} has 1 leaf, and needs at least 2.")
    order = names if nodes is None else tuple(map(str, nodes))
    label = dict(zip(map(id, leaves), _places(names, order, source), strict=True))
    parent, length, fresh = np.zeros(2 * len(names) - 1, np.int32), np.zeros(2 * len(names) - 1), len(names)
    for vertex in vertices:
        if vertex.children:
            top, *others = (label[id(child)] for child in vertex.children)
            for other in others:
                parent[[top, other]], top, fresh = fresh, fresh, fresh + 1
            label[id(vertex)] = top
        length[label[id(vertex)]] += vertex.length or 0
    return order, parent[:-1], length[:-1]
