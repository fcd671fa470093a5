"""What the run loop asks of a sampler."""

from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np


class Sampler(Protocol):
    """Chains that advance together. Their path depends on the seed, never on how it is cut into calls."""

    chains: int
    sweep: int  # sweeps done, warm-up included
    warmup: int  # the sampler adapts during this many sweeps, and never afterwards

    def advance(self, sweeps: int) -> Any:
        """Runs every chain on, and returns the model's `Draws`, one per sweep: (chain, sweeps)."""

    def state(self) -> Any:
        """The model's `State` of each chain, an exact draw like any other: (chain,)."""

    def acceptance(self) -> dict[str, float]:
        """Each move's share of accepted proposals so far."""

    def snapshot(self) -> dict[str, np.ndarray]:
        """Numeric arrays that hold everything needed to go on, the random state included."""

    def restore(self, snapshot: dict[str, np.ndarray]) -> None:
        """Goes back to a snapshot of a sampler of the same problem and settings."""


class Samplers(Protocol):
    """The samplers of several parts of a table, in step. Each list has an item for each part."""

    chains: int  # of each part
    warmup: int

    @property
    def sweep(self) -> int: ...

    def advance(self, sweeps: int) -> list[Any]: ...

    def snapshots(self) -> list[dict[str, np.ndarray]]:
        """Each can be restored by its part's own `Sampler`, on any back end."""

    def restore(self, snapshots: Sequence[dict[str, np.ndarray]]) -> None: ...


class Alone:
    """One sampler as `Samplers`."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler, self.chains, self.warmup = sampler, sampler.chains, sampler.warmup

    @property
    def sweep(self) -> int:
        return self._sampler.sweep

    def advance(self, sweeps: int) -> list[Any]:
        return [self._sampler.advance(sweeps)]

    def snapshots(self) -> list[dict[str, np.ndarray]]:
        return [self._sampler.snapshot()]

    def restore(self, snapshots: Sequence[dict[str, np.ndarray]]) -> None:
        self._sampler.restore(snapshots[0])


@runtime_checkable
class ParticleSampler(Sampler, Protocol):
    """Tempered SMC. A chain is a repeat, and `advance` and `state` give (repeat, particle) as they stand."""

    particles: int
    moves: int  # sweeps per step of the ladder
    heat: float  # β
    climbed: float  # the share of the ladder that is done
    log_evidence: tuple[float, ...]  # each repeat's, or none until β is 1
