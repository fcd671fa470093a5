"""Which reader a file goes to."""

from dataclasses import replace
from os.path import isdir
from pathlib import Path

from wast_gpu.data.cldf.reader import has_cldf_headings, is_cldf_table, read_cldf
from wast_gpu.data.files import decode, read_bytes
from wast_gpu.data.grid import Grid, NotATable
from wast_gpu.data.lexical.atlas import read_atlas
from wast_gpu.data.lexical.starling import is_starling, read_starling
from wast_gpu.data.lexical.wordlist import is_wordlist, read_wordlist
from wast_gpu.data.nexus.reader import is_nexus, read_nexus
from wast_gpu.data.sequences.fasta import is_fasta, read_fasta
from wast_gpu.data.sequences.phylip import is_phylip, read_phylip
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.tables.delimited import split
from wast_gpu.data.tables.long import read_long
from wast_gpu.data.tables.long_columns import is_long
from wast_gpu.data.tables.sheet import read_sheet
from wast_gpu.data.tables.workbook import is_workbook, read_sheets
from wast_gpu.data.text import listing, quote
from wast_gpu.errors import InputError


def read_file(path: Path, settings: DataSettings) -> Table:
    """The file as it stands, before anything is chosen or dropped. Its content decides, not its name."""
    name, chosen = str(path), settings.format
    if chosen == "cldf" or isdir(path) or (chosen == "auto" and path.suffix.lower() in (".json", ".geojson")):
        return read_cldf(path, settings)
    raw = read_bytes(path)
    if is_workbook(raw):
        if chosen in ("nexus", "phylip", "fasta"):
            raise InputError(f"{name} is a workbook, and data.format={chosen} is for plain text.")
        return _read_workbook(read_sheets(raw, name, settings.sheet), name, settings)
    notes: list[str] = []
    text = decode(raw, name, settings.encoding, notes)
    del raw
    if chosen == "nexus" or (chosen == "auto" and is_nexus(text)):
        table = read_nexus(text, name, settings)
    elif chosen == "fasta" or (chosen == "auto" and is_fasta(text)):
        table = read_fasta(text, name, settings)
    elif chosen == "phylip" or (chosen == "auto" and is_phylip(text)):
        table = read_phylip(text, name, settings)
    elif chosen == "auto" and text[:200].lstrip().lower().startswith(
        ("<?xml", "<beast", "<html", "<!doctype", "<kml")
    ):
        if "<kml" in text[:2000]:
            raise InputError(f"{name} is a map, with no traits. Give it beside a table, with data.nodes.")
        raise InputError(f"{name} is XML or HTML. Save the table as CSV, xlsx, ods or NEXUS.")
    else:
        grid = split(text, name, settings.separator, notes)
        del text
        if chosen == "auto" and is_cldf_table(grid, path):
            return read_cldf(path, settings)
        table = read_grid(grid, settings)
    return table.noting(*notes)


def read_grid(grid: Grid, settings: DataSettings) -> Table:
    """The rows and columns of a delimited file, a sheet or a data frame."""
    chosen = settings.format
    if chosen in ("auto", "wordlist", "atlas") and not settings.columns and is_starling(grid):
        return read_starling(grid, settings)
    if chosen == "atlas":
        listed = settings.columns or has_cldf_headings(grid) or is_long(grid)
        return read_long(grid, settings) if listed else read_atlas(grid, settings)
    if chosen == "long" or (chosen == "auto" and settings.columns and not settings.cognates):
        return read_long(grid, settings)
    if chosen == "wordlist" or (chosen == "auto" and (settings.cognates or is_wordlist(grid))):
        return read_wordlist(grid, settings)
    if chosen == "auto" and (has_cldf_headings(grid) or is_long(grid)):
        return read_long(grid, settings)
    return read_sheet(grid, settings)


def _read_workbook(sheets: dict[str, Grid], name: str, settings: DataSettings) -> Table:
    """The only sheet that holds data. One with a mistake in it counts, so that it is never passed over."""
    outcomes: dict[str, Table | InputError] = {}
    for title, grid in sheets.items():
        try:
            outcomes[title] = read_grid(grid, settings)
        except InputError as error:
            outcomes[title] = error
    fitting = [title for title, outcome in outcomes.items() if not isinstance(outcome, NotATable)]
    if len(fitting) > 1:
        raise InputError(
            f"{name} has several sheets with data: {listing(fitting)}. Choose one with data.sheet."
        )
    title = fitting[0] if fitting else max(sheets, key=lambda title: sheets[title].codes.size)
    outcome, others = outcomes[title], listing(other for other in sheets if other != title)
    if isinstance(outcome, InputError):
        raise InputError(f"{outcome} For another sheet ({others}), set data.sheet.") if others else outcome
    if others:
        return replace(outcome, notes=(f"Read sheet {quote(title)}, and not {others}.", *outcome.notes))
    return outcome
