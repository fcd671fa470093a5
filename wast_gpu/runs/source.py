"""Finding and reading the table that a run's settings name."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from wast_gpu.data.read import read
from wast_gpu.data.table import Table
from wast_gpu.errors import InputError
from wast_gpu.runs.settings import Settings

EXAMPLES = Path(__file__).parents[1] / "examples"


def locate(settings: Settings) -> Settings:
    """The settings with the dataset's files filled in, and with paths that hold from any folder."""
    file, nodes, dataset = settings.file, settings.data.nodes, settings.dataset
    if file is None and dataset.table is not None:
        file = _published(dataset.table, settings)
        nodes = nodes or (dataset.nodes and _published(dataset.nodes, settings))
    paths: dict[str, Any] = {key: absolute(getattr(settings.data, key)) for key in ("cost", "routes", "tree")}
    data = replace(settings.data, nodes=absolute(nodes), **paths)
    return replace(settings, file=absolute(file), out=absolute(settings.out), data=data)


def read_table(settings: Settings) -> Table:
    """The table that located settings name, or else the built-in example."""
    if settings.file is not None:
        return read(settings.file, settings.data)
    table = read(EXAMPLES / "ten" / "matrix.csv", settings.data)
    return replace(table, notes=("No table was given, so this is a simulated example.", *table.notes))


def absolute(path: str | None) -> str | None:
    return None if path is None else str(Path(os.path.expanduser(path)).absolute())


def _published(name: str, settings: Settings) -> str:
    if name in os.listdir(EXAMPLES):
        return str(EXAMPLES / name / "matrix.csv")
    root = os.environ.get("WAST_DATA_DIR")
    if root and os.path.exists(path := os.path.join(root, name)):
        return path
    lack = f"it is not in WAST_DATA_DIR ({root})" if root else "WAST_DATA_DIR is not set"
    where = f" The data is published at {settings.dataset.published}" if settings.dataset.published else ""
    raise InputError(
        f"This experiment needs {name}, and {lack}. Set WAST_DATA_DIR to the folder that holds it, "
        f"or give your own FILE.{where}"
    )
