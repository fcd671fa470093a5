"""The languages and the parameters of a CLDF data set."""

from dataclasses import replace

from wast_gpu.data.choose import ID
from wast_gpu.data.cldf.metadata import Component
from wast_gpu.data.names import FirstSpelling, numbered
from wast_gpu.data.records import Record
from wast_gpu.data.table import Table
from wast_gpu.data.text import quote

LANGUAGE, PARAMETER = "languageReference", "parameterReference"


class Catalogue:
    """Languages or parameters: those listed in their own table, or else those that the data refers to."""

    def __init__(self, table: Component | None, data: list[Record], key: str, notes: list[str]) -> None:
        self.key, self.table = key, table
        self.records = [] if table is None else list(by_id(table.records(["id"], notes)).values())
        ids = [r["id"] for r in self.records] or list(dict.fromkeys(r[key] for r in data if r[key]))
        first = FirstSpelling()
        if not self.records and (alike := [name for name in ids if first[name] != name]):
            notes.append(
                f"IDs such as {quote(alike[0])} and {quote(first[alike[0]])} look alike, but were kept apart."
            )
        names = [record["name"] for record in self.records]
        self.ids: dict[str, str] = {}
        if any(names) and (not all(names) or len(set(names)) < len(ids)):
            file = self.records[0].grid.name
            if key == PARAMETER:
                names = list(numbered([name or id_ for name, id_ in zip(names, ids, strict=True)]))
                self.ids = dict(zip(names, ids, strict=True))
                notes.append(
                    f"Some names in {file} repeat or are blank. Those that repeat were numbered #1, #2 and "
                    "so on, and a blank one was replaced by its ID. The IDs also select traits."
                )
            else:
                notes.append(f"The names in {file} repeat or are blank, so IDs are used.")
                names = ids
        elif not any(names):
            names = ids
        self.names, self._index = tuple(names), {name: i for i, name in enumerate(ids)}

    def with_ids(self, table: Table, column: str | None = None) -> Table:
        """With the IDs, if the names had to be mended. column: holds the names, if the labels do not."""
        if not self.ids:
            return table
        names = table.descriptions[column] if column else table.traits
        return replace(
            table, descriptions={**table.descriptions, ID: tuple(map(self.ids.__getitem__, names))}
        )

    def index(self, record: Record, name: str) -> int:
        if name not in self._index:
            raise record.error(
                self.key, f"is not an ID in {self.table.path.name if self.table else 'the data'}"
            )
        return self._index[name]


def by_id(records: list[Record]) -> dict[str, Record]:
    found: dict[str, Record] = {}
    for record in records:
        if not record["id"] or found.setdefault(record["id"], record) is not record:
            raise record.error("id", "is not an ID of its own")
    return found
