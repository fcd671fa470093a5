"""Telling cheaply whether the chains have converged."""

import math
import time
from typing import Any

import numpy as np

from wast_gpu.base.model import Model
from wast_gpu.stats.diagnostics import (
    JUDGED_STRENGTH,
    USUAL_BAR,
    Bar,
    Diagnostics,
    diagnose,
    feature_mixing,
    judged_parameters,
)
from wast_gpu.stats.nested import nested_rhat

# Diagnostics that are made only to be shown wait this many times as long as the last ones took.
PATIENCE = 200


class Monitor:
    """Gives the verdict of `diagnose`, usually for the cost of one feature.

    One unsettled quantity is enough to go on, and the worst at the last full diagnosis is seldom settled at
    the next check. So those are tried first. rhat, ess: the worst figures at the last look.
    """

    def __init__(self, model: Model, bar: Bar = USUAL_BAR) -> None:
        self._model, self.bar = model, bar
        self._suspects: list[int | str] = []
        self._refresh_at = time.monotonic() + 1
        self.latest: Diagnostics | None = None
        self.rhat = self.ess = math.nan

    @property
    def stale(self) -> bool:
        return time.monotonic() >= self._refresh_at

    def converged(self, draws: Any) -> bool:
        while self._suspects:
            if self._unsettled(self._suspects[0], draws):
                return False
            self._suspects.pop(0)
        return self.refresh(draws).converged

    def refresh(self, draws: Any) -> Diagnostics:
        start = time.monotonic()
        found = self.latest = diagnose(draws, self._model, self.bar)
        figures: dict[int | str, tuple[float, float]] = {
            int(pair): (rhat, ess) for pair, rhat, ess in zip(found.pairs, found.rhat, found.ess, strict=True)
        }
        figures.update(found.rates.items())
        unsettled: list[int | str] = [*map(int, found.pairs[~found.settled]), *found.unsettled_rates]
        self._suspects = sorted(unsettled, key=lambda name: figures[name][1])
        rhat, ess = np.array(list(figures.values())).T
        self.rhat, self.ess = float(rhat.max()), float(ess.min())
        self._refresh_at = time.monotonic() + max(PATIENCE * (time.monotonic() - start), 1)
        return found

    def _unsettled(self, suspect: int | str, draws: Any) -> bool:
        if isinstance(suspect, str):
            values = judged_parameters(draws, self._model)[suspect][None]
        else:
            _, values = next(self._model.features(draws, np.array([suspect])))
            if values.mean(-1).max() < JUDGED_STRENGTH:
                return False
        figures = feature_mixing(values)
        self.rhat, self.ess = float(figures.rhat[0]), float(figures.ess[0])
        return not self.bar.met(self.rhat, self.ess, nested_rhat(values, self.bar.subchains)[0])
