"""Saying early that a run is unlikely to converge in its time, and what to use instead."""

import shlex
from typing import Protocol, runtime_checkable

import numpy as np

from wast_gpu.base.model import Model
from wast_gpu.data.keys import advised, show
from wast_gpu.data.table import Table
from wast_gpu.runs.progress import say
from wast_gpu.runs.record import Record
from wast_gpu.runs.settings import Settings
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.words import duration

TRIAL_SECONDS = 12.0  # of sampling, or a third of the time allowed, after which its pace is known
# How many times too short the time must seem. Before the first sweep the machine's speed is unknown too.
MARGIN, MARGIN_AT_START = 1.5, 5.0


def point_to_atlas(model: Model, table: Table, settings: Settings) -> None:
    """Tells the user of a large table of places about the model that is made for one."""
    nodes = len(table.nodes)
    if nodes <= model.most_nodes or table.latitude is None:
        return
    command = f"`{_atlas_command(settings)}`" if settings.file else '`wast_gpu.fit(table, model="atlas")`'
    unplaced = " It needs coordinates for every place." * bool(np.isnan(table.latitude).any())
    say(
        f"Note: With {nodes:,} places, this table is too large for {model.title} to converge in minutes. "
        f"Atlas waves are made for such a table: {command}.{unplaced}"
    )


def _atlas_command(settings: Settings) -> str:
    """With the keys by which this table was read."""
    usual, words = Settings().flat(), ["wast", "fit", shlex.quote(settings.file or ""), "model=atlas"]
    for key, value in settings.flat().items():
        if key.startswith("data.") and key not in ("data.tree", "data.sets") and value != usual[key]:
            name = key.removeprefix("data.")
            words.append(
                advised(name, value) if isinstance(value, list) else shlex.quote(f"{key}={show(value)}")
            )
    return " ".join(words)


@runtime_checkable
class Slow(Protocol):
    """A model that has a quicker alternative."""

    def usual_need(self) -> tuple[float, float]:
        """The sweeps per chain in which tables of this size converge, and the CPU seconds of one sweep."""

    def alternative(self) -> str:
        """What to do instead, as a sentence."""


class Adviser:
    """Speaks at most once, and only to a new run that goes on until it converges."""

    def __init__(self, model: object, record: Record, seconds: float) -> None:
        wanted = not record.effort.sweeps and record.settings.sampler.sweeps is None
        self._model = model if wanted and isinstance(model, Slow) else None
        self._settings, self._seconds = record.settings.sampler, seconds

    def at_start(self, hardware: Hardware) -> None:
        """Goes by the table's size alone, so that a hopeless run need not wait for the compiler."""
        if self._model and hardware.device == "cpu":
            chains = self._settings.chain_count(hardware.device)
            sweeps, cost = self._model.usual_need()
            if sweeps * cost * chains / min(hardware.threads, chains) > MARGIN_AT_START * self._seconds:
                self._speak()

    def on_the_way(self, sweeps: int, elapsed: float) -> None:
        """Goes by the pace so far."""
        if self._model and elapsed >= min(TRIAL_SECONDS, self._seconds / 3):
            if self._model.usual_need()[0] > MARGIN * sweeps / elapsed * self._seconds:
                self._speak()
            self._model = None

    def _speak(self) -> None:
        assert self._model
        allowed = f"the {duration(self._seconds)} allowed (sampler.max_minutes)"
        say(f"Note: This run is unlikely to converge in {allowed}. {self._model.alternative()}")
        self._model = None
