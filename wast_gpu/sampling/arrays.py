"""A model's unknowns, as NumPy arrays that share their leading axes, such as (chain,) or (chain, draw)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self, TypeVar

import numpy as np

from wast_gpu.sampling.sparse import SparseRows, concatenate


@dataclass(eq=False)
class Arrays:
    """A model's draws and states are dataclasses that derive from this one."""

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes. Some field must have no others."""
        return min((array.shape for array in self.arrays().values()), key=len)

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> Self:
        return type(self)(**{name: function(array) for name, array in self.arrays().items()})

    def __getitem__(self, index: object) -> Self:
        """Indexes the leading axes."""
        return self.map(lambda array: _array(array[index]))  # type: ignore[call-overload]

    def compact(self) -> Self:
        """The same values, in the form in which a run keeps many of them."""
        return self

    @classmethod
    def concatenate(cls, parts: Sequence[Self], axis: int = 0) -> Self:
        names = parts[0].arrays()
        return cls(**{name: concatenate([getattr(part, name) for part in parts], axis) for name in names})


def _array(values: Any) -> Any:
    return values if isinstance(values, SparseRows) else np.asarray(values)


P = TypeVar("P", bound=Arrays)
