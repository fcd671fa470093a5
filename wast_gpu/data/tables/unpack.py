"""A program that turns a workbook on stdin into lines of JSON: each sheet's name, then its rows.

It runs as a process of its own because a few bytes of a workbook can ask for gigabytes (one cell in the
far corner, a row repeated a billion times), and the library then aborts the process that it is in.
"""

import io
import json
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

UNREADABLE, TOO_LARGE = 3, 4


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _open(raw: bytes) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(raw))
    except CalamineError:
        # The library gives the real cause only when a file's name tells it the format.
        suffix = "ods" if b"content.xml" in raw else "xlsx" if raw.startswith(b"PK") else "xls"
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, f"book.{suffix}")).write_bytes(raw)
            return CalamineWorkbook.from_path(path)


def main(memory: int, most_bytes: int, most_fields: int) -> int:
    with suppress(ImportError, ValueError, OSError):  # Windows has no such caps
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    from python_calamine import SheetTypeEnum

    try:
        book = _open(sys.stdin.buffer.read())
        for about in book.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = book.get_sheet_by_name(about.name)
            if sheet.end is not None:
                most_fields -= (sheet.end[0] + 1) * (sheet.end[1] + 1)
            if most_fields < 0:
                return TOO_LARGE
            print(json.dumps(about.name))
            for row in sheet.to_python(skip_empty_area=False):
                line = json.dumps([_text(value) for value in row], separators=(",", ":"))
                most_bytes -= len(line)
                if most_bytes < 0:
                    return TOO_LARGE
                print(line)
    except MemoryError:
        return TOO_LARGE
    except BaseException as error:  # a panic in the library is not an Exception
        print(ascii(str(error))[1:-1], file=sys.stderr)
        return TOO_LARGE if "limit" in str(error).lower() else UNREADABLE
    return 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
