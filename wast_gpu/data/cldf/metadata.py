"""The tables of a CLDF data set, found through its metadata. Nothing is fetched from the network."""

import io
import json
import warnings
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wast_gpu.data import limits
from wast_gpu.data.files import decode, read_bytes
from wast_gpu.data.headings import axis_of
from wast_gpu.data.records import Record, named_records
from wast_gpu.data.tables.delimited import split
from wast_gpu.data.text import listing, quote
from wast_gpu.errors import InputError

_COMPONENTS = ("Language", "Parameter", "Code", "Value", "Form", "Cognate", "Media")
# The standard's own headings, by which a table that comes without metadata is read.
STANDARD_HEADINGS = {
    "id": "ID",
    "languageReference": "Language_ID",
    "parameterReference": "Parameter_ID",
    "value": "Value",
    "form": "Form",
    "cognatesetReference": "Cognateset_ID",
}


@dataclass
class Component:
    """One table. `headings`, `nulls` and `separators` are by CLDF property."""

    path: Path
    headings: dict[str, str]
    nulls: dict[str, list[str]] = field(default_factory=dict)
    separators: dict[str, str] = field(default_factory=dict)
    delimiter: str | None = None
    encoding: str | None = None

    def records(self, required: list[str], notes: list[str]) -> list[Record]:
        name = str(self.path)
        if missing := [key for key in required if key not in self.headings]:
            raise InputError(f"{name}: the metadata gives it no column for {listing(missing)}.")
        grid = split(decode(self._bytes(), name, self.encoding, notes), name, self.delimiter, notes)
        return named_records(grid, {key: (heading,) for key, heading in self.headings.items()}, required)

    def entries(self, record: Record, key: str) -> list[str]:
        """What a field holds: nothing, one entry, or several if its column is a list."""
        parts = record[key].split(self.separators[key]) if key in self.separators else [record[key]]
        return [part.strip() for part in parts if part.strip() not in ("", *self.nulls.get(key, ()))]

    def _bytes(self) -> bytes:
        packed = self.path.with_name(self.path.name + ".zip")
        if self.path.exists() or not packed.exists():
            return read_bytes(self.path)
        raw = read_bytes(packed)
        try:
            with zipfile.ZipFile(io.BytesIO(raw)) as archive, archive.open(archive.infolist()[0]) as member:
                raw = member.read(limits.FILE_BYTES + 1)
        except Exception as error:  # each compression method has errors of its own
            raise InputError(f"{packed} cannot be unpacked ({error}).") from None
        limits.check(str(packed), len(raw), limits.FILE_BYTES, "bytes unpacked")
        return raw


def find_metadata(folder: Path) -> Path | None:
    found = sorted(folder.glob("*metadata.json")) if not (folder / "cldf").is_dir() else []
    found = found or sorted(folder.glob("cldf/*metadata.json"))
    if len(found) > 1:
        raise InputError(f"{folder} holds several data sets: {listing(p.name for p in found)}. Name one.")
    return found[0] if found else None


def read_metadata(path: Path, notes: list[str]) -> tuple[str, dict[str, Component]]:
    """The module, such as Wordlist, and the components that bear on traits."""
    try:
        description = json.loads(decode(read_bytes(path), str(path), None, notes))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not JSON ({error.msg})."
        ) from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be CLDF metadata.") from None
    if not isinstance(description, dict) or not isinstance(description.get("tables"), list):
        if isinstance(description, dict) and "features" in description:
            raise InputError(f"{path} is a map, with no traits. Give it beside a table, with data.nodes.")
        raise InputError(f"{path} is not CLDF metadata: it has no list of tables.")
    for part in (description, *description["tables"]):
        for key in ("tableSchema", "dialect"):
            if isinstance(part, dict) and isinstance(part.get(key), str):  # the library would fetch it
                raise InputError(
                    f"{path}: its {key} is a link, {quote(part[key])}. "
                    "Links are not followed: put it in the file."
                )
    try:
        from csvw import TableGroup
        from pycldf import Dataset
    except ImportError:
        raise InputError(
            f'{path}: reading CLDF needs an extra. In a clone of WaST: pip install ".[cldf]"'
        ) from None
    try:
        with warnings.catch_warnings(action="ignore"):
            dataset = Dataset(TableGroup.fromvalue({**description, "@context": "http://www.w3.org/ns/csvw"}))
            tables = {name: dataset.get(f"{name}Table") for name in _COMPONENTS}
            if tables["Form"] is not None or tables["Value"] is not None:
                del tables["Media"]  # it matters only where there is no other data
            components = {name: _component(path, t) for name, t in tables.items() if t is not None}
            for table in filter(_lists_loans, dataset.tables):
                with suppress(InputError):  # nothing but a note depends on it
                    components["Borrowing"] = _component(path, table)
            return dataset.module, components
    except InputError:
        raise
    except Exception as error:  # the library meets bad metadata with errors of every kind
        raise InputError(f"{path} is not valid CLDF metadata ({type(error).__name__}: {error}).") from None


def _lists_loans(table: Any) -> bool:
    standard = str(table.common_props.get("dc:conformsTo")).endswith("#BorrowingTable")
    return standard or Path(table.url.string).stem.lower() in ("loans", "loanwords", "borrowings")


def _component(metadata: Path, table: Any) -> Component:
    link = Path(table.url.string)
    if ":" in table.url.string or link.anchor or ".." in link.parts or not link.name:
        raise InputError(
            f"{metadata}: the table {quote(table.url.string)} is not in the data set's folder. "
            "Links are not followed: put a copy beside the metadata."
        )
    component = Component(metadata.parent / link, {})
    for column in table.tableSchema.columns:
        key = column.propertyUrl.uri.rpartition("#")[2] if column.propertyUrl else str(column.header)
        component.headings[key] = str(column.header)
        component.nulls[key] = list(column.inherit_null())
        if separator := column.inherit("separator"):
            component.separators[key] = str(separator)
    for heading in list(component.headings.values()):  # coordinates that lack their property
        if axis := axis_of(heading):
            component.headings.setdefault(axis, heading)
    if dialect := table.dialect or table._parent.dialect:
        component.delimiter = dialect.delimiter if dialect.delimiter in ("\t", ";", "|") else None
        component.encoding = None if "utf-8" in dialect.python_encoding.lower() else dialect.python_encoding
    return component
