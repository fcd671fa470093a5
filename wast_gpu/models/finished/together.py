"""The chains of several parts of one table, as one batch on a torch device.

Each chain holds the traits of its own part, and empty places up to the size of the largest part. The parts
share one tuning, which steers proposals and so cannot carry one part's traits into another's posterior.
"""

from collections.abc import Sequence

import numpy as np

from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.finished.batched.engine import TorchEngine
from wast_gpu.models.finished.batched.rows import EMPTY
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.sampler import WINDOW, FinishedSampler, digits, starting_states, warmup
from wast_gpu.models.finished.state import Draws, State
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.sampling.superchains import STATE

BY_TRAIT = ("pattern", "source", "grade")


class Together:
    """See `sampling.base.Samplers`. A part starts as it would alone, and has the same random numbers."""

    def __init__(
        self, parts: Sequence[Problem], settings: SamplerSettings, hardware: Hardware, seeds: Sequence[int]
    ) -> None:
        self.chains, self._parts = settings.chain_count(hardware.device), parts
        self._largest = largest = max(parts, key=lambda part: part.traits)
        tables = [self._padded(part.cells[None]) for part in parts]
        kinds = [self._padded(part.kind[None].astype(np.int64), EMPTY) for part in parts]
        engine = TorchEngine(
            largest,
            np.concatenate([chain_keys(seed, self.chains) for seed in seeds]),
            digits(hardware),
            hardware.device,
            hardware.backend,
            hardware.threads,
            tables=np.concatenate(tables).repeat(self.chains, 0),
            kinds=np.concatenate(kinds).repeat(self.chains, 0),
        )
        states = [starting_states(part, self.chains, seed) for part, seed in zip(parts, seeds, strict=True)]
        start = State(**self._joined([each.arrays() for each in states]))
        self._sampler = FinishedSampler(largest, engine, start, warmup(largest, settings))
        self.warmup = self._sampler.warmup

    @property
    def sweep(self) -> int:
        return self._sampler.sweep

    def advance(self, sweeps: int) -> list[Draws]:
        draws = self._sampler.advance(sweeps)
        return [draws[self._chains_of(number)] for number in range(len(self._parts))]

    def snapshots(self) -> list[dict[str, np.ndarray]]:
        whole, found = self._sampler.snapshot(), []
        for number, part in enumerate(self._parts):
            own = {name: x[self._chains_of(number)] for name, x in whole.items() if name.startswith(STATE)}
            own |= {STATE + name: own[STATE + name][:, : part.traits] for name in BY_TRAIT}
            # The window holds the batch's first chains, which may be those of several parts.
            window = whole["progress.window"]
            watched = np.arange(number * self.chains, number * self.chains + min(self.chains, WINDOW[0]))
            found.append(whole | own | {"progress.window": window[:, watched % window.shape[1]]})
        return found

    def restore(self, snapshots: Sequence[dict[str, np.ndarray]]) -> None:
        states = [{name: x for name, x in each.items() if name.startswith(STATE)} for each in snapshots]
        window = np.concatenate([each["progress.window"] for each in snapshots], 1)[:, : WINDOW[0]]
        self._sampler.restore(snapshots[0] | self._joined(states) | {"progress.window": window})

    def _chains_of(self, number: int) -> slice:
        return slice(number * self.chains, (number + 1) * self.chains)

    def _padded(self, array: np.ndarray, filler: int = 0) -> np.ndarray:
        """(chain, trait, ...) with as many traits as the largest part."""
        widths = [(0, 0)] * array.ndim
        widths[1] = 0, self._largest.traits - array.shape[1]
        return np.pad(array, widths, constant_values=filler)

    def _joined(self, states: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        return {
            name: np.concatenate(
                [self._padded(x[name]) if name.endswith(BY_TRAIT) else x[name] for x in states]
            )
            for name in states[0]
        }
