"""From a path to text: the size limit and the encoding, for every reader."""

import codecs
import re
from pathlib import Path

from wast_gpu.data import limits
from wast_gpu.data.text import listing
from wast_gpu.errors import InputError

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"\x1f\x8b": "a gzip archive; unpack it first",
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"\x93NUMPY": "a NumPy file; load it and pass the array",
    b"{\\rtf": "rich text; save it as plain text",
}
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp874 mac_roman"
_CODE_PAGES += " cp932 gb18030 big5 cp949"


def read_bytes(path: Path) -> bytes:
    try:
        limits.check(str(path), path.stat().st_size, limits.FILE_BYTES, "bytes")
        with path.open("rb") as stream:
            # A pipe has no size until it has been read.
            raw = stream.read(None if path.is_file() else limits.FILE_BYTES + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', None) or error}).") from None
    limits.check(str(path), len(raw), limits.FILE_BYTES, "bytes")
    return raw


def decode(raw: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    """The file's text, with every line ending in a line feed. A guessed code page adds to `notes`."""
    for start, content in _NOT_TEXT.items():
        if raw.startswith(start):
            raise InputError(f"{name} is not a table: it is {content}.")
    marked = next((codec for mark, codec in _MARKS if raw.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(raw) or "utf-8"
    if codec == "utf-8" and b"\0" in raw:
        line = raw.count(b"\n", 0, raw.index(b"\0")) + 1
        raise InputError(f"{name}, line {line}: a zero byte. The file is not text, or it is damaged.")
    try:
        text = raw.decode(codec)
    except UnicodeDecodeError as error:
        guess = None if marked or encoding else _guess_code_page(raw)
        if guess is None:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: byte 0x{raw[error.start]:02x} is not {codec}. "
                "Save the file as UTF-8, or name its encoding with data.encoding."
            ) from None
        text = raw.decode(guess)
        words = re.findall(r'[^\s,;"]{0,20}[^\x00-\x7f][^\s,;"]{0,20}', text[:100_000])
        notes.append(
            f"{name} is not UTF-8, and was read as {guess}. "
            f"If {listing(dict.fromkeys(words), 4) or 'a name'} looks wrong, set data.encoding."
        )
    except UnicodeError as error:
        raise InputError(f"{name} cannot be read with data.encoding={codec}: {error}.") from None
    text = (
        text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    )
    limits.check(name, text.count("\n"), limits.LINES, "lines")
    if not text or text.isspace():
        raise InputError(f"{name} is empty.")
    return text


def _unmarked_utf16(raw: bytes) -> str | None:
    head = raw[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_code_page(raw: bytes) -> str | None:
    """None if no code page fits, or if the file is mostly UTF-8 and so is damaged or mixed."""
    head = raw[:2_000_000]
    lenient = head.decode("utf-8", "replace")
    broken = lenient.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) >= 2 * broken > 0:
        return None
    runs = re.findall(rb"[\x80-\xff]+", head)
    western = "".join(run.decode("cp1252", "replace") for run in runs)
    # A few names are too little for statistics, so scattered Western letters decide the matter first.
    if all(len(run) < 3 for run in runs) and all(c.isalpha() or c in "’‘“”–—…°\xa0" for c in western):
        candidates = ["cp1252"]
    else:
        from charset_normalizer import from_bytes

        words = [word for word in re.split(rb'[\s,;"]+', head) if not word.isascii()]
        matches = from_bytes(b" ".join(words[:5000]), cp_isolation=_CODE_PAGES.split())
        candidates = [match.encoding for match in matches]
    for codec in candidates:
        try:
            raw.decode(codec)
        except UnicodeDecodeError:
            continue
        return codec
    return None
