"""Choosing nodes and traits, and dropping the rows that cannot have been recorded."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wast_gpu.data.names import Finder
from wast_gpu.data.phylogeny.clades import pruned
from wast_gpu.data.sets import own_column
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import PRESENT, UNKNOWN, Table
from wast_gpu.data.text import count, listing, loose, quote, tidy
from wast_gpu.errors import InputError

# The description column of NEXUS character sets, and what joins the sets of a character in several.
CHARSET, JOINT = "charset", "; "
# The description column of the IDs of CLDF parameters, where their names had to be mended.
ID = "ID"


def choose_nodes(table: Table, settings: DataSettings) -> Table:
    finder, keep = Finder(table.nodes), np.ones(len(table.nodes), bool)
    for key, names in (("keep_nodes", settings.keep_nodes), ("drop_nodes", settings.drop_nodes)):
        if not names:
            continue
        named = np.zeros_like(keep)
        for name in names:
            if (index := finder.find(tidy(name))) is None:
                raise InputError(f"data.{key}: there is no node {quote(name)}. {finder.hint(name)}")
            named[index] = True
        keep &= named if key == "keep_nodes" else ~named
    if keep.all():
        return table
    if keep.sum() < 2:
        raise InputError(
            f"data.keep_nodes and data.drop_nodes leave {count(int(keep.sum()), 'node')}. "
            "At least two are needed."
        )
    dropped = _kept(table.nodes, ~keep)
    nodes = _kept(table.nodes, keep)
    if table.routes is not None:
        table = _with_routes_among(table, table.routes, keep)
    if table.tree is not None:
        tree, labels = pruned(table.tree, table.tree_labels, keep, nodes)
        table = replace(table, tree=tree, tree_labels=labels)
    per_node = {name: getattr(table, name) for name in ("latitude", "longitude", "age")}
    return replace(
        table,
        cells=table.cells[:, keep],
        nodes=nodes,
        words=words_of(table, table.traits, nodes),
        group=None if table.group is None else _kept(table.group, keep),
        cost=None if table.cost is None else table.cost[np.ix_(keep, keep)],
        notes=(*table.notes, f"Dropped {count(len(dropped), 'node')}, as asked: {listing(dropped)}."),
        **{name: values[keep] for name, values in per_node.items() if values is not None},
    )


def _with_routes_among(table: Table, routes: np.ndarray, keep: np.ndarray) -> Table:
    among = keep[routes].all(0)
    if not among.any():
        raise InputError("data.keep_nodes and data.drop_nodes leave none of the table's routes.")
    cost = None if table.route_cost is None else table.route_cost[among]
    return replace(table, routes=(keep.cumsum() - 1)[routes[:, among]], route_cost=cost)


def words_of(table: Table, traits: Iterable[str], nodes: Iterable[str]) -> dict[str, dict[str, str]]:
    """The part of `Table.words` for these traits and nodes."""
    wanted = set(nodes)
    words = {
        trait: {node: form for node, form in table.words.get(trait, {}).items() if node in wanted}
        for trait in (traits if table.words else ())
    }
    return {trait: forms for trait, forms in words.items() if forms}


def choose_traits(table: Table, settings: DataSettings, source: str) -> Table:
    keep = np.ones(len(table.traits), bool)
    if settings.keep_traits:
        keep &= matching(table, settings.keep_traits, "data.keep_traits")
    if settings.drop_traits:
        keep &= ~matching(table, settings.drop_traits, "data.drop_traits")
    table = _drop(table, ~keep, "by data.keep_traits or data.drop_traits", source)
    table = _drop(table, ~(table.cells == PRESENT).any(1), "with no 1 in any node", source)
    rare = (table.cells == PRESENT).sum(1) < settings.min_present
    table = _drop(table, rare, f"with fewer ones than data.min_present={settings.min_present}", source)
    if not settings.all_ones:
        everywhere = np.isin(table.cells, (PRESENT, UNKNOWN)).sum(1) == len(table.nodes)
        table = _drop(table, everywhere, "whose known cells are all ones (data.all_ones=false)", source)
    return table


def draw_sample(table: Table, settings: DataSettings) -> Table:
    size, total = settings.sample, len(table.traits)
    if size is None or size == total:
        return table
    if size > total:
        raise InputError(f"data.sample is {size:,}, but there are only {count(total, 'trait')} to draw from.")
    # NumPy promises the same stream in every version for a bit generator, but not for `choice`.
    order = np.random.PCG64(settings.sample_seed).random_raw(total).argsort(kind="stable")
    note = f"Drew {size:,} of {total:,} traits at random, with data.sample_seed={settings.sample_seed}."
    return _take(table, np.isin(np.arange(total), order[:size]), note)


def matching(table: Table, wanted: list[str], key: str) -> np.ndarray:
    """(trait,) True where the label, a description or a character set is one of `wanted`."""
    index: dict[str, list[int]] = {}
    for heading, texts in (("trait", table.traits), *table.descriptions.items()):
        for i, text in enumerate(texts):
            for part in text.split(JOINT) if heading == CHARSET else (text,):
                index.setdefault(part, []).append(i)
                index.setdefault(f"{heading}:{part}", []).append(i)
    found = np.zeros(len(table.traits), bool)
    for value in wanted:
        spellings = [value] if value in index else [text for text in index if loose(text) == loose(value)]
        if not spellings and (former := _formerly(table, value)):
            found[former] = True
        elif not spellings:
            options = [
                text for texts in (*table.descriptions.values(), table.traits) for text in texts if text
            ]
            raise InputError(
                f"{key}: no trait has the label, character set or description {quote(value)}. "
                + Finder(list(dict.fromkeys(options))).hint(value)
            )
        for text in spellings:
            found[index[text]] = True
    return found


def _formerly(table: Table, value: str) -> list[int]:
    """The traits that have this label without its number, or with their ID in place of their name."""
    own = own_column(table)
    stems = table.descriptions[own] if own else table.traits
    ids = table.descriptions.get(ID, stems)
    found = []
    for i, (label, stem, id_) in enumerate(zip(table.traits, stems, ids, strict=True)):
        bare, rest = re.sub(r"#[0-9]+$", "", stem), label.removeprefix(stem)
        if value in (bare, bare + rest, id_ + rest, re.sub(r"#[0-9]+$", "", label)):
            found.append(i)
    return found


def _drop(table: Table, rows: np.ndarray, reason: str, source: str) -> Table:
    if not rows.any():
        return table
    if rows.all():
        raise InputError(f"{source}: no trait is left after dropping {count(len(rows), 'trait')} {reason}.")
    dropped = _kept(table.traits, rows)
    return _take(table, ~rows, f"Dropped {count(len(dropped), 'trait')} {reason}: {listing(dropped, 3)}.")


def _take(table: Table, keep: np.ndarray, note: str) -> Table:
    return replace(take_traits(table, keep), notes=(*table.notes, note))


def take_traits(table: Table, keep: np.ndarray) -> Table:
    """keep: (trait,) booleans."""
    traits = _kept(table.traits, keep)
    return replace(
        table,
        cells=table.cells[keep],
        traits=traits,
        descriptions={heading: _kept(texts, keep) for heading, texts in table.descriptions.items()},
        words=words_of(table, traits, table.nodes),
    )


def _kept(texts: tuple[str, ...], keep: np.ndarray) -> tuple[str, ...]:
    return tuple(texts[i] for i in np.flatnonzero(keep))
