"""Which vertex of a tree stands for each node of a table."""

import math
import re
from collections.abc import Iterator

from wast_gpu.data.names import Finder
from wast_gpu.data.records import to_number
from wast_gpu.data.table import Table
from wast_gpu.data.text import listing, loose, quote
from wast_gpu.errors import InputError

# As in 'Hiw [hiww1237][hiw]-l-'. A language is marked -l-, and its dialects hang below it.
_GLOTTOLOG = re.compile(
    r"(?P<name>.*\S) ?\[(?P<code>[a-z0-9]{4}[0-9]{4})\](?:\[(?P<iso>\w+)\])?(?P<language>-l-)?"
)
# What a node's name may match, the surest first.
_GLOTTOCODE, _LANGUAGE, _TIP, _INNER, _ISO = range(5)


def clade_name(label: str) -> str:
    """An inner vertex's label as a name. Most are no names, but a clade's support, such as 0.98 or 85/100."""
    if found := _GLOTTOLOG.fullmatch(label):
        return found["name"]
    return label if math.isnan(to_number(label.partition("/")[0])) else ""


def _key(name: str) -> str:
    """Programs for trees take the spaces and the punctuation out of names."""
    return re.sub(r"[\s\-'.,/(){}]", "", loose(name)) or name


def _keys(label: str, is_tip: bool) -> Iterator[tuple[str, int]]:
    rank = _TIP if is_tip else _INNER
    if found := _GLOTTOLOG.fullmatch(label):
        yield found["code"], _GLOTTOCODE
        yield _key(found["name"]), _LANGUAGE if found["language"] else rank
        if found["iso"]:
            yield found["iso"], _ISO
    elif is_tip or clade_name(label):
        yield _key(label), rank


def place_nodes(table: Table, labels: dict[str, bool], source: str, notes: list[str]) -> dict[str, int]:
    """The nodes that each label stands for, as a clade. labels: True for those of tips."""
    index: dict[str, list[tuple[int, str]]] = {}
    exact = {node for node in table.nodes if labels.get(node)}
    for label, is_tip in labels.items():
        for key, rank in _keys(label, is_tip) if label not in exact else ():
            index.setdefault(key, []).append((rank, label))
    placed: dict[str, int] = {}
    missing = []
    respelled = []
    for i, node in enumerate(table.nodes):
        rank, label = (_TIP, node) if node in exact else _best(table, node, index, source)
        # Several dialects may share their language's glottocode.
        if not label or (label in placed and rank != _GLOTTOCODE):
            missing.append(node)
            continue
        placed[label] = placed.get(label, 0) | 1 << i
        if loose(label) != loose(node):
            respelled.append(f"{quote(node)} as {quote(label)}")
    if missing:
        spare = [label for label, is_tip in labels.items() if is_tip and label not in placed]
        hint = f" Among its other tips: {Finder(spare).hint(missing[0])}" if spare else ""
        raise InputError(
            f"data.tree: {source} has no tip for {listing(missing, 12)}. Spell the names alike, add the "
            f"tips, or leave the nodes out with data.drop_nodes.{hint}"
        )
    if respelled:
        more = f" and {len(respelled) - 6:,} more" if respelled[6:] else ""
        notes.append(f"In {source}, found {', '.join(respelled[:6])}{more}.")
    return placed


def _best(table: Table, node: str, index: dict[str, list[tuple[int, str]]], source: str) -> tuple[int, str]:
    """The rank and the label of a node's surest match, or a blank label."""
    matches = [
        (rank, order, label)
        for order, name in enumerate((node, *table.aliases.get(node, {}).values()))
        for rank, label in index.get(_key(name), ())
        if rank != _ISO or name == _key(name)  # the node Aru is not the language whose code is aru
    ]
    if not matches:
        return _ISO, ""
    best = min(matches)
    if (alike := sorted({match[2] for match in matches if match[:2] == best[:2]}))[1:]:
        raise InputError(
            f"data.tree: in {source}, node {quote(node)} may be any of {listing(alike)}. Spell it as the "
            "tree does, or give its glottocode in a column `glottocode` of data.nodes."
        )
    return best[0], best[2]
