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
from wast_gpu.runs import devices, first_tree, memory
from wast_gpu.runs.job import check
from wast_gpu.runs.progress import Progress
from wast_gpu.runs.record import Record
from wast_gpu.runs.settings import Settings
from wast_gpu.stats.heldout.folds import FOLDS, RIPE, Folds, Stopped, deal
from wast_gpu.stats.heldout.lead import Lead, Prediction
from wast_gpu.trees.consensus import consensus_parents

MOST_STAGES = RIPE + 10
GRACE_SECONDS = 3.0  # beyond the deadline, for a first stage. With it a small table always gets some lead


class Contest:
    """tables, settings: each model's. The first gives the sets, the seed and the time between checkpoints.

    tree: the folds of a tree from an earlier contest, against which these models are judged too.
    cpu_seconds, wall_seconds: the time taken so far. last_seconds: that of the last whole stage.
    trees: each fold's own consensus, for the models that need a tree and were given none.
    """

    def __init__(
        self, tables: Sequence[Table], settings: Sequence[Settings], tree: Folds | None = None
    ) -> None:
        self.settings, self._all_settings, self._tree = settings[0], settings, tree
        self.sets = trait_sets(tables[0], self.settings.data.sets)
        self.fold = deal(self.sets, self.settings.seed)
        if any(each.sampler.chains == 1 for each in settings):
            raise InputError("Held-out traits compare separate chains, so sampler.chains must be 2 or more.")
        self._tables = [first_tree.as_given(table) for table in tables]
        self.models = list(map(self._folds, self._tables, settings))
        if not all(np.array_equal(folds.model.problem.cells, tables[0].cells) for folds in self._judged):
            # One of the models reads L and N as 0, so all must.
            plain = np.where(tables[0].cells >= LOST, ABSENT, tables[0].cells).astype(np.uint8)
            self._tables = [replace(table, cells=plain) for table in self._tables]
            self.models = list(map(self._folds, self._tables, settings))
        self.trees: list[np.ndarray] = []
        self.cpu_seconds = self.wall_seconds = self.last_seconds = 0.0
        self._saved = time.monotonic()

    def _folds(self, table: Table, settings: Settings) -> Folds:
        model, hardware = check(table, settings)
        return Folds(model, settings.sampler, hardware, self.settings.seed, self.fold)

    @property
    def _judged(self) -> list[Folds]:
        return [*self.models, self._tree] if self._tree else self.models

    def follow(self, records: Sequence[Record]) -> None:
        """Takes the device and the warm-up that each model's fit to all the traits has chosen."""
        for folds, record in zip(self.models, records, strict=True):
            folds.settings = record.settings.sampler
            folds.hardware = devices.settle(folds.model, record.settings, record.effort.device).hardware

    def memory(self) -> tuple[int, int]:
        """Roughly the bytes that stay taken by the fits' draws and the folds' states; and the most that one
        sampler needs besides.
        """
        pairs = list(zip(self.models, self._all_settings, strict=True))
        kept = sum(memory.kept_bytes(folds.model, each, folds.hardware) for folds, each in pairs)
        for folds in self.models:
            chains = folds.settings.chain_count(folds.hardware.device)
            kept += FOLDS * chains * folds.model.bytes_of(folds.model.State)
        return kept, max(memory.working_bytes(folds.model, each, folds.hardware) for folds, each in pairs)

    def plant(self, parents: np.ndarray) -> None:
        """Gives the next fold its tree."""
        for folds, table, settings in zip(self.models, self._tables, self._all_settings, strict=True):
            if first_tree.is_awaited(table, settings):
                folds.use(len(self.trees), settings.model_of(first_tree.with_tree(table, parents)))
        self.trees.append(parents)

    def _fit_trees(self, stop: Callable[[], bool]) -> None:
        """A tree that was fitted to all the traits would tell each fold of the rows that it holds out."""
        if len(self.trees) < FOLDS and any(map(first_tree.is_awaited, self._tables, self._all_settings)):
            tree = self._tree or self._folds(self._tables[0], first_tree.tree_settings(self.settings))
            for number in range(len(self.trees), FOLDS):
                self.plant(consensus_parents(tree.further_draws(number, stop)))

    @property
    def stages(self) -> int:
        return min(folds.stages for folds in self.models)

    def prediction(self, model: int, stages: int | None = None) -> Prediction:
        """As it stood after that many stages, by default all. After the models comes the earlier tree."""
        folds = self._judged[model]
        stages = folds.stages if folds is self._tree else stages or self.stages
        logs = folds.scores(stages - 1) if stages else np.full((2, len(self.fold)), np.nan)
        return Prediction(logs, self.fold, self.sets)

    def lead(self, first: int = 0, second: int = 1, stages: int | None = None) -> Lead:
        ripe = (stages or self.stages) >= RIPE
        return Lead(self.prediction(first, stages), self.prediction(second, stages), ripe)

    @property
    def settled(self) -> bool:
        return self.stages > RIPE and all(
            self.lead(*pair).settled(self.lead(*pair, self.stages - 1))
            for pair in combinations(range(len(self._judged)), 2)
        )

    def run(
        self,
        deadline: float = math.inf,
        interrupted: Callable[[], bool] = lambda: False,
        save: Callable[[], None] = lambda: None,
        fewest: int = 0,
        most: int = MOST_STAGES,
        aim: float = math.inf,
    ) -> None:
        """deadline: by `time.monotonic`. Only an interruption stops the first `fewest` stages.

        aim: an earlier time, which holds once there is a verdict. No stage begins that would end after it.
        """

        def stop() -> bool:
            late = time.monotonic() > deadline + GRACE_SECONDS * (not self.stages)
            return interrupted() or (self.stages >= fewest and late)

        room = memory.room()
        for folds, settings in zip(self.models, self._all_settings, strict=True):
            waiting = FOLDS * memory.working_bytes(folds.model, settings, folds.hardware)
            folds.keeps_samplers = waiting < room / 2
            room -= waiting * folds.keeps_samplers
        with closing(Progress(self.settings.progress)) as progress, suppress(Stopped):
            while self.stages < most and not self.settled:
                self.stage(stop, save, progress)
                # The next may take twice as long, and half a stage gives no lead.
                if self.stages > RIPE and time.monotonic() + 2 * self.last_seconds > min(deadline, aim):
                    break
        for folds in self.models:
            folds.release()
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
                if stop():
                    raise Stopped
                self._fit_trees(stop)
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
