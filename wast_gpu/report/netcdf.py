"""posterior.nc: the draws as NetCDF-4, in the groups that ArviZ expects."""

import io
from collections.abc import Mapping
from itertools import product

import h5netcdf
import h5py
import numpy as np

from wast_gpu.sampling.sparse import SparseRows
from wast_gpu.stats.layout import Dataset

COMPRESSED_FROM = 1000  # values; below that the chunks' index outweighs the saving
CHUNK = (1, 32, 8192)  # chains, draws and pairs of sparse draws, which are written a few draws at a time


def _add(group: h5netcdf.Group, name: str, dimensions: tuple[str, ...], values: np.ndarray) -> None:
    if values.dtype.kind in "OU":
        group.create_variable(name, dimensions, h5py.string_dtype(), data=values.astype(object))
        return
    packing = {"compression": "gzip", "compression_opts": 1} if values.size >= COMPRESSED_FROM else {}
    if isinstance(values, SparseRows):
        chunks = tuple(map(min, CHUNK, values.shape))
        variable = group.create_variable(name, dimensions, values.dtype, chunks=chunks, **packing)
        for chain, start in product(range(len(values)), range(0, values.shape[1], chunks[1])):
            draws = slice(start, min(start + chunks[1], values.shape[1]))
            variable[chain, draws] = np.asarray(values[chain, draws])
    elif values.dtype == bool:
        # NetCDF has no booleans; xarray turns bytes with this attribute back into them.
        variable = group.create_variable(name, dimensions, data=values.astype(np.int8), **packing)
        variable.attrs["dtype"] = "bool"
    else:
        group.create_variable(name, dimensions, data=values, **packing)


def netcdf(groups: Mapping[str, Dataset]) -> bytes:
    """The file's bytes. They are built in memory because HDF5 does not fail cleanly on a full disk."""
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        for name, dataset in groups.items():
            group = file.create_group(name)
            group.dimensions = {dimension: len(values) for dimension, values in dataset.coords.items()}
            for dimension, values in dataset.coords.items():
                _add(group, dimension, (dimension,), np.asarray(values))
            for variable, (dimensions, values) in dataset.variables.items():
                _add(group, variable, tuple(dimensions), values)
            group.attrs.update(dataset.attrs)
    return content.getvalue()
