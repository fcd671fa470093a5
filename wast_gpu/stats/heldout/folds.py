"""One model, fitted again without each quarter of the traits, which it then predicts.

A fold starts afresh, since chains that start from the fit to all traits are slow to forget the held-out rows.
It runs in **stages**. Those of the warm-up are scored only so that a run which is cut short has something to
show. Each later one doubles the sweeps and the draws since the warm-up.
"""

import time
from collections.abc import Callable, Iterator, Sequence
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
from wast_gpu.stats.predictive import distinct_rows, log_mean
from wast_gpu.stats.spacing import evenly

FOLDS = 4
GROUPS = 4  # more chains than this are pooled into so many groups
WARMING = (1 / 64, 1 / 4, 1 / 2, 3 / 4, 1)  # the share of the warm-up that is done after each early stage
RIPE = len(WARMING) + 1  # from this many stages on, the scores are the posterior's
FIRST_SHARE, FEWEST_SWEEPS = 8, 16  # the next stage takes an eighth of the warm-up's sweeps, and at least 16
FIRST_DRAWS, MOST_DRAWS = 32, 512  # the most that a stage scores in each group: the first ripe one, and any
SPACING = 4  # the fewest sweeps between a chain's scored draws
MOST_BATCHES = 8  # for a row that stands for several traits
CHUNK, CHUNK_SECONDS = 16, 0.5  # the most sweeps between two chances to stop, and about the longest wait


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

    scores: for each stage, (group, held-out trait) the log of the mean probability over the draws so far.
    """

    snapshot: dict[str, np.ndarray] = field(default_factory=dict)
    sweeps: int = 0
    scores: list[np.ndarray] = field(default_factory=list)


class Folds:
    """fold: (trait,) from `deal`.

    keeps_samplers: whether each fold's sampler waits in memory for its next stage. On a small table, building
        one takes as long as a stage.
    """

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
        self.keeps_samplers = True
        self._own: dict[int, Model] = {}
        self._waiting: dict[int, Samplers] = {}
        self._held: dict[int, list[Model]] = {}  # each thread has a model of its own

    def use(self, number: int, model: Model) -> None:
        """Gives a fold a model of its own, of all the traits, before its first stage."""
        self._own[number] = model

    def release(self) -> None:
        """Frees what only saves time from one stage to the next."""
        self._waiting.clear()
        self._held.clear()

    @property
    def stages(self) -> int:
        """How many every fold has finished."""
        return min(len(fold.scores) for fold in self.each)

    def scores(self, stage: int) -> np.ndarray:
        """(group, trait) each trait's log probability, as predicted by the fold that left it out."""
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
        for done, parts in _chunks(samplers, end, stop):
            kept.append(
                [draws[:, scored[(scored >= done) & (scored < samplers.sweep)] - done] for draws in parts]
            )
        scores = [
            self._score(number, stage, type(own[0]).concatenate(own, axis=1), stop)
            for number, own in zip(numbers, zip(*kept, strict=True), strict=True)
        ]
        for number, own, snapshot in zip(numbers, scores, samplers.snapshots(), strict=True):
            earlier = self.each[number].scores
            so_far = log_mean(np.array([earlier[-1], own])) if stage >= RIPE else own
            self.each[number] = Fold(snapshot, end, [*earlier, so_far])
        on_cpu = self.hardware.device == "cpu"  # a card may have room for only one
        if self.keeps_samplers and on_cpu and len(numbers) == 1:
            self._waiting[numbers[0]] = samplers
        return numbers

    def further_draws(self, number: int, stop: Callable[[], bool]) -> Any:
        """(chain, draw) draws of a fold's posterior, from where it stands. The fold itself does not move."""
        sampler = Alone(self._sampler(number, self.each[number]))
        for _ in _chunks(sampler, sampler.warmup, stop):
            pass
        end = sampler.sweep + max(sampler.warmup // 2, 4 * FEWEST_SWEEPS)
        parts = [draws for _, (draws,) in _chunks(sampler, end, stop)]
        return type(parts[0]).concatenate(parts, axis=1)

    def _score(self, number: int, stage: int, draws: Any, stop: Callable[[], bool]) -> np.ndarray:
        """(group, held-out trait) log mean probabilities over each group's share of (chain, draw) draws."""
        if number not in self._held:
            whole = self._own.get(number, self.model)
            self._held[number] = [whole.part(self.fold == number) for _ in range(GROUPS)]
        held, key = self._held[number], [self.seed, 6, number, stage]
        chains = np.array_split(np.arange(draws.shape[0]), min(draws.shape[0], GROUPS))
        if stop():
            raise Stopped
        if (
            found := _predicted_at_once(held[0], draws, np.random.default_rng(key), self.hardware)
        ) is not None:
            return np.array([log_mean(found[own]) for own in chains])

        def score(group: int) -> np.ndarray:
            return _predicted(held[group], draws[chains[group]], np.random.default_rng([*key, group]), stop)

        with ThreadPoolExecutor(self.hardware.threads) as pool:
            return np.array(list(pool.map(score, range(len(chains)))))

    def check(self, number: int, fold: Fold) -> None:
        """Raises ValueError unless a saved fold could be this one."""
        if fold.scores:
            sampler, scores = self._sampler(number, fold), np.array(fold.scores)
            shape = min(sampler.chains, GROUPS), (self.fold == number).sum()
            if scores.shape[1:] != shape or not (scores < np.inf).all():
                raise ValueError("its scores are not those of this table")
            if not sampler.sweep == fold.sweeps == _end(sampler.warmup, len(scores) - 1):
                raise ValueError("its sweeps do not match its stages")

    def _samplers(self, numbers: Sequence[int]) -> tuple[list[int], Samplers]:
        """The folds that are to run now, and their samplers where they left off."""
        folds, waiting = [self.each[number] for number in numbers], self._waiting.pop(numbers[0], None)
        if len(numbers) > 1 and not self._own:
            parts, seeds = [self.fold != number for number in numbers], list(map(self._seed, numbers))
            if together := self.model.samplers_together(parts, self._own_settings(), self.hardware, seeds):
                if folds[0].scores:
                    together.restore([fold.snapshot for fold in folds])
                return list(numbers), together
        if waiting and folds[0].scores and waiting.sweep == folds[0].sweeps:
            return [numbers[0]], waiting
        return [numbers[0]], Alone(self._sampler(numbers[0], folds[0]))

    def _sampler(self, number: int, fold: Fold) -> Sampler:
        part = self._own.get(number, self.model).part(self.fold != number)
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


def _chunks(samplers: Samplers, end: int, stop: Callable[[], bool]) -> Iterator[tuple[int, list[Any]]]:
    """Runs them to the sweep `end` in short steps, and yields each step's first sweep and its draws."""
    chunk = 1
    while (done := samplers.sweep) < end:
        if stop():
            raise Stopped
        began = time.monotonic()
        parts = samplers.advance(min(chunk, end - done))
        pace = (samplers.sweep - done) / max(time.monotonic() - began, 1e-6)
        chunk = int(np.clip(pace * CHUNK_SECONDS, 1, CHUNK))
        yield done, parts


def _end(warmup: int, stage: int) -> int:
    """The sweep at which a stage ends."""
    warmup = max(warmup, 2 * len(WARMING))
    if stage < len(WARMING):
        return max(int(WARMING[stage] * warmup), 1)
    return warmup + (max(warmup // FIRST_SHARE, FEWEST_SWEEPS) << stage - len(WARMING))


def _predicted(held: Model, draws: Any, rng: np.random.Generator, stop: Callable[[], bool]) -> np.ndarray:
    """(trait,) the log of the mean probability of each of a model's rows over (chain, draw) draws."""
    by_chain: list[np.ndarray] = []
    while len(by_chain) < draws.shape[0] and (exact := held.log_rows(draws[len(by_chain)])) is not None:
        by_chain.append(log_mean(exact))
        if stop():
            raise Stopped
    if by_chain:
        return log_mean(np.array(by_chain))
    rows, index, repeats = distinct_rows(held)
    batches, total = np.minimum(repeats, MOST_BATCHES), np.full(len(rows), -np.inf)
    for at in np.ndindex(draws.shape):
        if stop():
            raise Stopped
        total = np.logaddexp(total, held.log_row_probability(draws[at], rows, batches, rng))
    return total[index] - np.log(np.prod(draws.shape))


def _predicted_at_once(
    held: Model, draws: Any, rng: np.random.Generator, hardware: Hardware
) -> np.ndarray | None:
    """(chain, trait) the same for each chain, if the model can work out all the draws as one batch."""
    rows, index, repeats = distinct_rows(held)
    flat = draws.map(lambda array: array.reshape(-1, *array.shape[2:]))
    found = held.log_row_probabilities(flat, rows, np.minimum(repeats, MOST_BATCHES), rng, hardware)
    return None if found is None else log_mean(found.reshape(*draws.shape, -1).swapaxes(0, 1))[:, index]
