"""A study's results.json, which grows by one result at a time, so that the study can be run in parts."""

import json
from pathlib import Path
from typing import Any

from filelock import FileLock

# By part, and then by name.
Results = dict[str, dict[str, dict[str, Any]]]


def read(folder: Path) -> Results:
    path = folder / "results.json"
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


def add(folder: Path, part: str, name: str, result: dict[str, Any], digits: int = 2) -> None:
    """Each result has a line of its own. Several processes may add at once."""
    folder.mkdir(parents=True, exist_ok=True)
    rounded = json.loads(json.dumps(result), parse_float=lambda x: round(float(x), digits))
    with FileLock(folder / "results.lock"):
        results = read(folder)
        results.setdefault(part, {})[name] = rounded
        blocks = (
            f'"{title}": {{\n'
            + ",\n".join(f' "{key}": {json.dumps(x)}' for key, x in sorted(found.items()))
            + "\n}"
            for title, found in sorted(results.items())
        )
        draft = folder / "results.draft"
        draft.write_text("{" + ",\n".join(blocks) + "}\n", "utf-8")
        draft.replace(folder / "results.json")
