"""The priors of single numbers. They reach compiled code as data, and the page prints the same ones."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Exponential:
    """An exponential that is cut to values above `start`, which is the same one moved by `start`."""

    mean: float
    start: float = 0.0

    def __str__(self) -> str:
        return f"{self.start:g} + " * bool(self.start) + f"Exp(mean {self.mean:g})"

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        return self.start + rng.exponential(self.mean, shape)

    def log_density(self, value: np.ndarray) -> np.ndarray:
        return np.where(value > self.start, -np.log(self.mean) - (value - self.start) / self.mean, -np.inf)


@dataclass(frozen=True)
class Share:
    """Beta(1, rest), whose mean is 1 / (1 + rest)."""

    rest: float

    def __str__(self) -> str:
        return f"Beta(1, {self.rest:g})"

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        return rng.beta(1, self.rest, shape)

    def log_density(self, value: np.ndarray) -> np.ndarray:
        inside = (value > 0) & (value < 1)
        density = np.log(self.rest) + (self.rest - 1) * np.log1p(-np.where(inside, value, 0))
        return np.where(inside, density, -np.inf)


Prior = Exponential | Share
