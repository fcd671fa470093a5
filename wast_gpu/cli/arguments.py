"""The words of a command line: which are paths, which are keys, and what their values are."""

import os
import re
from collections.abc import Collection, Sequence
from typing import Any

from wast_gpu.errors import InputError
from wast_gpu.runs.agent import under_agent
from wast_gpu.runs.settings import KEYS, SHORT, check_key, is_text

_KEY = re.compile(r"\+{0,2}([\w.]+|hydra/[\w/]+)=(.*)", re.DOTALL)
_ITEM = re.compile(r"""\s*('[^']*'|"[^"]*"|\[.*?\]|[^,]*?)\s*(?:,|\Z)""", re.DOTALL)
_WORDS = {"null": None, "true": True, "false": False}


def split(
    arguments: Sequence[str], known: Collection[str], paths: int = 0
) -> tuple[list[str], dict[str, str]]:
    """The paths, and each key's text. A word with `=` in it is a path if there is such a file.

    A file named like a known key, such as a sweep's `seed=0`, counts only among the first `paths` paths.
    """
    found: list[str] = []
    keys: dict[str, str] = {}
    for word in arguments:
        match = _KEY.fullmatch(word)
        if word.startswith("-") and not os.path.exists(word):
            key = word.lstrip("-").partition("=")[0].replace("-", "_")
            hint = f"Write {key}=VALUE." if key in known else "Settings are written key=value."
            raise InputError(f"There is no option {word}. {hint}")
        if not match or (os.path.exists(word) and (match[1] not in known or len(found) < paths)):
            found.append(word)
            continue
        key, text = match.groups()
        if key.startswith(("hydra.", "hydra/")) and "launcher" in known:
            key = word.partition("=")[0]  # Hydra's own keys keep their +
        else:
            check_key(key, known)
        keys[key] = text
    return found, keys


def one_path(paths: Sequence[str], what: str) -> str:
    if not paths:
        raise InputError(f"No {what} was given.")
    if len(paths) > 1:
        raise InputError(
            f"Only one {what} is taken, and {len(paths)} were given: {', '.join(map(repr, paths))}. "
            "Put quotes round a path with spaces, and no spaces round the = of a key."
        )
    return paths[0]


def items(text: str) -> list[str]:
    """Splits at the commas that are outside brackets and quotes. Apostrophes inside a name are plain text."""
    return [item for item in _ITEM.findall(text) if item]


def unquote(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def names(text: str) -> list[str]:
    """A list, with or without its brackets."""
    return [unquote(item) for item in items(text[1:-1] if text[:1] + text[-1:] == "[]" else text)]


def scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return unquote(text)


def takes_names(key: str) -> bool:
    return key in KEYS and bool(KEYS[key].metadata.get("names"))


def value(key: str, text: str) -> Any:
    """The key's type decides, so that a path or a name is taken as it is typed."""
    key = SHORT.get(key, key)
    takes_text = takes_names(key) or (key in KEYS and is_text(key))
    # An agent writes Python's None. From anyone else, that word may be a name or a cell.
    if text == "null" or (text == "None" and (under_agent() or not takes_text)):
        return None
    if takes_names(key):
        return scalar(text) if key == "data.ordered" and text.lower() in _WORDS else names(text)
    return unquote(text) if takes_text else scalar(text)
