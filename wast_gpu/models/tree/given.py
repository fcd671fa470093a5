"""A tree as a user gives it: Newick text, or a file that holds it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from wast_gpu.base.settings import number
from wast_gpu.data import limits
from wast_gpu.data.files import decode, read_bytes
from wast_gpu.data.names import Finder, check_nodes
from wast_gpu.data.text import listing, quote, tidy
from wast_gpu.errors import InputError
from wast_gpu.models.tree.problem import LONGEST

_TOKEN = re.compile(
    r"(?P<skip>\s+|\[[^]]*\])|(?P<word>'(?:[^']|'')*+'|[^\s()\[\]',:;]+)|(?P<mark>.)", re.DOTALL
)
_UNCLOSED = {"'": "this quotation mark is never closed", "[": "this comment is never closed"}


@dataclass
class _Vertex:
    place: str
    name: str = ""
    length: float | None = None
    children: list["_Vertex"] = field(default_factory=list)


def _parse(text: str, source: str) -> list[_Vertex]:
    """The vertices, children first. It does not recurse, since a tree may be as deep as it is wide."""
    done: list[_Vertex] = []
    opened: list[_Vertex] = []
    current, stage = None, "start"  # then "name", "colon", "length", "end" and "over"

    def refuse(why: str) -> NoReturn:
        raise InputError(f"{source}, {place}: {why}.")

    for token in _TOKEN.finditer(text):
        word, mark, place = token["word"], token["mark"], f"character {token.start() + 1:,}"
        if token["skip"]:
            continue
        if stage == "over":
            refuse("there is more after the semicolon. Give one tree")
        if mark == "(" and stage == "start":
            opened.append(_Vertex(place))
            limits.check(source, len(opened), 2 * limits.NODES, "levels of brackets")
            continue
        current = current or _Vertex(place)
        if word and stage in ("start", "name"):
            current.name, stage = tidy(word[1:-1].replace("''", "'") if word[0] == "'" else word), "colon"
        elif mark == ":" and stage in ("start", "name", "colon"):
            stage = "length"
        elif stage == "length":
            current.length, stage = number(f"{source}, {place}: a length", token[0], "nonnegative"), "end"
            if current.length > LONGEST:
                refuse(f"a length counts expected losses, and cannot be above {LONGEST:g}")
        elif mark in (",", ")") and opened:
            if current.length is None:
                refuse(
                    f"the branch above {quote(current.name) if current.name else 'this clade'} has no length"
                )
            opened[-1].children.append(current)
            done.append(current)
            current, stage = (None, "start") if mark == "," else (opened.pop(), "name")
        elif mark == ";" and not opened:
            stage = "over"
        elif word:
            refuse(f"{quote(word)} is out of place. A name with spaces needs 'quotation marks'")
        else:
            refuse(_UNCLOSED.get(mark, f"{quote(mark)} is out of place, or the brackets do not match"))
    if opened or stage == "length" or current is None or not current.children:
        raise InputError(f"{source} is not a whole Newick tree, such as ((A:0.1,B:0.2):0.1,C:0.3);")
    return [*done, current]


def _text(tree: Any) -> tuple[str, str]:
    if not isinstance(tree, str | os.PathLike):
        raise InputError("With model=tree, give a Newick tree, or the path of a file that holds one.")
    if isinstance(tree, str) and tree.lstrip()[:1] in ("(", "[", "") and not os.path.exists(tree):
        return tree, "The tree"
    source = os.fspath(tree)
    text = decode(read_bytes(Path(source)), source, None, [])
    if text.lstrip()[:1] not in ("(", "["):
        raise InputError(f"{source} is not a Newick tree, such as ((A:0.1,B:0.2):0.1,C:0.3);")
    return text, source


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
    tree: Any, nodes: Sequence[str] | None = None
) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    """The nodes, and the (2n - 2,) parents and lengths of `tree.state`.

    A vertex with many children becomes several, joined by branches of length 0, and two branches in a row
    become one. Neither changes the model. Inner labels and a length above the root are passed over.

    nodes: their order. By default, that of the leaves.
    """
    text, source = _text(tree)
    vertices = _parse(text, source)
    leaves = [vertex for vertex in vertices if not vertex.children]
    limits.check(source, len(leaves), limits.NODES, "leaves")
    names = check_nodes([leaf.name for leaf in leaves], source, lambda index: leaves[index].place)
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
