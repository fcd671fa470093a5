"""The models that have kernels, and tables that all of them take."""

import inspect
from pathlib import Path
from typing import Any

import numpy as np

from wast_gpu.cli.bench import model_names
from wast_gpu.data.table import NEVER, PRESENT, Table
from wast_gpu.models.registry import model_class
from wast_gpu.network.model import NetworkModel
from wast_gpu.runs.settings import Settings

# What makes other machine code, with each key under the name that a model lists in its `keys`.
OPTIONS = {"prior.length_max": 2.0}


def models_for_a_card() -> list[str]:
    return [name for name in model_names() if not model_class(name).cpu_only]


def models_with_kernels() -> list[str]:
    """Those whose folder holds one. Others use a card through plain torch."""

    def has_kernels(name: str) -> bool:
        sources = Path(inspect.getfile(model_class(name))).parent.rglob("*.py")
        return any("@triton.jit" in source.read_text("utf-8") for source in sources)

    return list(filter(has_kernels, models_for_a_card()))


def patches(nodes: int, traits: int, marked: bool = False) -> Table:
    """Places on a map, and traits that each cover a ragged patch of it. marked: some cells are N."""
    rng = np.random.default_rng(nodes)
    places = rng.random((nodes, 2))
    distance = np.linalg.norm(places[rng.integers(nodes, size=traits), None] - places, axis=2)
    radius = rng.uniform(0.1, 0.6, (traits, 1)) * rng.lognormal(0, 0.3, (traits, nodes))
    cells = (distance < radius).astype(np.uint8)
    if marked:
        cells[(cells != PRESENT) & (rng.random(cells.shape) < 0.1)] = NEVER
    return Table(
        cells,
        tuple(f"n{node}" for node in range(nodes)),
        tuple(f"t{trait}" for trait in range(traits)),
        {"type": tuple("ab"[trait % 2] for trait in range(traits))},
        latitude=places[:, 0],
        longitude=places[:, 1],
    )


def settings_of(name: str, options: bool = False, **keys: Any) -> Settings:
    """options: whether to turn on those of OPTIONS that the model has, and any types of traits."""
    if options:
        keys |= {key: value for key, value in OPTIONS.items() if key in model_class(name).keys}
        if issubclass(model_class(name), NetworkModel):
            keys |= {"data.types": "type"}
    return Settings.from_keys({"model": name} | keys)
