"""One model, fitted again without each quarter of the traits, which it then predicts.

A fold starts afresh, since chains that start from the fit to all traits are slow to forget the held-out rows.
It runs in **stages**. Those of the warm-up are scored only so that a run which is cut short has something to
show. Each later one doubles the sweeps and the draws since the warm-up.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wast_gpu.base.model import Model
from wast_gpu.errors import InputError
from wast_gpu.sampling.base import Alone, Sampler, Samplers
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.sampling.superchains import subchains
from wast_gpu.stats.predictive import distinct_rows
from wast_gpu.stats.spacing import evenly

FOLDS = 4
GROUPS = 4  # more chains than this are pooled into so many groups
WARMING = (1 / 64, 1 / 4, 1 / 2, 3 / 4, 1)  # the share of the warm-up that is done after each early stage
RIPE = len(WARMING) + 1  # from this many stages on, the scores are the posterior's
FIRST_SHARE, FEWEST_SWEEPS = 8, 16  # the next stage takes an eighth of the warm-up's sweeps, and at least 16
FIRST_DRAWS, MOST_DRAWS = 32, 512  # the most that a stage scores in each group: the first ripe one, and any
SPACING = 4  # the fewest sweeps between a chain's scored draws
MOST_BATCHES = 8  # for a row that stands for several traits
CHUNK = 16  # sweeps between two chances to stop


class Stopped(Exception):
    """A stage was given up before its end."""


def deal(sets: np.ndarray, seed: int) -> np.ndarray:
    """(trait,) folds of about equal size, from (trait,) sets. The traits of a set stay together."""
    sizes = np.bincount(sets)
    if len(sizes) < FOLDS:
        raise InputError(
            f"Held-out traits need at least {FOLDS} traits, or sets of traits, and the table has "
            f"{len(sizes)}." + " Set data.sets=trait to hold out single traits." * (len(sets) >= FOLDS)
        )
    order = np.random.default_rng([seed, 5]).permutation(len(sizes))
    fold, filled = np.empty(len(sizes), np.int64), np.zeros(FOLDS)
    for each in order[np.argsort(-sizes[order], kind="stable")]:
        fold[each] = filled.argmin()
        filled[fold[each]] += sizes[each]
    return fold[sets]


@dataclass(eq=False)
class Fold:
    """How far a fold has come.

    scores: for each stage, (group, held-out trait) the mean probability over the draws so far.
    """

    snapshot: dict[str, np.ndarray] = field(default_factory=dict)
    sweeps: int = 0
    scores: list[np.ndarray] = field(default_factory=list)


class Folds:
    """fold: (trait,) from `deal`."""

    def __init__(
        self,
        model: Model,
        settings: SamplerSettings,
        hardware: Hardware,
        seed: int,
        fold: np.ndarray,
    ) -> None:
        self.model, self.settings, self.hardware, self.seed = model, settings, hardware, seed
        self.fold, self.each = fold, [Fold() for _ in range(FOLDS)]
        # On a small table, building these takes as long as a stage. Each thread has a model of its own.
        self._waiting: dict[int, Samplers] = {}
        self._held = [[model.part(fold == number) for _ in range(GROUPS)] for number in range(FOLDS)]

    @property
    def stages(self) -> int:
        """How many every fold has finished."""
        return min(len(fold.scores) for fold in self.each)

    def scores(self, stage: int) -> np.ndarray:
        """(group, trait) each trait's probability, as predicted by the fold that left it out."""
        found = np.empty((len(self.each[0].scores[stage]), len(self.fold)))
        for number, fold in enumerate(self.each):
            found[:, self.fold == number] = fold.scores[stage]
        return found

    def advance(self, numbers: Sequence[int], stop: Callable[[], bool] = lambda: False) -> list[int]:
        """Takes the first of these folds through its next stage, or all of them if they make one batch.

        They must be at one stage. It returns those that it took. If `stop` says so, it raises Stopped and
        changes nothing.
        """
        numbers, samplers = self._samplers(numbers)
        stage, groups = len(self.each[numbers[0]].scores), min(samplers.chains, GROUPS)
        begin, end = samplers.sweep, _end(samplers.warmup, stage)
        if stage < len(WARMING):
            begin, count = end - 1, 1
        else:
            count = min(FIRST_DRAWS << max(stage - RIPE, 0), MOST_DRAWS)
        count = min(-(-count * groups // samplers.chains), -((begin - end) // SPACING))
        scored, kept = begin + evenly(end - begin, count), []
        while (done := samplers.sweep) < end:
            if stop():
                raise Stopped
            parts = samplers.advance(min(CHUNK, end - done))
            kept.append(
                [draws[:, scored[(scored >= done) & (scored < samplers.sweep)] - done] for draws in parts]
            )
        scores = [
            self._score(number, stage, type(own[0]).concatenate(own, axis=1), stop)
            for number, own in zip(numbers, zip(*kept, strict=True), strict=True)
        ]
        for number, own, snapshot in zip(numbers, scores, samplers.snapshots(), strict=True):
            earlier = self.each[number].scores
            self.each[number] = Fold(
                snapshot, end, [*earlier, (earlier[-1] + own) / 2 if stage >= RIPE else own]
            )
        if self.hardware.device == "cpu" and len(numbers) == 1:  # a card may have room for only one
            self._waiting[numbers[0]] = samplers
        return numbers

    def _score(self, number: int, stage: int, draws: Any, stop: Callable[[], bool]) -> np.ndarray:
        """(group, held-out trait) the mean probabilities over each group's share of (chain, draw) draws."""
        held, key = self._held[number], [self.seed, 6, number, stage]
        chains = np.array_split(np.arange(draws.shape[0]), min(draws.shape[0], GROUPS))
        if stop():
            raise Stopped
        if (
            found := _predicted_at_once(held[0], draws, np.random.default_rng(key), self.hardware)
        ) is not None:
            return np.array([found[own].mean(0) for own in chains])

        def score(group: int) -> np.ndarray:
            return _predicted(held[group], draws[chains[group]], np.random.default_rng([*key, group]), stop)

        with ThreadPoolExecutor(self.hardware.threads) as pool:
            return np.array(list(pool.map(score, range(len(chains)))))

    def check(self, number: int, fold: Fold) -> None:
        """Raises ValueError unless a saved fold could be this one."""
        if fold.scores:
            sampler, scores = self._sampler(number, fold), np.array(fold.scores)
            shape = min(sampler.chains, GROUPS), (self.fold == number).sum()
            if scores.shape[1:] != shape or not ((scores >= 0) & (scores < np.inf)).all():
                raise ValueError("its scores are not those of this table")
            if not sampler.sweep == fold.sweeps == _end(sampler.warmup, len(scores) - 1):
                raise ValueError("its sweeps do not match its stages")

    def _samplers(self, numbers: Sequence[int]) -> tuple[list[int], Samplers]:
        """The folds that are to run now, and their samplers where they left off."""
        folds, waiting = [self.each[number] for number in numbers], self._waiting.pop(numbers[0], None)
        if len(numbers) > 1:
            parts, seeds = [self.fold != number for number in numbers], list(map(self._seed, numbers))
            if together := self.model.samplers_together(parts, self._own_settings(), self.hardware, seeds):
                if folds[0].scores:
                    together.restore([fold.snapshot for fold in folds])
                return list(numbers), together
        if waiting and folds[0].scores and waiting.sweep == folds[0].sweeps:
            return [numbers[0]], waiting
        return [numbers[0]], Alone(self._sampler(numbers[0], folds[0]))

    def _sampler(self, number: int, fold: Fold) -> Sampler:
        part = self.model.part(self.fold != number)
        sampler = part.sampler(self._own_settings(), self.hardware, self._seed(number))
        if fold.scores:
            sampler.restore(fold.snapshot)
        return sampler

    def _own_settings(self) -> SamplerSettings:
        """Many short chains are shared out among the folds, so that together they are as wide as the fit."""
        chains = self.settings.chain_count(self.hardware.device)
        return replace(self.settings, chains=chains // FOLDS) if subchains(chains) else self.settings

    def _seed(self, number: int) -> int:
        return int(np.random.default_rng([self.seed, 7, number]).integers(2**63))


def _end(warmup: int, stage: int) -> int:
    """The sweep at which a stage ends."""
    warmup = max(warmup, 2 * len(WARMING))
    if stage < len(WARMING):
        return max(int(WARMING[stage] * warmup), 1)
    return warmup + (max(warmup // FIRST_SHARE, FEWEST_SWEEPS) << stage - len(WARMING))


def _predicted(held: Model, draws: Any, rng: np.random.Generator, stop: Callable[[], bool]) -> np.ndarray:
    """(trait,) the mean probability of each of a model's rows over (chain, draw) draws."""
    exact = [held.log_rows(draws[chain]) for chain in range(draws.shape[0])]
    if exact[0] is not None:
        return np.exp(np.array(exact)).mean(1).mean(0)
    rows, index, repeats = distinct_rows(held)
    total = np.zeros(len(rows))
    for at in np.ndindex(draws.shape):
        if stop():
            raise Stopped
        total += held.row_probability(draws[at], rows, np.minimum(repeats, MOST_BATCHES), rng)
    return total[index] / np.prod(draws.shape)


def _predicted_at_once(
    held: Model, draws: Any, rng: np.random.Generator, hardware: Hardware
) -> np.ndarray | None:
    """(chain, trait) the same for each chain, if the model can work out all the draws as one batch."""
    rows, index, repeats = distinct_rows(held)
    flat = draws.map(lambda array: array.reshape(-1, *array.shape[2:]))
    found = held.row_probabilities(flat, rows, np.minimum(repeats, MOST_BATCHES), rng, hardware)
    return None if found is None else found.reshape(*draws.shape, -1).mean(1)[:, index]
