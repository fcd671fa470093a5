"""An array whose last axis is nearly all one value, such as the lengths of a graph with few edges."""

from collections.abc import Sequence
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy.sparse import csc_array, csr_array, hstack, vstack


class SparseRows(NDArrayOperatorsMixin):
    """It stores only the values that are not `fill`, in a `matrix` with a row for each place in `lead`.

    Indexing the leading axes keeps it sparse, and `[..., columns]` gives just those columns as an array.
    Any other use makes the whole array, as `numpy.asarray` does. It cannot be written to.
    """

    def __init__(self, matrix: csr_array, lead: tuple[int, ...], fill: float) -> None:
        self.matrix = matrix
        self.fill = fill
        self.dtype = matrix.dtype
        self.shape = (*lead, matrix.shape[1])
        self.ndim = len(self.shape)
        self.size = prod(self.shape)

    @classmethod
    def of(cls, array: Any, fill: float) -> "SparseRows":
        if isinstance(array, SparseRows):
            return array
        flat = array.reshape(-1, array.shape[-1])
        stored = ~np.isnan(flat) if np.isnan(fill) else flat != fill
        row, column = (index.astype(np.int32) for index in np.nonzero(stored))
        return cls(csr_array((flat[row, column], (row, column)), flat.shape), array.shape[:-1], fill)

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self._columns(np.arange(self.shape[-1])), dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **more: Any) -> Any:
        if any(isinstance(each, SparseRows) for each in more.get("out", ())):
            return NotImplemented
        dense = (np.asarray(each) if isinstance(each, SparseRows) else each for each in inputs)
        return getattr(ufunc, method)(*dense, **more)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def __getitem__(self, index: Any) -> Any:
        parts = index if isinstance(index, tuple) else (index,)
        if len(parts) == 2 and parts[0] is ... and np.ndim(parts[1]) == 1:
            return self._columns(parts[1])
        if any(part is ... for part in parts):
            return np.asarray(self)[index]
        try:
            rows = self._rows()[index]
        except IndexError:  # it may reach the last axis
            return np.asarray(self)[index]
        taken = SparseRows(self.matrix[rows.ravel()], rows.shape, self.fill)
        return taken if rows.ndim else np.asarray(taken)

    def _rows(self) -> np.ndarray:
        return np.arange(self.matrix.shape[0]).reshape(self.shape[:-1])

    @cached_property
    def _by_column(self) -> csc_array:
        return self.matrix.tocsc()

    def _columns(self, columns: Any) -> np.ndarray:
        """SciPy's own indexing takes many times as long over a few columns."""
        matrix = self._by_column
        start, end = matrix.indptr[:-1][columns], matrix.indptr[1:][columns]
        column = np.repeat(np.arange(len(start)), end - start)
        stored = np.arange(len(column)) + (end - np.cumsum(end - start))[column]
        dense = np.full((matrix.shape[0], len(start)), self.fill, self.dtype)
        dense[matrix.indices[stored], column] = matrix.data[stored]
        return dense.reshape(*self.shape[:-1], len(start))


def concatenate(parts: Sequence[Any], axis: int) -> Any:
    """As NumPy's, but sparse if any part is. axis: a leading one, or -1."""
    fills = [part.fill for part in parts if isinstance(part, SparseRows)]
    if not fills:
        return np.concatenate(parts, axis)
    parts = [SparseRows.of(part, fills[0]) for part in parts]
    matrices = [part.matrix for part in parts]
    if axis == -1:
        return SparseRows(hstack(matrices, "csr"), parts[0].shape[:-1], fills[0])
    starts = np.cumsum([0, *(matrix.shape[0] for matrix in matrices[:-1])])
    rows = np.concatenate([start + part._rows() for start, part in zip(starts, parts, strict=True)], axis)
    return SparseRows(vstack(matrices, "csr")[rows.ravel()], rows.shape, fills[0])
