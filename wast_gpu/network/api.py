"""What `simulate` and `log_likelihood` do alike for both wave models."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wast_gpu.base.model import LogLikelihood
from wast_gpu.base.recording import Recording, check_rule, known_needed
from wast_gpu.base.settings import number
from wast_gpu.data import limits
from wast_gpu.data.keys import whole
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import PRESENT
from wast_gpu.data.text import count
from wast_gpu.errors import InputError
from wast_gpu.network.floor import RowLikelihood
from wast_gpu.network.spread import CLASSES, WAVE


def generator(seed: int | None) -> np.random.Generator:
    if seed is not None:
        whole("seed", seed, 0)
    return np.random.default_rng(seed)


def blank_fields(traits: int, nodes: int, types: Sequence[str] | None, **rule: Any) -> dict[str, Any]:
    """The fields of a problem that has no cells yet. rule: the `data.*` keys of the recording rule."""
    whole("traits", traits, 1)
    limits.check_shape("The simulation", traits, nodes)
    data = DataSettings(**rule)
    recording = Recording(data.min_present, data.all_ones, data.unknown_hides)
    check_rule(recording, nodes)
    kinds = ("all",) if types is None else (types,) if isinstance(types, str) else tuple(map(str, types))
    if not kinds or len(set(kinds)) < len(kinds):
        raise InputError(f"types must be a list of different names, not {types!r}.")
    cells, kind = np.zeros((traits, nodes), np.uint8), np.arange(traits) % len(kinds)
    return {"cells": cells, "kind": kind, "kinds": kinds, "recording": recording}


def shared_parameters(inherited: float, parallel: float, loss: float) -> Mapping[str, np.ndarray]:
    """The fields of `GraphParameters` besides the lengths and μ."""
    return {
        "inherited": np.array(number("inherited", inherited, "fraction")),
        "parallel": np.array(number("parallel", parallel, "fraction")),
        "loss": np.array(number("loss", loss, "share")),
        "thinning": np.zeros(()),
        "stretch": np.zeros(()),
    }


def masks(problem: Any, rng: np.random.Generator, unknown: float, marked: float) -> dict[str, Any]:
    """(trait, node) the cells to hide, and those in which a 0 is told apart as L or N, from their shares."""
    chance = rng.random(problem.cells.shape)
    # Each row keeps enough known cells to be recordable.
    spared = chance.argsort(-1).argsort(-1) >= problem.nodes - max(1, known_needed(problem.recording))
    return {
        "unknown": (chance < number("unknown", unknown, "share")) & ~spared,
        "marked": rng.random(chance.shape) < number("marked", marked, "fraction"),
    }


def true_origins(drawn: Any, names: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """The descriptions `true_class` and `true_source` of simulated traits."""
    sources = zip(drawn.source, drawn.origin == WAVE, strict=True)
    return {
        "true_class": tuple(CLASSES[origin] for origin in drawn.origin),
        "true_source": tuple(names[source] if wave else "" for source, wave in sources),
    }


def hidden_note(cells: np.ndarray) -> tuple[str, ...]:
    hidden = int((~(cells == PRESENT).any(-1)).sum())
    note = (
        f"No known 1 in {count(hidden, 'trait')}, which a fit drops. unknown_hides=true draws others instead."
    )
    return (note,) if hidden else ()


def summed(rows: RowLikelihood) -> LogLikelihood:
    total = LogLikelihood(rows.log.sum())
    total.error, total.exact, total.by_trait = float(np.linalg.norm(rows.error)), rows.exact, rows.log
    return total
