"""Several models' folds, taken through their stages together until the leads settle or the time is up."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from wast_gpu.data.sets import trait_sets
from wast_gpu.data.table import ABSENT, LOST, Table
from wast_gpu.errors import InputError
from wast_gpu.runs import devices
from wast_gpu.runs.job import check
from wast_gpu.runs.progress import Progress
from wast_gpu.runs.record import Record
from wast_gpu.runs.settings import Settings
from wast_gpu.stats.heldout.folds import FOLDS, RIPE, Folds, Stopped, deal
from wast_gpu.stats.heldout.lead import Lead, Prediction

MOST_STAGES = RIPE + 10


class Contest:
    """The first of `settings` gives the sets, the seed and the time between checkpoints.

    cpu_seconds, wall_seconds: the time taken so far. last_seconds: that of the last whole stage.
    """

    def __init__(self, table: Table, settings: Sequence[Settings]) -> None:
        self.settings, self.sets = settings[0], trait_sets(table, settings[0].data.sets)
        self.fold = deal(self.sets, self.settings.seed)
        if any(each.sampler.chains == 1 for each in settings):
            raise InputError("Held-out traits compare separate chains, so sampler.chains must be 2 or more.")
        built = [check(table, each) for each in settings]
        if not all(np.array_equal(model.problem.cells, table.cells) for model, _ in built):
            # One of the models reads L and N as 0, so all must.
            table = replace(table, cells=np.where(table.cells >= LOST, ABSENT, table.cells).astype(np.uint8))
            built = [check(table, each) for each in settings]
        self.models = [
            Folds(model, each.sampler, hardware, self.settings.seed, self.fold)
            for each, (model, hardware) in zip(settings, built, strict=True)
        ]
        self.cpu_seconds = self.wall_seconds = self.last_seconds = 0.0
        self._saved = time.monotonic()

    def follow(self, records: Sequence[Record]) -> None:
        """Takes the device and the warm-up that each model's fit to all the traits has chosen."""
        for folds, record in zip(self.models, records, strict=True):
            folds.settings = record.settings.sampler
            folds.hardware = devices.settle(folds.model, record.settings, record.effort.device).hardware

    @property
    def stages(self) -> int:
        return min(folds.stages for folds in self.models)

    def prediction(self, model: int, stages: int | None = None) -> Prediction:
        """As it stood after that many stages, by default all."""
        return Prediction(self.models[model].scores((stages or self.stages) - 1), self.fold, self.sets)

    def lead(self, first: int = 0, second: int = 1, stages: int | None = None) -> Lead:
        ripe = (stages or self.stages) >= RIPE
        return Lead(self.prediction(first, stages), self.prediction(second, stages), ripe)

    @property
    def settled(self) -> bool:
        return self.stages > RIPE and all(
            self.lead(*pair).settled(self.lead(*pair, self.stages - 1))
            for pair in combinations(range(len(self.models)), 2)
        )

    def run(
        self,
        deadline: float = math.inf,
        interrupted: Callable[[], bool] = lambda: False,
        save: Callable[[], None] = lambda: None,
        fewest: int = 1,
        most: int = MOST_STAGES,
    ) -> None:
        """deadline: by `time.monotonic`. Only an interruption stops the first `fewest` stages."""

        def stop() -> bool:
            return interrupted() or (self.stages >= fewest and time.monotonic() > deadline)

        with closing(Progress(self.settings.progress)) as progress, suppress(Stopped):
            while self.stages < most and not self.settled:
                self.stage(stop, save, progress)
                # The next may take twice as long, and half a stage gives no lead.
                if self.stages > RIPE and time.monotonic() + 2 * self.last_seconds > deadline:
                    break
        save()

    def stage(
        self,
        stop: Callable[[], bool] = lambda: False,
        save: Callable[[], None] = lambda: None,
        progress: Progress | None = None,
    ) -> None:
        stage, before = self.stages, self.wall_seconds
        every = [(folds, number) for number in range(FOLDS) for folds in self.models]
        due = [(folds, number) for folds, number in every if len(folds.each[number].scores) == stage]
        share = len(due) / len(every)
        while due:
            (folds, number), wall, cpu = due[0], time.monotonic(), time.process_time()
            try:
                taken = folds.advance([each for owner, each in due if owner is folds], stop)
            finally:
                self.wall_seconds += time.monotonic() - wall
                self.cpu_seconds += time.process_time() - cpu
            due = [(owner, each) for owner, each in due if not (owner is folds and each in taken)]
            if progress:
                name = f"held-out traits, stage {stage + 1}, fold {taken[-1] + 1} of {folds.model.title}"
                progress.update(
                    1 - len(due) / len(every), folds.each[number].sweeps, name, math.nan, math.nan
                )
            if time.monotonic() - self._saved >= self.settings.sampler.checkpoint_seconds:
                save()
                self._saved = time.monotonic()
        self.last_seconds = (self.wall_seconds - before) / share
