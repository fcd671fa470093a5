"""What may change when a run goes on, and what would make it another run."""

import csv
import json
import os
from collections.abc import Mapping
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from wast_gpu.base.model import PLACES
from wast_gpu.data.keys import show
from wast_gpu.data.read import read
from wast_gpu.data.table import Table
from wast_gpu.data.text import quote
from wast_gpu.errors import InputError
from wast_gpu.models.registry import model_class
from wast_gpu.runs import first_tree
from wast_gpu.runs.folder import DATA, SETTINGS, RunFolder, table_text
from wast_gpu.runs.record import Record
from wast_gpu.runs.settings import FREE, Settings, flatten
from wast_gpu.runs.source import absolute, locate, read_table
from wast_gpu.sampling.hardware import cards
from wast_gpu.stats.pool import data_difference

DATA_FILES = ("data.nodes", "data.cost", "data.routes", "data.tree")
REDRAWN = (*PLACES, "group")  # the fields of a table that a run takes anew, unless its model uses them
# Paths are free because it is the table that is compared, wherever it now lies.
ALSO_FREE = ("existing", "out", "file", *DATA_FILES, "dataset.")
# What a run settles for itself when it starts, if it was left open.
PINNED = {"sampler.chains": None, "sampler.warmup": None, "sampler.particles": None}


def amend(record: Record, keys: Mapping[str, Any]) -> Record:
    """The record with new values of the keys that leave its chains as they are."""
    given = {key: value for key, value in flatten(keys).items() if PINNED.get(key, ...) != value}
    settings = record.settings.changed(_giving_way(record, given) | given)
    old, new = record.settings.flat(), settings.flat()
    if changed := [key for key in old if old[key] != new[key] and not key.startswith(FREE + ALSO_FREE)]:
        named = "; ".join(f"{key} was {show(old[key])} and is now {show(new[key])}" for key in changed)
        raise InputError(
            f"A run cannot go on with other settings: {named}. Start a new one with `wast fit`. "
            f"These may change: {', '.join(FREE)}."
        )
    if settings.sampler.sweeps is not None and settings.sampler.sweeps < record.effort.sweeps:
        raise InputError(
            f"sampler.sweeps={settings.sampler.sweeps} is fewer than the {record.effort.sweeps} that the run "
            "has done. The count includes them."
        )
    return replace(record, settings=settings)


def _giving_way(record: Record, given: Mapping[str, Any]) -> dict[str, str]:
    """The saved back end gives way to a new device, and the saved device to a new back end."""
    if not record.snapshot:
        return {}
    device, was_cpu = given.get("device", record.settings.device), record.effort.device == "cpu"
    if (backend := given.get("backend")) == ("triton" if was_cpu else "numba"):
        return {"device": "cuda" if was_cpu else "cpu"}
    if backend is None and device == "auto" and not was_cpu:
        # The card is kept if it is there and has room, and Triton is then chosen again.
        return {"backend": "auto"} if record.settings.backend == "triton" or not cards() else {}
    return {"backend": "auto"} if device != "auto" and (device == "cpu") != was_cpu else {}


def edited_settings(record: Record, folder: RunFolder) -> dict[str, Any]:
    """The keys in settings.json that would make another run, so that an edit is refused and not ignored."""
    path, saved = folder.path / SETTINGS, record.settings.flat()
    try:
        keys = Settings.from_keys(json.loads(path.read_bytes())).flat() if path.is_file() else {}
    except (ValueError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Delete it, and it will be written again."
        ) from None
    # The copy may be newer than a checkpoint from before the sampler was built.
    left_open = [key for key, value in PINNED.items() if saved[key] == value]
    skipped = (*FREE, *ALSO_FREE, *left_open)
    return {key: value for key, value in keys.items() if value != saved[key] and not key.startswith(skipped)}


def check_copy(record: Record, folder: RunFolder) -> None:
    """Refuses an edited data.csv, since the run would go on with the table in its checkpoint."""
    path = folder.path / DATA
    if not path.is_file():
        return
    texts = table_text(record), path.read_text("utf-8-sig", "replace")
    lines = zip_longest(*(_cells(text, len(record.table.nodes)) for text in texts), fillvalue="")
    for number, (was, now) in enumerate(lines, 1):
        if was != now:
            raise InputError(
                f"The data has changed: line {number} of {path} was {quote(was)} and is now {quote(now)}. "
                "Start a new run with `wast fit`, or delete that copy to go on with the data as it was."
            )


def _cells(text: str, nodes: int) -> list[str]:
    """Each line's label and cells. Descriptions are left out, as another version may word them otherwise."""
    try:
        return [",".join([row[0], *row[-nodes:]]) for row in csv.reader(text.splitlines()) if row]
    except csv.Error:
        return text.splitlines()


def with_source(record: Record, keys: Mapping[str, Any]) -> Record:
    """Reads the run's files again, if they are there or `keys` name them, and goes on as `with_table`."""
    settings = record.settings
    paths = [path for path in (settings.file, *(settings.flat()[key] for key in DATA_FILES)) if path]
    there = all(os.path.isfile(path) or os.path.isdir(path) for path in paths)
    if not settings.file or not (there or keys.get("file") is not None):
        return with_files(record, keys)
    try:
        return with_table(record, read_table(locate(settings)))
    except InputError as error:
        own_copy = " To go on with the run's own copy of the data, add file=null."
        raise InputError(f"{error}{own_copy * all(keys.get(key) is None for key in DATA_FILES)}") from None


def with_files(record: Record, keys: Mapping[str, Any]) -> Record:
    """The same from the run's own copy of the table, and those of the DATA_FILES that `keys` name."""
    files = {key: absolute(keys[key]) for key in DATA_FILES if keys.get(key) is not None}
    if not files:
        return record
    table = read(first_tree.as_given(record.table), Settings.from_keys(files).data)
    return with_table(replace(record, settings=record.settings.changed(files)), table)


def with_table(record: Record, table: Table) -> Record:
    """Refuses a table that the model would tell from the run's own. It takes any new places and groups."""
    then = record.table
    if difference := data_difference(then, table) or _details(record, table):
        raise InputError(
            f"The data has changed since the run began (then against now: {difference}). "
            "New data needs a new run."
        )
    if all(_same(getattr(then, name), getattr(table, name)) for name in REDRAWN):
        return record
    drawn = {name: getattr(table, name) for name in REDRAWN}
    notes = (*first_tree.as_given(table).notes, *first_tree.fitted_notes(then))
    return replace(record, table=replace(then, **drawn, notes=notes))


def _details(record: Record, table: Table) -> str | None:
    """The first difference beyond the cells that the model would notice."""
    settings, then, table = record.settings, first_tree.as_given(record.table), first_tree.as_given(table)
    uses = model_class(settings.model.name).uses
    for name in (*uses(then, settings.model), *uses(table, settings.model)):
        if not _same(getattr(then, name), getattr(table, name)):
            return f"the nodes' {name.replace('_', ' ')} differs, and the model uses it"
    column = settings.data.types
    if column is not None and then.descriptions.get(column) != table.descriptions.get(column):
        return f"the traits' types in {column!r} differ"
    return None


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return np.array_equal(first, second, equal_nan=True)
    return type(first) is type(second) and first == second
