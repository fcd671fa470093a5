"""The one parser of Newick text."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from wast_gpu.data import limits
from wast_gpu.data.text import quote, tidy
from wast_gpu.errors import InputError

EXAMPLE = "((A:0.1,B:0.2):0.1,C:0.3);"
# A quotation mark opens a name only at its start, so that Vera'a can stand unquoted.
QUOTED = r"""'(?:[^']++|'')*+'|"(?:[^"]++|"")*+\""""
BARE = r"""[^\s()\[\]'",:;][^\s()\[\],:;]*+"""
COMMENT = r"\[[^]]*+\]"
_TOKEN = re.compile(rf"(?P<skip>\s+|{COMMENT})|(?P<word>{QUOTED}|{BARE})|(?P<mark>.)", re.DOTALL)
_UNCLOSED = {
    "'": "this quotation mark is never closed",
    '"': "this quotation mark is never closed",
    "[": "this comment is never closed",
}
# In extended Newick, a vertex with two parents is written twice, under a label such as #H1, x#LGT2 or #1.
_JOIN = re.compile(r"#(H|R|LGT)?[0-9]+$")


class Written(NamedTuple):
    """The text of one tree.

    offset: how many characters of `source` come before it, or None if `source` says where it is.
    translation: the names that stand behind the labels of a NEXUS tree's tips.
    """

    text: str
    source: str
    offset: int | None = 0
    translation: Mapping[str, str] = {}

    def where(self, position: int) -> str:
        if self.offset is None:
            return self.source
        return f"{self.source}, character {self.offset + position + 1:,}"


@dataclass(eq=False, slots=True)
class Vertex:
    """position: where it starts in its tree's text."""

    position: int
    name: str = ""
    length: float | None = None
    children: list["Vertex"] = field(default_factory=list)


def unquoted(word: str) -> str:
    mark = word[0]
    return tidy(word[1:-1].replace(2 * mark, mark) if mark in "'\"" else word)


def parse(tree: Written, need_lengths: bool = False) -> list[Vertex]:
    """The vertices, children first. It does not recurse, since a tree may be as deep as it is wide."""
    limits.check(tree.source, tree.text.count(",") + tree.text.count("("), limits.VERTICES, "branches")
    done: list[Vertex] = []
    opened: list[Vertex] = []
    current = None
    stage = "start"  # then "name", "colon", "length", "end" and "over"

    def refuse(why: str) -> NoReturn:
        raise InputError(f"{tree.where(token.start())}: {why}.")

    for token in _TOKEN.finditer(tree.text):
        if token["skip"]:
            continue
        word = token["word"]
        mark = token["mark"]
        if mark == "(" and stage == "start":
            opened.append(Vertex(token.start()))
            limits.check(tree.source, len(opened), limits.NESTING, "levels of brackets")
            continue
        current = current or Vertex(token.start())
        if word and stage in ("start", "name"):
            current.name = unquoted(word)
            stage = "colon"
            if _is_join(current, word):
                refuse(_on_network(current.name))
        elif mark == ":" and stage in ("start", "name", "colon"):
            stage = "length"
        elif stage == "length":
            current.length = _length(token[0])
            stage = "end"
            # Summaries of a sample can have negative lengths, which matter only where lengths are used.
            if not (0 if need_lengths else -math.inf) <= current.length < math.inf:
                refuse(f"a length must be a number, 0 or more, not {quote(token[0])}")
        elif mark in (",", ")") and opened:
            if need_lengths and current.length is None:
                above = quote(current.name) if current.name else "this clade"
                refuse(f"the branch above {above} has no length")
            opened[-1].children.append(current)
            done.append(current)
            current = None if mark == "," else opened.pop()
            stage = "start" if mark == "," else "name"
        elif mark == ";" and not opened:
            stage = "over"
        elif word:
            refuse(f"{quote(word)} is out of place. A name with spaces needs 'quotation marks'")
        else:
            refuse(_UNCLOSED.get(mark, f"{quote(mark)} is out of place, or the brackets do not match"))
    if opened or stage == "length" or current is None:
        raise InputError(f"{tree.source} is not a whole Newick tree, such as {EXAMPLE}")
    done.append(current)
    _name_tips(tree, done)
    return done


def _length(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _is_join(vertex: Vertex, word: str) -> bool:
    """Whether a label can be nothing else. A tip called Aru#1 is a join only if the label comes twice."""
    found = _JOIN.search(word) if "#" in word else None
    return found is not None and bool(found[1] or not found.start() or vertex.children)


def _on_network(label: str) -> str:
    return f"{quote(label)} marks a join of two branches, so this is a network. Give a tree, with no joins"


def _name_tips(tree: Written, vertices: list[Vertex]) -> None:
    seen = set()
    for tip in (vertex for vertex in vertices if not vertex.children):
        tip.name = tree.translation.get(tip.name, tip.name)
        if not tip.name:
            raise InputError(f"{tree.where(tip.position)}: this node has no name.")
        if tip.name in seen:
            why = _on_network(tip.name) if _JOIN.search(tip.name) else f"node {quote(tip.name)} is repeated"
            raise InputError(f"{tree.where(tip.position)}: {why}.")
        seen.add(tip.name)
