"""The score I / K of chains × traits × patterns, in plain torch on any device.

This is the readable definition that the other kernels are held to.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import torch
from torch import Tensor

from wast_gpu.base.pairs import square
from wast_gpu.models.timed.kernels.integrals import score_arrivals
from wast_gpu.sampling.torch_device import is_out_of_memory

# Bytes of working memory for one chunk. A CPU gains nothing from larger ones.
CPU_BUDGET = 2**25
GPU_BUDGET = 2**30


@cache
def pair_index(nodes: int, device: torch.device) -> Tensor:
    """(node, node) place of each pair in arrays over pairs. The diagonal holds 0."""
    return torch.from_numpy(square(np.arange(nodes * (nodes - 1) // 2))).to(device)


def arrivals(
    length: Tensor, opened: Tensor, source: Tensor, nodes: int, static: bool | None = None
) -> Tensor:
    """(..., node) shortest paths through open edges by min-plus Bellman–Ford; inf where there is none.

    length, opened: (..., pair). source: (...). The leading axes broadcast.
    """
    static = length.device.type != "cpu" if static is None else static
    # Nodes go first while we work, since torch is slow along a short last axis.
    axes = max(length.dim() - 1, opened.dim() - 1, source.dim())
    step = torch.where(opened, length, torch.inf)
    step = step[(None,) * (axes + 1 - step.dim())].movedim(-1, 0).contiguous()
    step = step.index_select(0, pair_index(nodes, length.device).flatten()).unflatten(0, (nodes, nodes))
    step.diagonal().zero_()
    is_source = torch.arange(nodes, device=length.device).view(-1, *[1] * axes) == source
    arrival = torch.where(is_source, 0.0, torch.inf).to(length.dtype)
    for _ in range(nodes - 1):
        shorter = (arrival[:, None] + step).amin(0)
        if not static and torch.equal(shorter, arrival):
            break
        arrival = shorter
    return shorter.movedim(0, -1).contiguous()


def score(
    cells: Tensor,
    length: Tensor,
    opened: Tensor,
    source: Tensor,
    nu: Tensor,
    horizon: Tensor,
    age: Tensor | None = None,
    *,
    static: bool | None = None,
    budget: int | None = None,
) -> Tensor:
    """(chain, trait, pattern) scores, in float64 whatever the precision of the work.

    cells: (trait, node) or (chain, trait, node) codes as in Table. Each row must hold a 1.
    length: (chain, pair), inf where there is no edge. Its dtype sets the precision.
    opened: (chain, trait, pattern, pair) booleans. source: (chain, trait, pattern).
    nu, horizon: (chain, trait). age: (node,). An axis of size 1, other than node and pair, broadcasts.
    static: never wait for the host, and let no shape depend on a value. The default off the CPU.
    budget: bytes of working memory. It is halved for as long as the device runs out.
    """
    nodes, device = cells.shape[-1], length.device
    static = device.type != "cpu" if static is None else static
    budget = budget or (CPU_BUDGET if device.type == "cpu" else GPU_BUDGET)
    inputs = align(cells, length, opened, source, nu, horizon)
    shape = batch_shape(inputs)
    out = torch.empty(shape, dtype=torch.float64, device=device)

    def work(block: tuple[slice, ...]) -> None:
        cells, length, opened, source, nu, horizon = (_cut(tensor, block) for tensor in inputs)
        arrival = arrivals(length, opened, source[..., 0], nodes, static)
        if age is not None:
            arrival = arrival + age.to(arrival.dtype)
        out[block] = score_arrivals(cells, arrival, nu[..., 0], horizon[..., 0], static)

    most = scores_within(budget, nodes, length.element_size())
    _in_chunks(work, tuple(slice(0, size) for size in shape), most)
    return out


def scores_within(budget: int, nodes: int, itemsize: int) -> int:
    """How many scores fit in `budget` bytes: each has an array (node, point, piece) and a few smaller."""
    return max(1, budget // (itemsize * nodes**2 * (nodes // 2 + 12)))


def align(
    cells: Tensor, length: Tensor, opened: Tensor, source: Tensor, nu: Tensor, horizon: Tensor
) -> tuple[Tensor, ...]:
    """The arguments of `score`, each as a view with the axes (chain, trait, pattern, its own)."""
    cells = cells if cells.dim() == 3 else cells[None]
    rates = (rate.to(length.dtype)[:, :, None, None] for rate in (nu, horizon))
    return cells[:, :, None], length[:, None, None], opened, source[..., None], *rates


def batch_shape(inputs: tuple[Tensor, ...]) -> tuple[int, ...]:
    """(chain, trait, pattern) sizes of aligned arguments."""
    sizes = zip(*(tensor.shape[:3] for tensor in inputs), strict=True)
    return tuple(max(axis) if min(axis) else 0 for axis in sizes)


def _cut(tensor: Tensor, block: tuple[slice, ...]) -> Tensor:
    return tensor[
        tuple(part if size > 1 else slice(None) for part, size in zip(block, tensor.shape, strict=False))
    ]


def _in_chunks(work: Callable[[tuple[slice, ...]], None], block: tuple[slice, ...], most: int) -> int:
    """Halves the block until it holds `most` scores and fits in memory. Returns the `most` that worked."""
    sizes = [part.stop - part.start for part in block]
    count = sizes[0] * sizes[1] * sizes[2]
    if count == 0:
        return most
    if count <= most:
        try:
            work(block)
            return most
        except RuntimeError as error:
            if count == 1 or not is_out_of_memory(error):
                raise
            most = count // 2
    axis = next(axis for axis, size in enumerate(sizes) if size > 1)
    start, stop = block[axis].start, block[axis].stop
    middle = (start + stop) // 2
    for half in (slice(start, middle), slice(middle, stop)):
        most = _in_chunks(work, (*block[:axis], half, *block[axis + 1 :]), most)
    return most
