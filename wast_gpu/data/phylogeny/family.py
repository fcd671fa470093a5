"""`data.tree`: from the trees of a file to one family tree of a table's nodes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wast_gpu.data import limits
from wast_gpu.data.phylogeny.clades import from_clades
from wast_gpu.data.phylogeny.newick import Vertex, Written, parse
from wast_gpu.data.phylogeny.tips import clade_name, place_nodes
from wast_gpu.data.phylogeny.tree_files import read_trees
from wast_gpu.data.table import Table
from wast_gpu.data.text import count, listing, loose, quote
from wast_gpu.errors import InputError

# So many trees of a sample settle its consensus.
ENOUGH = 1_000
Tree = list[Vertex]


def with_tree(table: Table, path: str, everyone: Sequence[str]) -> Table:
    """everyone: the nodes from before any was dropped, whose tips need no note."""
    notes = list(table.notes)
    families = _families(_thinned(read_trees(path, notes), path, notes))
    vertices = [vertex for sample in families for tree in sample for vertex in tree]
    labels = {vertex.name: False for vertex in vertices if vertex.name}
    labels |= {vertex.name: True for vertex in vertices if not vertex.children}
    placed = place_nodes(table, labels, path, notes)
    _check_inner(families, {label for label in placed if not labels[label]}, path)
    clades: dict[int, str] = {}
    for sample in families:
        clades |= _consensus([_clades(tree, placed, labels) for tree in sample])
    parent, names = from_clades(clades, table.nodes)

    if (most := max(map(len, families))) > 1:
        notes.append(
            f"Took the consensus of {most:,} trees in {path}: the clades that over half of them have."
        )
    known = set(map(loose, everyone))
    spare = [name for name, is_tip in labels.items() if is_tip and name not in placed]
    if spare := [name for name in spare if loose(name) not in known]:
        notes.append(
            f"Dropped {count(len(spare), 'tip')} of {path} that the table lacks: {listing(spare, 3)}."
        )
    if (roots := int((parent < 0).sum())) > 1:
        notes.append(f"The nodes are in {roots:,} trees of {path}, which were taken as unrelated families.")
    return replace(table, tree=parent, tree_labels=names, notes=tuple(notes))


def _tips(tree: Tree) -> frozenset[str]:
    return frozenset(vertex.name for vertex in tree if not vertex.children)


def _size(tree: Written) -> int:
    return tree.text.count(",") + tree.text.count("(")


def _thinned(trees: list[Written], source: str, notes: list[str]) -> list[Written]:
    most = min(ENOUGH, limits.VERTICES // (max(map(_size, trees)) + 1))
    if len(trees) > most > 1 and _tips(parse(trees[0])) == _tips(parse(trees[-1])):
        notes.append(f"Of the {len(trees):,} trees in {source}, read {most:,} at even steps.")
        trees = [trees[i] for i in np.linspace(0, len(trees) - 1, most).round().astype(int)]
    limits.check(source, sum(map(_size, trees)), limits.VERTICES, "branches")
    return trees


def _families(trees: list[Written]) -> list[list[Tree]]:
    """Trees with the same tips are a sample of one family."""
    families: dict[frozenset[str], list[Tree]] = {}
    seen: set[str] = set()
    for written in trees:
        tree = parse(written)
        tips = _tips(tree)
        if tips not in families and (shared := tips & seen):
            earlier = next(other for other in families if other & tips)
            raise InputError(
                f"{written.where(tree[-1].position)}: this tree shares {listing(sorted(shared), 2)} with an "
                f"earlier one, but only one of them has {listing(sorted(tips ^ earlier), 2)}. The trees of "
                "a sample have the same tips, and unrelated families have none in common."
            )
        families.setdefault(tips, []).append(tree)
        seen |= tips
    return list(families.values())


def _stands_for(vertex: Vertex, placed: dict[str, int], labels: dict[str, bool]) -> int:
    """A clade that is named after one of its tips is not that tip."""
    return 0 if vertex.children and labels.get(vertex.name) else placed.get(vertex.name, 0)


def _clades(tree: Tree, placed: dict[str, int], labels: dict[str, bool]) -> dict[int, str]:
    """The clades of the nodes, each with the innermost name that the tree has for it."""
    members: dict[Vertex, int] = {}
    clades: dict[int, str] = {}
    for vertex in tree:
        clade = _stands_for(vertex, placed, labels)
        for child in vertex.children:
            clade |= members[child]
        members[vertex] = clade
        if clade.bit_count() > 1 and not clades.get(clade):
            clades[clade] = clade_name(vertex.name)
    return clades


def _consensus(trees: list[dict[int, str]]) -> dict[int, str]:
    """The majority rule. Two such clades are together in some tree, so they nest or lie apart."""
    uses = Counter(clade for tree in trees for clade in tree)
    names = {clade: name for tree in trees for clade, name in tree.items() if name}
    return {clade: names.get(clade, "") for clade, used in uses.items() if 2 * used > len(trees)}


def _check_inner(families: list[list[Tree]], inner: set[str], source: str) -> None:
    """A node may be an inner vertex, as a language is above its dialects, but only one in each tree."""
    claimed: set[str] = set()
    for sample in families if inner else ():
        uses = [Counter(vertex.name for vertex in tree if vertex.name in inner) for tree in sample]
        named = set().union(*uses)
        for label in sorted(named):
            if label in claimed or any(each[label] != 1 for each in uses):
                raise InputError(
                    f"data.tree: in {source}, {quote(label)} is no tip, nor the name of just one clade."
                )
        claimed |= named
