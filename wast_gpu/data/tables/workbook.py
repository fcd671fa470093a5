"""xlsx, ods and xls."""

import io
import json
import subprocess
import sys
import zipfile
from contextlib import suppress

from wast_gpu.data import limits
from wast_gpu.data.grid import MAX_FIELDS, Grid, make_grid
from wast_gpu.data.tables import unpack
from wast_gpu.data.text import listing, loose, quote
from wast_gpu.errors import InputError


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(raw: bytes, name: str, chosen: str | None) -> dict[str, Grid]:
    """The sheets that are not empty, by name, or the chosen one alone."""
    sheets: list[tuple[str, list[bytes]]] = []
    for line in io.BytesIO(_unpack(raw, name)):
        if line.startswith(b'"'):
            sheets.append((json.loads(line), []))
        else:
            sheets[-1][1].append(line)
    if chosen is not None:
        sheets = [sheets[pick([title for title, _ in sheets], chosen, name)]]
    grids = {
        title: make_grid(f"{name}, sheet {quote(title)}", enumerate(map(json.loads, lines), 1), "row")
        for title, lines in sheets
    }
    grids = {title: grid for title, grid in grids.items() if grid.codes.size}
    if not grids:
        raise InputError(
            f"{name} is empty." if chosen is None else f"{name}: sheet {quote(chosen)} is empty."
        )
    return grids


def pick(titles: list[str], chosen: str, name: str) -> int:
    """The index that `data.sheet` means: a title, or else a number from 1."""
    for options in (list(map(loose, titles)), [str(i + 1) for i in range(len(titles))]):
        if loose(chosen) in options:
            return options.index(loose(chosen))
    raise InputError(f"data.sheet: {name} has no {quote(chosen)}. It has {listing(titles, 20)}.")


def _unpack(raw: bytes, name: str) -> bytes:
    size = 0
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(raw)) as archive:  # damage is reported below
        size = sum(member.file_size for member in archive.infolist())
    limits.check(name, size, limits.UNPACKED_BYTES, "bytes unpacked")
    caps = map(str, (limits.WORKBOOK_MEMORY, 2 * limits.FILE_BYTES, MAX_FIELDS))
    try:
        done = subprocess.run(
            [sys.executable, "-P", unpack.__file__, *caps],
            input=raw,
            capture_output=True,
            timeout=limits.WORKBOOK_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"{name}: opening it took more than the limit of {limits.WORKBOOK_SECONDS} seconds. "
            "Save the table as CSV."
        ) from None
    if done.returncode in (unpack.UNREADABLE, 1):
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        raise InputError(
            f"{name} cannot be opened as a workbook ({cause}). It is damaged, protected by a password, "
            "or another kind of archive, which must be unpacked first."
        )
    if done.returncode:
        raise InputError(
            f"{name}: its sheets are over the limit of {MAX_FIELDS:,} fields, counting empty ones, or of "
            f"{limits.WORKBOOK_MEMORY:,} bytes in memory. Copy the table alone to a new file."
        )
    return done.stdout
