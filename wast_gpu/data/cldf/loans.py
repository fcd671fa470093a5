"""Whether the loans that a data set lists apart are hidden from its cognate sets."""

from collections.abc import Iterator

from wast_gpu.data.cldf.metadata import Component
from wast_gpu.data.lexical.cognate_sets import HIDDEN
from wast_gpu.data.records import Record
from wast_gpu.data.text import count, loose
from wast_gpu.errors import InputError


def on_loans(table: Component, sets_of: dict[str, set[str]]) -> Iterator[str]:
    """sets_of: the cognate sets of each form that has any, by its ID."""
    try:
        records = table.records(list(table.headings)[:1], [])
    except InputError:  # nothing but this note depends on the table
        return
    kept = list(_kept_with_source(records, table, sets_of))
    listed = f"{table.path} lists {count(len(records), 'loan')}"
    if 2 * kept.count(False) > len(kept):
        yield f"Warning: {listed}, and the cognate sets keep them apart from their sources. {HIDDEN}"
    elif records and not kept:
        yield f"{listed}. The cognate sets may keep them apart from their sources. {HIDDEN}"


def _kept_with_source(
    records: list[Record], table: Component, sets_of: dict[str, set[str]]
) -> Iterator[bool]:
    """For each loan whose source is in the data set, whether the two share a cognate set.

    A row names the source's form or the source's set, or else the cluster of words that were borrowed.
    """
    keys = {loose(heading).replace(" ", ""): key for key, heading in table.headings.items()}
    cluster = next((key for heading, key in keys.items() if "cluster" in heading), "")
    clusters: dict[str, list[set[str]]] = {}
    for record in records:
        sets = sets_of.get(record["targetFormReference"])
        if sets and (source := sets_of.get(record["sourceFormReference"])):
            yield bool(sets & source)
        elif source_set := record[keys.get("sourcecognatesetid", "")]:
            yield source_set == record[keys.get("cognatesetid", "")]
        elif sets and record[cluster]:
            clusters.setdefault(record[cluster], []).append(sets)
    yield from (bool(set.intersection(*members)) for members in clusters.values() if len(members) > 1)
