"""CLDF word lists and structure data sets."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from wast_gpu.data import limits
from wast_gpu.data.cldf.catalogue import LANGUAGE, PARAMETER, Catalogue
from wast_gpu.data.cldf.metadata import STANDARD_HEADINGS, Component, find_metadata, read_metadata
from wast_gpu.data.cldf.structure import read_structure
from wast_gpu.data.cldf.words import read_words
from wast_gpu.data.files import decode, read_bytes
from wast_gpu.data.grid import Grid
from wast_gpu.data.headings import heads_traits
from wast_gpu.data.lexical.cognate_sets import cognate_table
from wast_gpu.data.names import Finder
from wast_gpu.data.nexus.reader import read_nexus
from wast_gpu.data.places.degrees import coordinates
from wast_gpu.data.places.nodes import aliases_of
from wast_gpu.data.records import Record
from wast_gpu.data.sets import CONCEPT
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.text import listing
from wast_gpu.errors import InputError


def has_cldf_headings(grid: Grid) -> bool:
    header = grid.row(0) if grid.codes.size else []
    return {"Language_ID", "Parameter_ID"} <= set(header) and not heads_traits(header[0])


def is_cldf_table(grid: Grid, path: Path) -> bool:
    """Without metadata, CLDF knows a table by its file's name. Under another name it is a long table."""
    if not has_cldf_headings(grid):
        return False
    metadata = find_metadata(path.parent)
    tables = read_metadata(metadata, [])[1].values() if metadata else ()
    return path.stem.lower() in ("forms", "values") or any(table.path == path for table in tables)


def read_cldf(path: Path, settings: DataSettings) -> Table:
    """path: the metadata, its folder, or the table of forms or values."""
    notes: list[str] = []
    metadata = (
        path
        if path.suffix.lower().endswith("json")
        else find_metadata(path if path.is_dir() else path.parent)
    )
    if metadata is None and path.is_dir():
        raise InputError(f"{path} is a folder with no CLDF metadata (*metadata.json). Name a file in it.")
    module, tables = ("", {}) if metadata is None else read_metadata(metadata, notes)
    if path != metadata and not path.is_dir():
        if any(table.path == path for table in tables.values()):
            notes.append(f"Read the whole data set that {metadata} describes.")
        else:
            tables = {"Form" if path.stem.lower() == "forms" else "Value": Component(path, STANDARD_HEADINGS)}
    forms = "Form" in tables and (module != "StructureDataset" or "Value" not in tables)
    if not forms and "Value" not in tables:
        return _phylogeny(path, tables, settings, notes)
    records = tables["Form" if forms else "Value"].records(
        [LANGUAGE, PARAMETER, "id" if forms else "value"], notes
    )
    languages = Catalogue(tables.get("Language"), records, LANGUAGE, notes)
    parameters = Catalogue(tables.get("Parameter"), records, PARAMETER, notes)
    limits.check(str(path), len(languages.names), limits.NODES, "nodes")
    if forms:
        words = read_words(tables, records, languages, parameters, settings, notes)
        table = cognate_table(str(path), languages.names, words, notes)
        table = parameters.with_ids(table, CONCEPT)
    else:
        table = read_structure(str(path), tables, records, languages, parameters, settings, notes)
    return _placed(table, languages.records)


def _placed(table: Table, languages: Sequence[Record | None]) -> Table:
    notes = list(table.notes)
    latitude, longitude = coordinates(languages, table.nodes, notes, header=0)
    aliases = aliases_of(languages, table.nodes)
    return replace(table, latitude=latitude, longitude=longitude, aliases=aliases, notes=tuple(notes))


def _phylogeny(path: Path, tables: dict[str, Component], settings: DataSettings, notes: list[str]) -> Table:
    """A data set of trees has no table of values, but may list the matrix that they were inferred from."""
    files = tables["Media"].records(["downloadUrl"], notes) if "Media" in tables else []
    # In CLDF, file:/data.nex and file:///data.nex both lie in the data set's folder.
    links = [
        Path(unquote(re.sub("^file:/*", "", r["downloadUrl"])))
        for r in files
        if r["downloadUrl"].lower().endswith((".nex", ".nexus"))
    ]
    texts: dict[str, str] = {}
    for link in links:
        local = not (link.anchor or ".." in link.parts or re.search("[:\0]", str(link)))
        if local and (file := tables["Media"].path.parent / link).is_file():
            text = decode(read_bytes(file), str(file), settings.encoding, notes)
            texts |= {str(file): text} if re.search(r"\bmatrix\b", text, re.IGNORECASE) else {}
    if len(texts) != 1:
        advice = f"If a matrix is in {listing(map(str, links))}, name that file." if links else ""
        raise InputError(
            f"{path} has neither forms nor values. {advice or 'A Wordlist or a StructureDataset is needed.'}"
        )
    ((name, text),) = texts.items()
    table = read_nexus(text, name, settings)
    languages = Catalogue(tables.get("Language"), [], LANGUAGE, notes)
    notes.append(f"{path} has neither forms nor values, so its matrix {name} was read.")
    rows = {record["id"]: i for i, record in enumerate(languages.records)}
    if not set(table.nodes) <= rows.keys():
        finder = Finder(languages.names, aliases_of(languages.records, languages.names))
        found = [finder.find(node) for node in table.nodes]
        if rows and (unlisted := [n for n, i in zip(table.nodes, found, strict=True) if i is None]):
            notes.append(f"The table of languages has no row, and so no place, for {listing(unlisted)}.")
        return _placed(table.noting(*notes), [None if i is None else languages.records[i] for i in found])
    named = replace(table, nodes=tuple(languages.names[rows[node]] for node in table.nodes))
    return _placed(named.noting(*notes), [languages.records[rows[node]] for node in table.nodes])
