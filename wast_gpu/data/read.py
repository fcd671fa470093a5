"""From a file or an array to the table that is fitted."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any

import numpy as np

from wast_gpu.data import remarks
from wast_gpu.data.checks import checked
from wast_gpu.data.choose import choose_nodes, choose_traits, draw_sample
from wast_gpu.data.formats import read_file, read_grid
from wast_gpu.data.memory import arrays, frames
from wast_gpu.data.phylogeny.family import with_tree
from wast_gpu.data.places.costs import with_cost
from wast_gpu.data.places.nodes import with_nodes
from wast_gpu.data.places.pair_lists import with_routes
from wast_gpu.data.sets import trait_sets
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.text import count, listing, quote
from wast_gpu.errors import InputError

# The keys that say how to open a file, where its cells are, and how to read them.
_OF_FILES = ("sheet", "encoding", "separator")
_OF_LAYOUT = ("format", "traits_in", "descriptions", "cognates", "columns")
_OF_CELLS = ("blank", "present", "absent", "unknown", "multistate", "ordered", "counts", "states")


def read(
    source: Any,
    settings: DataSettings | None = None,
    *,
    nodes: Iterable[object] | None = None,
    traits: Iterable[object] | None = None,
) -> Table:
    """Read a path, a (trait, node) array or a Table, and apply the choices in `settings`.

    `nodes` and `traits` name an array's columns and rows. Whatever was recoded or dropped is in `notes`.
    """
    settings = settings or DataSettings()
    if isinstance(source, str | PathLike | Table) and not (nodes is None and traits is None):
        raise InputError("Only an array takes names of nodes and traits: a file or a Table has its own.")
    if isinstance(source, str | PathLike):
        name, table = str(source), read_file(Path(expanduser(source)), settings)
    else:
        name, table = _in_memory(source, settings, nodes, traits)
    if len(table.nodes) < 2 or not table.traits:
        raise InputError(
            f"{name} has {count(len(table.nodes), 'node')} and {count(len(table.traits), 'trait')}. "
            "At least two nodes and a trait are needed."
        )
    if settings.types is not None and settings.types not in table.descriptions:
        raise InputError(
            f"data.types: {name} has no description column {quote(settings.types)}. "
            f"It has {listing(table.descriptions, 12) or 'none'}."
        )
    trait_sets(table, settings.sets)  # a wrong column is refused now, and not after the fit
    everyone = table.nodes
    table = choose_nodes(table, settings)
    if settings.nodes is not None:
        table = with_nodes(table, settings.nodes, everyone)
    if settings.cost is not None:
        table = with_cost(table, settings.cost, everyone)
    if settings.routes is not None:
        table = with_routes(table, settings.routes, everyone)
    if settings.tree is not None:
        table = with_tree(table, settings.tree, everyone)
    table = choose_traits(table, settings, name)
    recording = tuple(remarks.on_recording(table, settings))  # of the whole table, not of a sample
    table = draw_sample(table, settings)
    notes = dict.fromkeys((*table.notes, *recording, *remarks.on_cells(table)))
    return replace(table, cells=np.ascontiguousarray(table.cells), notes=tuple(notes))


def _in_memory(
    source: Any, settings: DataSettings, nodes: Iterable[object] | None, traits: Iterable[object] | None
) -> tuple[str, Table]:
    """No key is passed over in silence: it takes effect as it would for a file, or a message says why not."""
    if isinstance(source, Table):
        idle = _idle(settings, _OF_FILES + _OF_LAYOUT + _OF_CELLS, "a Table, which has been read already")
        return "The table", checked(source).noting(*idle)
    name = frames.NAME if frames.is_frame(source) else arrays.NAME
    if settings.format in ("nexus", "cldf", "phylip", "fasta"):
        raise InputError(f"{name} cannot be read with data.format={settings.format}, which is for files.")
    if frames.is_frame(source) and nodes is None and traits is None and frames.needs_layout(source, settings):
        table = frames.read_frame(source, settings)
    elif settings.format in ("long", "atlas", "wordlist") or settings.cognates or settings.columns:
        table = read_grid(arrays.as_grid(source, settings, nodes, traits), settings)
    elif settings.descriptions:
        raise InputError(f"data.descriptions: {name} is all cells. Give a data frame with its own headings.")
    else:
        table = arrays.read_array(source, settings, nodes, traits)
    return name, table.noting(*_idle(settings, _OF_FILES, "data that is not in a file"))


def _idle(settings: DataSettings, keys: tuple[str, ...], what: str) -> list[str]:
    default = DataSettings()
    given = [f"data.{key}" for key in keys if getattr(settings, key) != getattr(default, key)]
    return [f"{', '.join(given)} had no effect on {what}."] if given else []
